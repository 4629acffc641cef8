"""Finds a table's separator and header, and tells its columns by their names."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from gateway.errors import UserError
from gateway.units import quote

HEADER_LINES = 100  # the header is among the first so many

_SEPARATORS = ",;\t| "
_NAMES = {  # without case, spaces or signs; the earlier name wins
    "time": "tsevent timestamp datetime time tradetime transacttime opentime bartime ts epoch unix unixtime t tsrecv",
    "date": "date tradedate day dtyyyymmdd",
    "open": "open openprice pxopen o",
    "high": "high highprice pxhigh h",
    "low": "low lowprice pxlow l",
    "close": "close closeprice closelast pxclose c",
    "price": "price tradeprice last lastprice lasttrade lastpx pxlast px trade latest p",
    "bid": "bid bidprice bidpx bidpx00 bestbid bestbidprice bidprice1",
    "offer": "ask offer askprice offerprice askpx offerpx askpx00 bestask bestoffer bestaskprice askprice1",
    "qty": "size qty quantity volume vol tradesize lastsize lastqty amount v",
    "symbol": "symbol ticker contract instrument ric sym instrumentid",
    "type": "action type ticktype eventtype event",
}
_UNIT = re.compile(r"\(.*?\)|(?<=\w)\s*\[.*?\]")
_TIME_QUALIFIER = re.compile(r"^(?:utc|gmt|local|exchange|epoch|unix)(?=time|date)|(?:utc|gmt|local|[ec]t|[mun]?s)$")


@dataclass(frozen=True)
class Header:
    line_number: int
    separator: str
    names: list[str]
    places: dict[str, int]  # by the keys of _NAMES; a bar's close is its "price"

    @property
    def says_utc(self) -> bool:
        names = (self.names[self.places[key]].lower() for key in ("time", "date") if key in self.places)
        return any(re.search(r"(utc|gmt)(?!\s*[-+]\s*[0-9])", name) for name in names)

    @property
    def is_databento(self) -> bool:
        return {"ts_event", "rtype"} <= set(self.names)


def _plain(name: str) -> str:
    plain = re.sub(r"[\W_]", "", _UNIT.sub("", name.lower()))
    shorter = _TIME_QUALIFIER.sub("", plain)
    return shorter if shorter in f"{_NAMES['time']} {_NAMES['date']}".split() else plain


def _places_of(plain: list[str]) -> dict[str, int]:
    places = {}
    for key, known in _NAMES.items():
        if name := next((name for name in known.split() if name in plain), None):
            places[key] = plain.index(name)
    if "time" not in places and "date" in places:
        places["time"] = places.pop("date")
    elif "time" not in places and plain[:1] == [""]:  # a data frame's index
        places["time"] = 0
    # Beside a last price alone, a high and a low are the day's so far.
    is_bar = {"high", "low"} <= places.keys() and ("close" in places or {"open", "price"} <= places.keys())
    if "close" in places and (is_bar or "price" not in places):
        places["price"] = places["close"]
    unused = {"close"} | (set() if is_bar else {"open", "high", "low"})
    unused |= set() if {"bid", "offer"} <= places.keys() else {"bid", "offer"}
    return {key: place for key, place in places.items() if key not in unused}


def _split(line: str, separator: str) -> list[str]:
    try:
        return [name.strip() for name in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return []


def find_header(lines: Sequence[str], file_name: str) -> Header:
    """The first line that names a time and a price."""
    for number, line in enumerate(lines, 1):
        for separator in _SEPARATORS:
            if separator == " " and any(other in line for other in _SEPARATORS[:-1]):
                continue
            names = _split(line, separator)
            plain = [_plain(name) for name in names]
            places = _places_of(plain)
            if "time" not in places or not {"price", "bid"} & places.keys():
                continue
            if separator == " " and len(places) * 2 <= len(names):
                continue  # a title, such as "Time and price of crude oil"
            for place in places.values():
                if plain[place] and plain.count(plain[place]) > 1:
                    twice = f"two columns are named {quote(names[place])}: rename or remove one"
                    raise UserError(f"{file_name}: line {number}: {twice}")
            return Header(number, separator, names, places)
    first = next((line.strip() for line in lines if line.strip()), None)
    if first is None:
        raise UserError(f"{file_name}: the file is empty")
    raise UserError(
        f"{file_name}: no line names the columns; the file starts {quote(first)}. It needs a header with time and"
        " price (trades), time, bid and ask (quotes), or time, open, high, low and close (bars)"
    )

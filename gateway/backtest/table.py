"""Trades, quotes and bars from CSV."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import chain, compress, islice

import numpy as np

from gateway.backtest.columns import HEADER_LINES, Header, find_header
from gateway.backtest.numbers import decimal_mark, read_prices, read_sizes
from gateway.backtest.rows import NO_PRICE, PRICE_FIELDS, BadCell, Reading, new_rows
from gateway.backtest.times import Times
from gateway.errors import UserError
from gateway.textfile import TextFile

_FIRST_BLOCK_ROWS = 65_536  # the decimal mark, and the order of day and month, are told from these
_BLOCK_ROWS = 4_096
_DIGIT = re.compile(r"\d")
_NOT_DATA = re.compile(r"\n(?:[^\d\n]*\n|#)")
_TIME_OF_DAY = re.compile(r"\s*(?:[0-9]{1,2}[:.][0-9]{2}(?![./][0-9]{4})|(?:[0-9]{4}|[0-9]{6}|[0-9]{9})\s*$)")
_NOT_TRADES = {"bid", "ask", "offer", "quote"}

Cells = dict[str, Sequence[str]]


def read_table(text: TextFile, reading: Reading) -> Iterator[np.ndarray]:
    lines = iter(text)
    head = list(islice(lines, HEADER_LINES))
    header = find_header(head, text.name)
    table = _Table(header, reading)
    body = chain(head[header.line_number :], lines)
    reader = csv.reader(body, delimiter=header.separator, skipinitialspace=True, strict=True)
    size, last_line = _FIRST_BLOCK_ROWS, 0
    while True:
        records, ends = [], [last_line]
        try:
            for record in islice(reader, size):
                records.append(record)
                ends.append(reader.line_num)
        except csv.Error as error:
            where = f"{text.name}: line {header.line_number + ends[-1] + 1}"
            raise UserError(f"{where}: a quotation mark is out of place or never closed ({error})") from None
        if not records:
            return
        yield table.read(records, np.array(ends[:-1]) + header.line_number + 1)
        size, last_line = _BLOCK_ROWS, ends[-1]


class _Table:
    def __init__(self, header: Header, reading: Reading) -> None:
        self._header, self._reading = header, reading
        self._times = Times(reading, header.says_utc)
        self._prices = [field for field in PRICE_FIELDS if field in header.places]
        self._mark: str | None = None

    def read(self, records: list[list[str]], lines: np.ndarray) -> np.ndarray:
        """`lines` has the line on which each record starts."""
        try:
            if not self._is_regular(records):
                kept = [self._is_data(place, record) for place, record in enumerate(records)]
                records, lines = list(compress(records, kept)), lines[kept]
            if "symbol" in self._header.places:
                kept = self._of_the_symbol(self._column(records, "symbol"))
                records, lines = list(compress(records, kept)), lines[kept]
            return self._rows({key: self._column(records, key) for key in self._header.places})
        except BadCell as error:
            raise UserError(f"{self._reading.name}: line {lines[error.place]}: {error}") from None

    def _column(self, records: list[list[str]], key: str) -> list[str]:
        place = self._header.places[key]
        return [record[place] for record in records]

    def _is_regular(self, records: list[list[str]]) -> bool:
        if set(map(len, records)) != {len(self._header.names)}:
            return False
        return not _NOT_DATA.search("\n".join(["", *self._column(records, "time"), ""]))

    def _is_data(self, place: int, record: list[str]) -> bool:
        """Blank rows, remarks, totals and repeated headers are not. A row that does not fit the header is an error."""
        places, width = self._header.places, len(self._header.names)
        filled = [cell.strip() for cell in record if cell.strip()]
        if not filled:
            return False
        time = record[places["time"]].strip() if places["time"] < len(record) else ""
        is_remark = filled[0].startswith("#") or (len(filled) == 1 and not filled[0][0].isdigit())
        is_label = not _DIGIT.search(time or filled[0]) and (not time or time == filled[0])
        if is_remark or is_label or time == self._header.names[places["time"]] != "":
            self._reading.counts["remarks"] += 1
            return False
        needed = max(place for key, place in places.items() if key != "qty") + 1
        if len(record) < needed or any(cell.strip() for cell in record[width:]):
            raise BadCell(place, f"it has {len(record)} cells, and the header has {width}")
        if not time:
            raise BadCell(place, "it has no time")
        record += [""] * (width - len(record))
        return True

    def _of_the_symbol(self, symbols: list[str]) -> list[bool]:
        wanted = {symbol: self._reading.wants(symbol.strip()) for symbol in dict.fromkeys(symbols)}
        self._reading.check_one_symbol()
        kept = [wanted[symbol] for symbol in symbols]
        self._reading.counts["other_symbols"] += kept.count(False)
        return kept

    def _rows(self, cells: Cells) -> np.ndarray:
        rows = new_rows(len(cells["time"]))
        if not len(rows):
            return rows
        rows["time_ns"] = self._times.read(_with_dates(cells))
        if self._mark is None:
            self._mark = decimal_mark(chain(*(cells[field] for field in self._prices)), self._header.separator)
        for field in self._prices:
            in_nanos = self._header.is_databento and "." not in "".join(cells[field])
            rows[field] = read_prices(cells[field], self._mark, in_nanos and _are_nanos(cells[field]))
        rows["qty"] = read_sizes(cells["qty"], self._mark) if "qty" in cells else 1
        rows["quoted"] = (rows["bid"] != NO_PRICE) | (rows["offer"] != NO_PRICE)
        if "type" in cells:
            rows["price"][self._not_trades(cells["type"])] = NO_PRICE
        if (upside_down := (rows["high"] < rows["low"]) & (rows["low"] != NO_PRICE)).any():
            raise BadCell(int(upside_down.argmax()), "its high is below its low")
        priced = np.any([rows[field] != NO_PRICE for field in self._prices], axis=0)
        self._reading.counts["priceless"] += int((~priced).sum())
        return rows.compress(priced)

    def _not_trades(self, types: Sequence[str]) -> list[bool]:
        if self._header.is_databento:
            return [word != "T" for word in types]
        return [word.strip().lower() in _NOT_TRADES for word in types]


def _are_nanos(cells: Sequence[str]) -> bool:
    """Databento writes prices in nanos unless asked for decimals, and a spreadsheet may have cut those off."""
    return max(map(len, cells)) > 7


def _with_dates(cells: Cells) -> Sequence[str]:
    """Beside a column of dates, the times may be times of day."""
    if "date" not in cells or not _TIME_OF_DAY.match(cells["time"][0]):
        return cells["time"]
    pairs = zip(cells["date"], cells["time"], strict=True)
    return [f"{date.strip().removesuffix(' 00:00:00')} {time}" for date, time in pairs]

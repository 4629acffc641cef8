"""What every reader gives: blocks of rows. A row is a trade, a bar or a quote, or a quote and then a trade or bar."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from gateway.errors import UserError
from gateway.units import quote

NO_PRICE = 2**63 - 1  # as in DBN
PRICE_FIELDS = ("open", "high", "low", "price", "bid", "offer")  # in nanos; a bar's close is its price
ROW = np.dtype([("time_ns", "i8"), *((name, "i8") for name in PRICE_FIELDS), ("qty", "i4"), ("quoted", "?")])

HELD_ROWS = 200_000  # how far back a row may belong while the file still streams
MAX_SORTED_ROWS = 10_000_000
_BLOCK_ROWS = 65_536
_SYMBOLS_NAMED = 10


class BadCell(ValueError):
    """A cell that cannot be read, by its place in its block."""

    def __init__(self, place: int, cause: str) -> None:
        super().__init__(cause)
        self.place = int(place)


class OutOfOrder(Exception):
    """A row belongs before rows that have been passed on."""


def new_rows(count: int) -> np.ndarray:
    rows = np.zeros(count, ROW)
    for name in PRICE_FIELDS:
        rows[name] = NO_PRICE
    return rows


@dataclass
class Reading:
    """How a file is to be read, and what was found in it."""

    symbol: str | None = None
    timezone: str | None = None
    date_order: str | None = None
    name: str = ""
    symbols: list[str] = field(default_factory=list)  # the first few that the file has
    counts: Counter[str] = field(default_factory=Counter)  # the keys are those of `notes.py`

    def wants(self, symbol: str) -> bool:
        """Whether this symbol's rows are the ones to use. Unless one was asked for, there must be only one."""
        if symbol not in self.symbols and len(self.symbols) <= _SYMBOLS_NAMED:
            self.symbols.append(symbol)
        return self.symbol is None or symbol.casefold() == self.symbol.casefold()

    def check_one_symbol(self) -> None:
        if self.symbol is None and len(self.symbols) > 1:
            raise UserError(f"{self.name}: it has several symbols ({self.list_symbols()}): choose one with --symbol")

    def list_symbols(self) -> str:
        named = ", ".join(map(quote, self.symbols[:_SYMBOLS_NAMED]))
        return f"{named} and more" if len(self.symbols) > _SYMBOLS_NAMED else named


def in_time_order(blocks: Iterable[np.ndarray], held_rows: int, reading: Reading) -> Iterator[np.ndarray]:
    """Hold back the latest rows, so that one which comes late can take its place. Ties keep the file's order."""
    held: list[np.ndarray] = []
    count = last_ns = passed_ns = 0
    rises = False
    for block in filter(len, blocks):
        times = block["time_ns"]
        if times.min() < passed_ns:
            raise OutOfOrder
        gaps = np.diff(times, prepend=last_ns or times[0])
        reading.counts["late"] += int((gaps < 0).sum())
        rises, last_ns = rises or bool((gaps > 0).any()), int(times[-1])
        held.append(block)
        count += len(block)
        if count >= held_rows + _BLOCK_ROWS:
            if reading.counts["late"] and not rises:
                raise OutOfOrder
            rows = _sorted(np.concatenate(held))
            held, count, passed_ns = [rows[-held_rows:]], held_rows, int(rows["time_ns"][-held_rows - 1])
            yield rows[:-held_rows]
    rows = np.concatenate([new_rows(0), *held])
    held.clear()
    if reading.counts["late"] and not rises:  # newest first, and so are its ties
        reading.counts["reversed"] = reading.counts.pop("late")
        rows = rows[::-1]
    rows = _sorted(rows)
    for start in range(0, len(rows), _BLOCK_ROWS):
        yield rows[start : start + _BLOCK_ROWS]


def _sorted(rows: np.ndarray) -> np.ndarray:
    times = rows["time_ns"]
    return rows[np.argsort(times, kind="stable")] if (times[1:] < times[:-1]).any() else rows

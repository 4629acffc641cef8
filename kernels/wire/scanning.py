"""Reading numbers and text in a buffer, whatever the protocol. Each may read up to a word past its end."""

from kernels.runtime.compiler import inlined
from kernels.runtime.machine import WORD_BYTES, word_at
from kernels.wire.records import Buffer
from kernels.wire.writing import NANOS, ZERO


@inlined
def read_digits(inbox: Buffer, at: int, end: int) -> tuple[int, int]:
    """A whole number and where it ends. One that is too large comes out as NANOS times ten."""
    number = 0
    while at < end and 0 <= inbox[at] - ZERO <= 9:
        number = min(number * 10 + inbox[at] - ZERO, NANOS * 10)
        at += 1
    return number, at


@inlined
def word_within(inbox: Buffer, at: int, end: int) -> int:
    word = word_at(inbox, at)
    return word if end - at >= WORD_BYTES else word & ((1 << 8 * (end - at)) - 1)


@inlined
def _first_day(year: int, month: int) -> int:
    """Of a month from 1 to 13, in days since 1970, by counting years from 1 March."""
    year -= month <= 2
    day = (153 * (month + (9 if month <= 2 else -3)) + 2) // 5
    return year * 365 + year // 4 - year // 100 + year // 400 + day - 719_468


@inlined
def day_of(date: int) -> int:
    """YYYYMMDD in days since 1970, or -1."""
    year, month, day = date // 10_000, date // 100 % 100, date % 100
    if not (1 <= month <= 12 and day):
        return -1
    days = _first_day(year, month) + day - 1
    return days if day <= 28 or days < _first_day(year, month + 1) else -1

"""Reading numbers and text in a buffer, whatever the protocol. Each may read up to a word past its end."""

from kernels.runtime.compiler import inlined
from kernels.runtime.machine import WORD_BYTES, shift_down, trailing_zeros, word_at, wrapped_product
from kernels.wire.records import Buffer
from kernels.wire.writing import HIGH_BITS, LOW_BITS, NANOS, ZERO, ZEROS

_ABOVE_NINE = (0x7F - 9) * LOW_BITS


@inlined
def leading_digits(word: int) -> int:
    """How many of the word's bytes are digits, before the first that is not."""
    values = word ^ ZEROS
    return trailing_zeros((((values & ~HIGH_BITS) + _ABOVE_NINE) | values) & HIGH_BITS) >> 3


@inlined
def number_of(word: int, count: int) -> int:
    """What the word's first 1 to 8 bytes spell, joined by multiplying rather than by a loop."""
    digits = wrapped_product(word & 0x0F0F0F0F0F0F0F0F, 1 << 8 * (WORD_BYTES - count))
    pairs = shift_down(wrapped_product(digits, 10 << 8 | 1), 8) & 0x00FF00FF00FF00FF
    fours = shift_down(wrapped_product(pairs, 100 << 16 | 1), 16) & 0x0000FFFF0000FFFF
    return shift_down(wrapped_product(fours, 10_000 << 32 | 1), 32)


@inlined
def read_digits(inbox: Buffer, at: int, end: int) -> tuple[int, int]:
    """A whole number and where it ends. One that is too large comes out as NANOS times ten."""
    word = word_at(inbox, at)
    count = min(leading_digits(word), end - at)
    if count <= 0:
        return 0, at
    number, at = number_of(word, count), at + count
    while count == WORD_BYTES and at < end and 0 <= inbox[at] - ZERO <= 9:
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


@inlined
def without_lowest_bit(word: int) -> int:
    return wrapped_product(word & (word - 1), 1)  # which in plain mode drops what the sign bit leaves


@inlined
def four_digits(word: int) -> int:
    """What the word's first four bytes spell, if they are digits or zeros."""
    pairs = (word & 0x0F0F0F0F) * (10 << 8 | 1) >> 8 & 0x00FF00FF
    return pairs * (100 << 16 | 1) >> 16

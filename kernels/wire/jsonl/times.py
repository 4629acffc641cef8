"""Times as JSON has them: 2020-03-19T14:00:00.000000Z."""

from kernels.runtime.compiler import inlined, kernel, rare
from kernels.runtime.machine import WORD_BYTES, address_of, move_bytes, quotient, word_at
from kernels.wire.jsonl.strings import QUOTE
from kernels.wire.records import Buffer, Stamp
from kernels.wire.scanning import day_of
from kernels.wire.writing import COLON, MINUS, NANOS, POINT, ZERO, civil_date, put_byte, put_digits, put_word

_T, _Z = b"TZ"
_S_PER_DAY = 86_400
_SECOND_BYTES = len("2020-03-19T14:00:00")
_FIRST_YEAR, _LAST_YEAR = 1971, 2115


@inlined
def _pair(inbox: Buffer, at: int) -> int:
    """Two digits, or a number that is too large for any part of a time."""
    tens, units = inbox[at] - ZERO, inbox[at + 1] - ZERO
    return 10 * tens + units if 0 <= tens <= 9 and 0 <= units <= 9 else NANOS


@kernel
def read_time_ns(inbox: Buffer, at: int, end: int) -> int:
    """One in UTC with up to 9 decimals. Any other spelling gives 0."""
    places = end - at - _SECOND_BYTES - len(".Z")
    if not (places == -1 or (0 < places <= 9 and inbox[at + _SECOND_BYTES] == POINT)) or inbox[end - 1] != _Z:
        return 0
    if inbox[at + 4] != MINUS or inbox[at + 7] != MINUS or inbox[at + 10] != _T:
        return 0
    year, month, day = 100 * _pair(inbox, at) + _pair(inbox, at + 2), _pair(inbox, at + 5), _pair(inbox, at + 8)
    hour, minute, second = _pair(inbox, at + 11), _pair(inbox, at + 14), _pair(inbox, at + 17)
    if inbox[at + 13] != COLON or inbox[at + 16] != COLON or hour > 23 or minute > 59 or second > 59:
        return 0
    days = day_of(10_000 * year + 100 * month + day) if _FIRST_YEAR <= year <= _LAST_YEAR and month + day < 99 else -1
    nanos = 0
    for place in range(9):
        digit = inbox[at + _SECOND_BYTES + 1 + place] - ZERO if place < places else 0
        nanos, days = 10 * nanos + digit, days if 0 <= digit <= 9 else -1
    return 0 if days < 0 else (days * _S_PER_DAY + 3600 * hour + 60 * minute + second) * NANOS + nanos


@rare
def _format_second(out: Buffer, stamp: Stamp, seconds: int) -> None:
    start, date, of_day = out.used, civil_date(seconds // _S_PER_DAY), seconds % _S_PER_DAY
    for separator, number, digits in (
        (QUOTE, date // 10_000, 4),
        (MINUS, date // 100 % 100, 2),
        (MINUS, date % 100, 2),
        (_T, of_day // 3600, 2),
        (COLON, of_day // 60 % 60, 2),
        (COLON, of_day % 60, 2),
    ):
        put_byte(out, separator)
        put_digits(out, number, digits)
    put_byte(out, POINT)
    move_bytes(address_of(stamp.text), out.address + start, out.used - start)
    stamp.time_ms, out.used = 1000 * seconds, start


@kernel
def put_time(out: Buffer, stamp: Stamp, time_ns: int) -> None:
    """In quotes, with 6 decimals, or 9 if it needs them."""
    seconds = quotient(time_ns, NANOS)
    if stamp.time_ms != 1000 * seconds:
        _format_second(out, stamp, seconds)
    for at in range(0, _SECOND_BYTES + 2, WORD_BYTES):
        put_word(out, word_at(stamp.text, at), min(_SECOND_BYTES + 2 - at, WORD_BYTES))
    micros = quotient(time_ns - seconds * NANOS, 1000)
    put_digits(out, micros, 6)
    if time_ns - seconds * NANOS != 1000 * micros:
        put_digits(out, time_ns - seconds * NANOS - 1000 * micros, 3)
    put_word(out, _Z | QUOTE << 8, 2)

"""Numbers as market data has them. A venue that keeps floats writes 41.280000000000001, or 1.0E-4."""

from kernels.runtime.compiler import kernel
from kernels.runtime.machine import LARGEST
from kernels.wire.records import Buffer
from kernels.wire.writing import MINUS, NANOS, POINT, ZERO

_PLUS, _LOWER_E, _LOWER_CASE = ord("+"), ord("e"), 32
_MOST = NANOS * NANOS  # above every price in nanos
_PLACES = 9


@kernel
def read_loose_qty(inbox: Buffer, at: int, end: int) -> int:
    """Its whole part, or 0."""
    number = 0
    while at < end and 0 <= inbox[at] - ZERO <= 9:
        number = min(10 * number + inbox[at] - ZERO, _MOST // 10)
        at += 1
    return number if at == end or inbox[at] == POINT else 0


@kernel
def _read_sign(inbox: Buffer, at: int) -> tuple[int, int]:
    return -1 if inbox[at] == MINUS else 1, at + (inbox[at] == MINUS or inbox[at] == _PLUS)


@kernel
def read_loose_price(inbox: Buffer, at: int, end: int) -> int:
    """To the nearest nano, or LARGEST."""
    sign, at = _read_sign(inbox, at)
    number, places, digits, in_fraction = 0, _PLACES, 0, False
    while at < end and (0 <= inbox[at] - ZERO <= 9 or (inbox[at] == POINT and not in_fraction)):
        if inbox[at] == POINT:
            in_fraction = True
        elif number < _MOST // 10:
            number, places, digits = 10 * number + inbox[at] - ZERO, places - in_fraction, digits + 1
        else:
            places += not in_fraction
        at += 1
    if at < end and inbox[at] | _LOWER_CASE == _LOWER_E:
        direction, at = _read_sign(inbox, at + 1)
        first, exponent = at, 0
        while at < end and 0 <= inbox[at] - ZERO <= 9:
            exponent, at = min(10 * exponent + inbox[at] - ZERO, NANOS), at + 1
        places, digits = places + direction * exponent, digits * (at > first)
    if at != end or not digits:
        return LARGEST
    while number and places:
        if places > 0 and number >= _MOST // 10:
            return LARGEST
        number = 10 * number if places > 0 else (number + 5 * (places == -1)) // 10
        places -= 1 if places > 0 else -1
    return sign * number

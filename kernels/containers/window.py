"""The highest value of a rolling period: exact, and amortised O(1). Lows are kept as highs of negated prices.

The ring holds only the values that can still become the highest, so they fall as their times rise, and its length
is bounded by the number of different prices in one period.
"""

from kernels.containers.ring import extend
from kernels.runtime.compiler import kernel, rare
from kernels.runtime.machine import LARGEST
from kernels.runtime.records import Record, Ring, record

NOTHING = -LARGEST


@record
class Peak(Record):
    value: int
    time_ns: int


@rare
def _first_after(window: Ring[Peak], expired_ns: int) -> int:
    """A binary search, so that a whole window expiring at once is no slower than one value."""
    low, high = window.head, window.tail
    while low < high:
        middle = (low + high) >> 1
        if window[middle].time_ns <= expired_ns:
            low = middle + 1
        else:
            high = middle
    return low


@rare
def _first_not_above(window: Ring[Peak], value: int) -> int:
    low, high = window.head, window.tail
    while low < high:
        middle = (low + high) >> 1
        if window[middle].value > value:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def highest(window: Ring[Peak], expired_ns: int) -> int:
    """The highest value added after `expired_ns`, or NOTHING. It changes nothing, so that views may call it."""
    position = window.head
    if position < window.tail and window[position].time_ns <= expired_ns:
        position = _first_after(window, expired_ns)
    return window[position].value if position < window.tail else NOTHING


@kernel
def highest_since_ns(window: Ring[Peak], expired_ns: int) -> int:
    """When the highest value was added, or LARGEST."""
    position = _first_after(window, expired_ns)
    return window[position].time_ns if position < window.tail else LARGEST


@kernel
def add(window: Ring[Peak], value: int, now_ns: int, period_ns: int) -> None:
    if window.head < window.tail and window[window.head].time_ns <= now_ns - period_ns:
        window.head = _first_after(window, now_ns - period_ns)
    dropped = 0
    while window.head < window.tail and window[window.tail - 1].value <= value:
        window.tail = window.tail - 1 if dropped < 8 else _first_not_above(window, value)
        dropped += 1
    peak = window[extend(window)]
    peak.value, peak.time_ns = value, now_ns


@kernel
def empty(window: Ring[Peak]) -> None:
    window.head = window.tail = 0

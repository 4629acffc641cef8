"""Adding to a ring. Growth moves its items, so no pointer into a ring is held across a push to it."""

from typing import Any, TypeVar

from kernels.runtime.compiler import kernel, rare
from kernels.runtime.machine import clear, fetch_line, item_size, move_bytes, reallocate
from kernels.runtime.records import Ring

T = TypeVar("T")
FIRST_CAPACITY = 8


@rare
def _double(ring: Ring[Any]) -> None:
    size, old = item_size(ring), ring.capacity
    capacity = 2 * old if old else FIRST_CAPACITY
    address = reallocate(ring.address, capacity * size)
    # Of the two runs of items, the one whose positions have the new bit set moves to the new half.
    split = ring.head & (old - 1) if old else 0
    if ring.head & old:
        move_bytes(address + (old + split) * size, address + split * size, (old - split) * size)
    else:
        move_bytes(address + old * size, address, split * size)
    ring.address, ring.capacity = address, capacity


@kernel
def extend(ring: Ring[Any]) -> int:
    """Make room for one more item, and give its position."""
    position = ring.tail
    if position - ring.head == ring.capacity:
        _double(ring)
    ring.tail = position + 1
    return position


@kernel
def push(ring: Ring[T], value: T) -> None:
    ring[extend(ring)] = value


@kernel
def push_blank(ring: Ring[T]) -> T:
    item = ring[extend(ring)]
    clear(item)
    return item


@kernel
def pop(ring: Ring[int]) -> int:
    value = ring[ring.head]
    ring.head += 1
    return value


@kernel
def length(ring: Ring[Any]) -> int:
    return ring.tail - ring.head


@kernel
def slot_address(ring: Ring[Any], position: int) -> int:
    """Where the item at this position is, or will be unless the ring grows."""
    return ring.address + (position & (ring.capacity - 1)) * item_size(ring)


@kernel
def fetch_ends(ring: Ring[Any]) -> None:
    fetch_line(slot_address(ring, ring.head))
    fetch_line(slot_address(ring, ring.tail - 1))

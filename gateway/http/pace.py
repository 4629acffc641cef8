"""HTTP shares the orders' loop, so its work is done in slices, and the loop looks for orders between any two.

A slice is shorter than the usual spread of a round trip, so an order that waits for one does not land in the tail.
This code runs seldom and so with cold caches, in which a call into numpy alone can take a slice.
"""

import asyncio
from collections.abc import Iterator
from time import perf_counter

SLICE_S = 0.000_008  # after which no further piece is begun
PIECE_ROWS = 256  # for one call into numpy


class Pace:
    """Await `step` after each small piece of one job."""

    def __init__(self) -> None:
        self._give_way_s = 0.0

    async def step(self) -> None:
        if perf_counter() >= self._give_way_s:
            await asyncio.sleep(0)
            self._give_way_s = perf_counter() + SLICE_S


def pieces(start: int, end: int, size: int = PIECE_ROWS) -> Iterator[slice]:
    return (slice(at, min(at + size, end)) for at in range(start, end, size))

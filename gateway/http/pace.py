"""HTTP shares the orders' loop, so its work is done in short slices, with the loop left to the orders between them."""

import asyncio
import time
from collections.abc import Iterator

SLICE_S = 0.000_15
REST_S = 0.001  # the shortest that the loop's timers allow


class Pace:
    """Await `step` after each small piece of one job."""

    def __init__(self) -> None:
        self._rest_at = time.thread_time() + SLICE_S

    def is_due(self) -> bool:
        return time.thread_time() >= self._rest_at

    async def step(self) -> None:
        if self.is_due():
            await asyncio.sleep(REST_S)
            self._rest_at = time.thread_time() + SLICE_S


def pieces(start: int, end: int, size: int) -> Iterator[tuple[int, int]]:
    return ((at, min(at + size, end)) for at in range(start, end, size))

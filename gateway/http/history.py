"""The recent prices, limits and states of every book, so that a console has something to draw when it opens."""

import asyncio

import numpy as np

from gateway.http.metrics import prices
from gateway.http.pace import Pace, pieces
from gateway.http.watch import PIECE_ROWS, Watch
from gateway.jsonl.events import Json
from gateway.units import NS_PER_S
from kernels.port.survey import Subject

MAX_SAMPLES = 3_600
MAX_BYTES = 64 * 2**20
_COLUMNS = ("last", "lower", "upper", "state")


class History:
    """A sample each second of the market's time. A manual clock may run fast, so it is looked at more often."""

    def __init__(self, watch: Watch) -> None:
        self._watch, books = watch, len(watch.contracts)
        self._size = min(MAX_SAMPLES, MAX_BYTES // (books * len(_COLUMNS) * 8))
        self._times_ns = np.zeros(self._size, np.int64)
        self._samples = np.zeros((self._size, len(_COLUMNS), books), np.int64)
        figures, status = watch.market_figures, watch.market_figures["status"]
        self._sources = figures["last_nanos"], status["lower_nanos"], status["upper_nanos"], status["state"]
        self._first = self._count = self._latest_ns = 0

    async def keep(self) -> None:
        hub = self._watch.hub
        while True:
            await asyncio.sleep(0.1 if hub.manual_clock else 1)
            if abs(hub.now_ns() - self._latest_ns) >= NS_PER_S // 2:
                await self.sample()

    async def sample(self) -> None:
        now_ns, slot, pace = self._watch.hub.now_ns(), self._count % self._size, Pace()
        if now_ns < self._latest_ns:  # the first setting of a manual clock
            self._first = self._count
        self._first = max(self._first, self._count + 1 - self._size)
        for start, end in pieces(1, len(self._watch.contracts), PIECE_ROWS):
            self._watch.look(Subject.MARKETS, start, end)
            for column, source in enumerate(self._sources):
                self._samples[slot, column, start:end] = source[start:end]
            await pace.step()
        self._times_ns[slot] = self._latest_ns = now_ns
        self._count += 1

    def of(self, row: int, since: int) -> Json:
        """A book's samples from the one numbered `since`. The asker drops those that it has from before `first`."""
        slots = np.arange(max(self._first, since), self._count) % self._size
        samples = self._samples[slots, :, row].T
        columns = dict(zip(_COLUMNS, [*prices(samples[:-1]).tolist(), samples[-1].tolist()], strict=True))
        times_s = (self._times_ns[slots] / NS_PER_S).tolist()
        return {"first": self._first, "next": self._count, "time": times_s} | columns

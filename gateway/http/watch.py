"""The engine's tables as arrays, and the figures that the kernels work out from them on request."""

import ctypes
import time
from typing import Any

import numpy as np

from gateway.http.pace import Pace, pieces
from gateway.jsonl.events import Events
from gateway.server.hub import Hub
from kernels.port import entries
from kernels.port.survey import Subject, Survey, survey_rows
from kernels.runtime.records import Table, array_at

PIECE_ROWS = 1_024
# Positions and losses need a walk through every holding. Beyond this many rows, the accounts take turns.
WALKED_ROWS_PER_S = 10_000
LEAST_WALKED_ROWS = 4_000


def whole(table: Table[Any]) -> np.ndarray:
    """Rows never move, so this view stays good as the table fills."""
    return array_at(table.item, table.address, table.capacity)


class Watch:
    def __init__(self, hub: Hub) -> None:
        self.hub, self.engine, self.events = hub, hub.engine, Events(hub.driver)
        engine, self.survey = hub.engine, Survey()
        self._memory = (
            self.survey.markets.reserve(engine.contracts.used),
            self.survey.accounts.reserve(engine.accounts.capacity),
        )
        self.contracts, self.accounts = engine.contracts.array(), whole(engine.accounts)
        self.market_figures, self.account_figures = whole(self.survey.markets), whole(self.survey.accounts)
        self.products = [name.decode() for name in engine.products.array()["name"].tolist()]
        rows = {symbol.decode(): row for row, symbol in enumerate(self.contracts["symbol"].tolist())}
        self.symbols = {symbol: rows[symbol] for symbol in (*hub.config.contracts, *hub.config.differentials)}
        self._next_walked, self._walked_s = 1, 0.0

    def account_row(self, name: str) -> int:
        """0 if there is no such account."""
        data, port = name.encode(errors="replace"), self.hub.port
        field = type(port).name
        if len(data) > field.size or b"\0" in data:  # type: ignore[attr-defined]
            return 0
        ctypes.memset(self.hub.driver.address + field.offset, 0, field.size)  # type: ignore[attr-defined]
        port.name = data
        return entries.look_up_account(self.hub.driver.address)

    def venue_takes_orders(self) -> bool:
        return not self.engine.venue_session or (self.engine.venue_up and not self.engine.venue_behind)

    def look(self, subject: Subject, start: int, end: int) -> None:
        self.survey.now_ns = self.hub.now_ns()
        survey_rows(self.hub.driver.address, ctypes.addressof(self.survey), int(subject), start, end)

    async def look_at_markets(self, pace: Pace) -> None:
        for start, end in pieces(1, len(self.contracts), PIECE_ROWS):
            self.look(Subject.MARKETS, start, end)
            await pace.step()

    async def look_at_accounts(self, pace: Pace) -> int:
        """Gives the row after the last account."""
        engine, now_s = self.engine, time.monotonic()
        used = engine.accounts.used
        rows_each = (engine.exposures.used + engine.holdings.used) // used + 1
        allowed = max(int((now_s - self._walked_s) * WALKED_ROWS_PER_S), LEAST_WALKED_ROWS) // rows_each + 1
        first = self._next_walked if allowed < used else 1
        last = min(first + allowed, used)
        self._next_walked, self._walked_s = last if last < used else 1, now_s
        for subject, start, end, size in (
            (Subject.ACCOUNTS, 1, first, PIECE_ROWS),
            (Subject.HOLDINGS, first, last, PIECE_ROWS // rows_each + 1),
            (Subject.ACCOUNTS, last, used, PIECE_ROWS),
        ):
            for piece in pieces(start, end, size):
                self.look(subject, *piece)
                await pace.step()
        return used

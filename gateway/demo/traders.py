"""The traders: market makers who quote around a fair price, and takers who trade toward it."""

import asyncio
import itertools
import random
import time
from collections.abc import Awaitable
from decimal import Decimal
from typing import Any

from gateway.client import Client, Event
from gateway.client.events import Side

LEAD = "CLK0"
TICK = Decimal("0.01")
ACCOUNTS = """
[accounts.MAKER]
max_order_qty = 100
max_open_orders = 200
max_position = { CL = 2000, MCL = 2000, BZ = 2000 }

[accounts.FUND]
max_order_qty = 50
max_order_notional = 3_000_000
max_position = { CL = 1500, MCL = 1500, BZ = 1500 }

[accounts.RETAIL]
max_order_qty = 10
max_orders_per_second = 20
max_position = { CL = 60, MCL = 60, BZ = 60 }
"""
# How far each contract lies from the lead month at the start, and how much of its move it follows.
_FOLLOWERS = {LEAD: (0, 1.0), "CLM0": (72, 0.8), "MCLK0": (0, 0.9), "BZK0": (372, 0.4)}
_SIGNS: dict[Side, int] = {"buy": 1, "sell": -1}
_QUOTES = [(side, depth) for depth in range(1, 5) for side in _SIGNS]


class Traders:
    def __init__(self, client: Client, settlement_ticks: int) -> None:
        self._client, self._settlement_ticks = client, settlement_ticks
        self._random = random.Random(589)
        self._ids = itertools.count(int(time.time()) % 1_000_000 * 1000)
        self._bought: dict[str, int] = dict.fromkeys(_FOLLOWERS, 0)

    def _order(self, account: str, symbol: str, side: Side, qty: int, ticks: int, **more: Any) -> Awaitable[Event]:
        return self._client.order(f"{account}-{next(self._ids)}", account, symbol, side, qty, ticks * TICK, **more)

    async def act(self, fair_ticks: float, halted: bool) -> list[Event]:
        """One round of everybody's orders, and the answers to them."""
        requests: list[Awaitable[Event]] = [self._client.request("cancel_all")]
        for symbol, (offset_ticks, share) in _FOLLOWERS.items():
            move_ticks = (fair_ticks - self._settlement_ticks) * share
            mid_ticks = round(self._settlement_ticks + offset_ticks + move_ticks + self._random.gauss(0, 1.5))
            for side, depth in _QUOTES:
                ticks = mid_ticks - _SIGNS[side] * depth
                requests.append(self._order("MAKER", symbol, side, self._random.randint(5, 12) * depth, ticks))
            requests += self._take(symbol, mid_ticks, halted)
        return await asyncio.gather(*requests)

    def _take(self, symbol: str, mid_ticks: int, halted: bool) -> list[Awaitable[Event]]:
        """In a halt they leave orders for the auction. The fund leans against its position, so it can run for ever."""
        side: Side = "sell" if self._random.gauss(self._bought[symbol], 150) > 0 else "buy"
        qty, tif = self._random.randint(1, 15), "day" if halted else "ioc"
        self._bought[symbol] += _SIGNS[side] * qty
        orders = [self._order("FUND", symbol, side, qty, mid_ticks + _SIGNS[side] * 2, tif=tif)]
        if self._random.random() < 0.3:  # a small account, which now and then has fat fingers
            side, qty = self._random.choice(("buy", "sell")), self._random.choice((1, 2, 2, 3, 5, 8, 100))
            orders.append(self._order("RETAIL", symbol, side, qty, mid_ticks + _SIGNS[side], tif="ioc"))
        return orders

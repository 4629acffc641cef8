"""The demo's plot, on a fast clock: calm, a sell-off into the breaker, the reopening, and a wider limit."""

import asyncio
import random
from collections.abc import Callable
from decimal import Decimal

from gateway.client import Client, Event, Rejected, Status, Trade
from gateway.demo.traders import LEAD, TICK, Traders

STEP_S = 4  # of the market's time
STEPS_PER_LINE = 8
_SETTLEMENT_TICKS = 4128
_AT_THE_OPEN = ("open", Decimal("38.40"), Decimal("44.16"))
_FALL_TICKS = 7  # in a step
_MAX_STEPS = 200  # of one act, should somebody at the console have changed its premise
Say = Callable[[str, str], None]  # a line, and its style


class Story:
    def __init__(self, client: Client, say: Say, speed: float) -> None:
        self._client, self._say, self._pause_s = client, say, STEP_S / speed
        self._traders, self._random = Traders(client, _SETTLEMENT_TICKS), random.Random(2020)
        self._fair_ticks, self._steps = float(_SETTLEMENT_TICKS), 0
        self._last = _SETTLEMENT_TICKS * TICK
        self._halted: set[str] = set()
        self._status: Status

    async def begin(self) -> None:
        await self._client.subscribe()
        self._status = await self._client.status(LEAD)
        if (self._status.state, self._status.lower, self._status.upper) != _AT_THE_OPEN:
            await self._client.operate("resume", product="CL")  # a data folder holds an earlier run
            await self.start_over()

    async def play(self) -> None:
        self._tell(f"{LEAD} settled at 41.28. At 7% it may move 2.88 from the high or low of the last 60 minutes.")
        await self._drift(0, steps=16)
        self._tell("Sellers pile in.")
        await self._drift(-_FALL_TICKS, until=lambda: self._status.state == "halted")
        await self._drift(0, until=lambda: self._status.state != "halted")
        await self._drift(0, steps=6)
        old_lower = self._status.lower
        await self._client.operate("set_dynamic_limits", product="CL", percent=15)
        self._tell("The operator widens crude's limit from 7% to 15%, as NYMEX did on 2020-03-19.", "bold cyan")
        await self._drift(-_FALL_TICKS * 1.5, until=lambda: old_lower is None or self._last < old_lower)
        if self._status.state == "open":
            self._tell(f"{LEAD} trades at {self._last}. At 7% it would have halted again, below {old_lower}.")
        await self._drift(0, steps=8)

    async def recover(self) -> None:
        self._tell("Buyers return.")
        await self._drift(_FALL_TICKS / 3, until=lambda: self._fair_ticks >= _SETTLEMENT_TICKS, steps=1000)
        await self._drift(0, steps=100)
        await self.start_over()

    async def start_over(self) -> None:
        await self._client.request("cancel_all")
        await self._client.advance(120)
        for symbol, price in (("CLK0", "41.28"), ("CLM0", "42.00"), ("MCLK0", "41.28"), ("BZK0", "45.00")):
            await self._client.operate("set_price", kind="settlement", symbol=symbol, price=price)
        await self._client.operate("set_dynamic_limits", product="CL", percent=7)
        await self._client.operate("new_day")
        self._fair_ticks, self._status = _SETTLEMENT_TICKS, await self._client.status(LEAD)
        self._tell("A new trading day begins, at 7% again.")

    async def _drift(self, ticks: float, until: Callable[[], bool] = bool, steps: int = _MAX_STEPS) -> None:
        loop = asyncio.get_running_loop()
        for _ in range(steps):
            if until():
                return
            due_s, halted = loop.time() + self._pause_s, self._status.state == "halted"
            self._fair_ticks += 0 if halted else ticks + self._random.gauss(0, 2)
            answers = await self._traders.act(self._fair_ticks, halted)
            self._narrate([*answers, *self._client.unread()])
            await self._client.advance(STEP_S)
            self._status = await self._client.status(LEAD)
            self._narrate(self._client.unread())
            self._steps += 1
            if self._steps % STEPS_PER_LINE == 1:
                self._show_market()
            await asyncio.sleep(due_s - loop.time())

    def _narrate(self, events: list[Event]) -> None:
        was_halted = set(self._halted)
        for event in events:
            if isinstance(event, Rejected) and event.reason == "dynamic_limit":
                self._tell(f"An order is refused: {event.text}.", "bold red")
            elif isinstance(event, Trade) and event.symbol == LEAD:
                self._last = event.price
            elif isinstance(event, Status):
                (self._halted.add if event.state == "halted" else self._halted.discard)(event.symbol)
        if halted := sorted(self._halted - was_halted):
            self._tell(f"Halted: {', '.join(halted)}. Orders gather for an auction.", "bold red")
        if reopened := sorted(was_halted - self._halted):
            price = f" {LEAD} opens at {self._last}, and its 60 minutes start again." if LEAD in reopened else ""
            self._tell(f"Reopened: {', '.join(reopened)}.{price}", "bold green")

    def _show_market(self) -> None:
        status = self._status
        if status.state == "halted":
            left = f"for {(status.until - status.time).total_seconds():.0f} s more" if status.until else "until resumed"
            opening = f", would open at {status.opening_price}" if status.opening_price is not None else ""
            self._tell(f"  {LEAD} {self._last}  halted {left}{opening}", "red")
        else:
            gauge = _gauge(self._last, status.lower, status.upper)
            self._tell(f"  {LEAD} {self._last}  open    limits {status.lower} {gauge} {status.upper}", "")

    def _tell(self, text: str, style: str = "bold") -> None:
        self._say(f"{self._status.time:%H:%M:%S}  {text}", style)


def _gauge(price: Decimal, lower: Decimal | None, upper: Decimal | None, width: int = 30) -> str:
    """Where the price lies between its limits."""
    if lower is None or upper is None or upper <= lower:
        return "to"
    place = min(max(round((price - lower) / (upper - lower) * width), 0), width)
    return f"|{'-' * place}o{'-' * (width - place)}|"

"""One connection: requests that await their answers, and a queue of every other event."""

import asyncio
import contextlib
import itertools
import secrets
import ssl
from collections import deque
from collections.abc import AsyncIterator, Iterable
from decimal import Decimal
from typing import Any, TypeVar, cast

import msgspec

from gateway.client.events import (
    Accepted,
    Ack,
    Cancelled,
    Error,
    Event,
    Rejected,
    Replaced,
    Side,
    Status,
    read_event,
)

MAX_UNREAD_EVENTS = 1_000_000
_LOGOUT_WAIT_S = 3
E = TypeVar("E", bound=Event)
Price = str | int | Decimal


class RequestError(Exception):
    """The gateway could not read a request, or refused one that is not about an order."""


def plain(value: Any) -> Any:
    """A Decimal may print with an exponent, as 70 does once normalised, and the gateway reads none."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return f"{value:f}" if isinstance(value, Decimal) else value


class Client:
    """A request gives its direct answer. Every other event waits for `receive`, or for `async for`."""

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer
        self._refs = itertools.count(secrets.randbits(48))  # connections without a logon share their events
        self._answers: dict[int | str | None, asyncio.Future[Event]] = {}
        self._unread: deque[Event] = deque()
        self._changed = asyncio.Event()
        self._ending = "the gateway closed the connection"
        self._reading = asyncio.create_task(self._read())
        self._reading.add_done_callback(self._end)

    async def request(self, type: str, /, **fields: Any) -> Event:
        """Send any command. Fields that are None are left out."""
        if self._reading.done():
            raise ConnectionError(self._ending)
        ref, given = next(self._refs), {name: value for name, value in fields.items() if value is not None}
        self._writer.write(msgspec.json.encode({"type": type, **plain(given), "ref": ref}) + b"\n")
        self._answers[ref] = answer = asyncio.get_running_loop().create_future()
        event: Event = await answer
        if isinstance(event, Error):
            raise RequestError(event.text)
        return event

    async def _insist(self, kind: type[E], type: str, /, **fields: Any) -> E:
        event = await self.request(type, **fields)
        if isinstance(event, Rejected):
            raise RequestError(f"{event.reason}: {event.text}")
        return cast(E, event)

    async def order(
        self, id: str, account: str, symbol: str, side: Side, qty: int, price: Price | None = None, **more: Any
    ) -> Accepted | Rejected:
        """`more` takes the order's other fields, such as `tif` and `kind`."""
        terms = {"id": id, "account": account, "symbol": symbol, "side": side, "qty": qty, "price": price}
        return cast(Accepted | Rejected, await self.request("order", **terms, **more))

    async def cancel(self, id: str) -> Cancelled | Rejected:
        return cast(Cancelled | Rejected, await self.request("cancel", id=id))

    async def replace(self, id: str, *, qty: int | None = None, price: Price | None = None) -> Replaced | Rejected:
        return cast(Replaced | Rejected, await self.request("replace", id=id, qty=qty, price=price))

    async def status(self, symbol: str) -> Status:
        return await self._insist(Status, "status", symbol=symbol)

    async def subscribe(self, symbols: Iterable[str] | None = None, *, quotes: bool = False) -> Ack:
        names = None if symbols is None else [symbols] if isinstance(symbols, str) else list(symbols)
        return await self._insist(Ack, "subscribe", symbols=names, quotes=quotes)

    async def operate(self, type: str, /, **fields: Any) -> Ack:
        """An operator's command, which must take effect."""
        return await self._insist(Ack, type, **fields)

    async def advance(self, seconds: float) -> Ack:
        """Move a manual clock on. What falls due on the way has arrived when this returns."""
        return await self.operate("clock", advance_s=f"{seconds:.9f}")

    async def receive(self, kind: type[E] = Event, timeout_s: float | None = 10) -> E:  # type: ignore[assignment]
        """Take the oldest unread event of this kind. Those of other kinds stay."""
        async with asyncio.timeout(timeout_s):
            while (found := next((event for event in self._unread if isinstance(event, kind)), None)) is None:
                if self._reading.done():
                    raise ConnectionError(self._ending)
                self._changed.clear()
                await self._changed.wait()
        self._unread.remove(found)
        return found

    def unread(self) -> list[Event]:
        """Take all the events that have arrived, without waiting."""
        events = list(self._unread)
        self._unread.clear()
        return events

    async def __aiter__(self) -> AsyncIterator[Event]:
        """Every event, until `ConnectionError` says why there are no more."""
        while True:
            yield await self.receive(Event, None)

    async def _read(self) -> None:
        while (line := await self._reader.readline()).endswith(b"\n"):
            event = read_event(line)
            answer = self._answers.pop(event.ref, None)
            if answer and not answer.cancelled():
                answer.set_result(event)
            elif isinstance(event, Error):  # one that answers no request ends the connection
                self._ending = event.text
            elif len(self._unread) < MAX_UNREAD_EVENTS:
                self._unread.append(event)
                self._changed.set()
            else:
                raise ConnectionError(f"{MAX_UNREAD_EVENTS:,} events were left unread")

    def _end(self, reading: asyncio.Task[None]) -> None:
        if reading.cancelled():
            self._ending = "the client is closed"
        elif error := reading.exception():
            self._ending = f"the connection has failed: {error}"
        self._writer.close()
        self._changed.set()
        while self._answers:
            if not (answer := self._answers.popitem()[1]).done():
                answer.set_exception(ConnectionError(self._ending))

    async def _close(self) -> None:
        self._reading.cancel()
        await asyncio.wait([self._reading])


@contextlib.asynccontextmanager
async def connect(
    host: str = "127.0.0.1",
    port: int = 9879,
    *,
    session: str | None = None,
    password: str | None = None,
    since: int | None = None,
    tls: ssl.SSLContext | None = None,
) -> AsyncIterator[Client]:
    """Leaving the block logs out. Leaving it by an exception drops the line, so cancel on disconnect applies."""
    client = Client(*await asyncio.open_connection(host, port, ssl=tls))
    try:
        if session is not None:
            await client.operate("logon", session=session, password=password, since=since)
        yield client
        with contextlib.suppress(ConnectionError, TimeoutError):
            await asyncio.wait_for(client.request("logout"), _LOGOUT_WAIT_S)
    finally:
        await client._close()

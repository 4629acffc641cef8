"""A FIX client that keeps the books that it subscribes to, so that they can be verified."""

import contextlib
import re
import socket

from bench.errors import Failed
from bench.wire.client import PATIENCE_S, log_on, send_fix
from bench.wire.dialects import Login
from gateway.fix.tags import MsgType, Tag

_AMOUNTS = rb"\x01270=([^\x01]+)(?:\x01271=(\d+))?"
_CHANGE = re.compile(rb"\x01279=(\d)\x01269=(\d)\x0155=([^\x01]+)" + _AMOUNTS)
_LEVEL = re.compile(rb"\x01269=(\d)" + _AMOUNTS)
_TRADE, _DELETE = b"2", b"2"
Book = dict[tuple[bytes, bytes, bytes], bytes]  # quantities by symbol, side and price


class Subscriber:
    def __init__(self, link: socket.socket, name: str, symbols: list[str], depth: int) -> None:
        """The books must be empty."""
        self._link, self._login, self._symbols, self._depth = link, Login(name), symbols, depth
        self._seq, self._unread = 1, bytearray()
        self.messages = self.traded_qty = 0
        self._book: Book = {}
        log_on(link, self._login)
        self._request(symbols, 1, b"012")
        self._until_now()

    def _send(self, msg_type: bytes, fields: list[tuple[int, int | str | bytes]]) -> None:
        self._seq += 1
        send_fix(self._link, self._login, self._seq, msg_type, fields)

    def _request(self, symbols: list[str], kind: int, types: bytes) -> None:
        fields: list[tuple[int, int | str | bytes]] = [(Tag.MD_REQ_ID, kind), (Tag.SUBSCRIPTION_REQUEST_TYPE, kind)]
        fields += [(Tag.MARKET_DEPTH, self._depth), (Tag.NO_MD_ENTRY_TYPES, len(types))]
        fields += [*((Tag.MD_ENTRY_TYPE, chr(each)) for each in types), (Tag.NO_RELATED_SYM, len(symbols))]
        self._send(MsgType.MARKET_DATA_REQUEST, [*fields, *((Tag.SYMBOL, symbol) for symbol in symbols)])

    def _until_now(self) -> bytes:
        """All that it has been sent."""
        self._send(MsgType.TEST_REQUEST, [(Tag.TEST_REQ_ID, "now")])
        while b"\x01112=now\x01" not in self._unread[-64:]:
            if not (data := self._link.recv(1 << 20)):
                raise Failed(f"the subscriber {self._login.sender} was dropped")
            self._unread += data
        data, self._unread = bytes(self._unread), bytearray()
        return data

    def drain(self) -> None:
        self._link.settimeout(0)
        with contextlib.suppress(BlockingIOError):
            while data := self._link.recv(1 << 20):
                self._unread += data

    def verify(self) -> None:
        """Its increments must add up to the books' snapshots."""
        self._link.settimeout(PATIENCE_S)
        data = self._until_now()
        self.messages += data.count(b"\x0135=X\x01")
        for action, side, symbol, price, qty in _CHANGE.findall(data):
            if side == _TRADE:
                self.traded_qty += int(qty)
            elif action == _DELETE:
                self._book.pop((symbol, side, price), None)
            else:
                self._book[symbol, side, price] = qty
        wanted: Book = {}
        for symbol in self._symbols:
            self._request([symbol], 0, b"01")
            wanted |= {(symbol.encode(), side, price): qty for side, price, qty in _LEVEL.findall(self._until_now())}
        if self._book != wanted:
            raise Failed(f"the increments sent to {self._login.sender} do not add up to the books")

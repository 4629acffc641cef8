"""Opening and closing the kernels' feeds of market data."""

import ctypes
from collections.abc import Iterable
from typing import NamedTuple

from gateway.engine import memory
from kernels.port import entries
from kernels.runtime.machine import LARGEST
from kernels.wire.feed_records import Feed, Subscriber
from kernels.wire.records import Port


class Terms(NamedTuple):
    types: frozenset[int]  # of entries, as FIX numbers them
    depth: int  # 0: the whole book
    incremental: bool
    head: bytes  # the fields that begin each message


class Feeds:
    def __init__(self, port: Port) -> None:
        self._address, self._scratch, self._publisher = ctypes.addressof(port), port.engine.scratch, port.publisher
        self._rows, self._free = port.publisher.feeds, list[int]()

    def __getitem__(self, row: int) -> Feed:
        return self._rows[row]

    def subscriber(self, session: int) -> Subscriber:
        subscribers = self._publisher.subscribers
        subscribers.used = max(subscribers.used, session + 1)
        return subscribers[session]

    def room(self) -> int:
        """For subscriptions. One row is kept for a lone snapshot."""
        return self._rows.capacity - 2 - self._scratch.feeds

    def open(self, session: int, contract: int, terms: Terms, name: bytes, follows: bool) -> int:
        """Gives its row. It is due its snapshot, and if it `follows` the book, all that comes after."""
        row = self._free.pop() if self._free else self._rows.used
        self._rows.used = max(self._rows.used, row + 1)
        self._rows[row] = Feed(session=session, contract=contract, is_new=True, is_stale=True, opening_ticks=LARGEST)
        feed, text = self._rows[row], terms.head + name
        feed.types, feed.depth = sum(1 << entry_type for entry_type in terms.types), terms.depth or LARGEST
        feed.incremental, feed.name_at, feed.text.tail = terms.incremental and follows, len(terms.head), len(text)
        feed.bids.is_cut = feed.offers.is_cut = True  # so that all is read
        memory.reserve_ring(feed.text)
        ctypes.memmove(feed.text.address, text, len(text))
        self.wake(session, row)
        self._scratch.feeds += 1
        if follows:
            stream = self._scratch.streams[contract]
            feed.next, stream.first_feed = stream.first_feed, row
        return row

    def wake(self, session: int, row: int = 0) -> None:
        entries.wake_feeds(self._address, session, row)

    def close(self, rows: Iterable[int]) -> None:
        closed = set(rows)
        for contract in {self._rows[row].contract for row in closed}:
            self._unlink(contract, closed)
        for row in closed:
            feed = self._rows[row]
            self.subscriber(feed.session).waiting_trades -= feed.trades.tail - feed.trades.head
            memory.free_rings(feed)
            feed.is_due = False
        self._free += closed
        self._scratch.feeds -= len(closed)

    def _unlink(self, contract: int, closed: set[int]) -> None:
        stream, before = self._scratch.streams[contract], 0
        row = stream.first_feed
        while row:
            following = self._rows[row].next
            if row not in closed:
                before = row
            elif before:
                self._rows[before].next = following
            else:
                stream.first_feed = following
            row = following

"""The simulator's network and clients. Bytes stay in flight until the simulator moves them."""

import asyncio
import json
from collections import deque

from gateway.fix.contract import Settings
from gateway.fix.message import format_timestamp
from tests.fix.peers import Endpoint, MemoryStore


class Transport:
    """A gateway's end of a connection. Each write waits in `flight`, with what `safe` said at that moment."""

    def __init__(self, connection, safe=tuple):
        self.connection, self.flight, self.closed, self._safe = connection, deque(), False, safe
        connection.connection_made(self)

    def write(self, data):
        self.flight.append((self._safe(), data))

    def feed(self, data):
        while data and not self.closed:
            buffer = self.connection.get_buffer(-1)
            piece, data = data[: len(buffer)], data[len(buffer) :]
            buffer[: len(piece)] = piece
            self.connection.buffer_updated(len(piece))

    def drain(self):
        return b"".join(self.flight.popleft()[1] for _ in range(len(self.flight)))

    def close(self):
        if not self.closed:
            self.closed = True
            asyncio.get_running_loop().call_soon(self.connection.connection_lost, None)

    abort = drop = close

    def is_closing(self):
        return self.closed

    def get_extra_info(self, name):
        return ("127.0.0.1", 1) if name == "sockname" else None

    def get_write_buffer_size(self):
        return 0

    def set_write_buffer_limits(self, high):
        pass

    def pause_reading(self):
        pass

    resume_reading = pause_reading


class Wire:
    """Joins the gateway's transport to a far end, which has `feed`, `drain`, `drop` and `closed`."""

    def __init__(self, near, far):
        self.near, self.far, self._inbound = near, far, b""

    def move_in(self, share=1):
        self._inbound += self.far.drain()
        cut = round(len(self._inbound) * share)
        piece, self._inbound = self._inbound[:cut], self._inbound[cut:]
        self.near.feed(piece)
        return len(piece)

    def move_out(self):
        """Deliver one write, and give how far the journal was safe when it was made."""
        safe, data = self.near.flight.popleft()
        self.far.feed(data)
        return safe

    def is_over(self):
        return self.far.closed or (self.near.closed and not self.near.flight)

    def drop(self):
        self.near.flight.clear()
        self.near.drop()
        self.far.drop()


class FixClient:
    """Keeps its numbers and resends its requests, so each of them must be answered exactly once."""

    def __init__(self, name, version, wall):
        self.name, self.store, self._wall, self._latest_ns = name, MemoryStore(), wall, 0
        self.requests, self.messages = {}, []
        self._settings = Settings(
            initiator=True,
            begin_string=version,
            sender_comp_id=name.encode(),
            target_comp_id=b"LIMITGATE",
            heartbeat_s=0,
            sending_time_tolerance_s=None,
        )

    def wall(self):
        """Only the gateway's clock steps back: FIX refuses a resend that is dated before its original."""
        self._latest_ns = max(self._latest_ns, self._wall())
        return self._latest_ns

    def connect(self):
        self._end = Endpoint(self._settings, self.store, self.wall())
        self._end.messages = self.messages

    @property
    def ready(self):
        return self._end.session.logged_on

    @property
    def closed(self):
        return self._end.link_closed

    def send(self, msg_type, id, fields):
        self.requests[id] = msg_type
        self._end.session.send(msg_type, [(11, id), (60, format_timestamp(self.wall())), *fields], self.wall())

    def feed(self, data):
        self._end.now_ns = self.wall()
        self._end.feed(data)
        faults = [event for event in self._end.events if event[0] == "reject" or "too low" in str(event)]
        assert not faults, (self.name, faults)

    def drain(self):
        while self._end.session.resending:
            self._end.session.resume(self.wall())
        return self._end.drain()

    def drop(self):
        self._end.session.disconnected()


class JsonClient:
    """Logs on with `since`. What it sends may be lost, but what it is told may not."""

    def __init__(self, name):
        self.name, self.events = name, []

    def connect(self):
        self.ready, self.closed, self._outbox = True, False, b""
        self.send("logon", session=self.name, since=len(self.events))

    def send(self, type, **fields):
        self._outbox += json.dumps({"type": type, **fields}).encode() + b"\n"

    def feed(self, data):
        for event in map(json.loads, data.splitlines()):
            if "seq" in event:
                self.events.append(event)
            assert "since must" not in event.get("text", ""), event

    def drain(self):
        data, self._outbox = self._outbox, b""
        return data

    def drop(self):
        self.closed = True

"""Runs the compiled loop whenever uvloop would wait, and does the errands that it comes back with.

A connection lends it its socket while the kernels can take what comes. uvloop reads all others, as it does every socket
where there is no poller.
"""

import ctypes
import os
import select
import struct
import time
from typing import TYPE_CHECKING

from gateway.engine.kernel.port import Errand, Poll, run_loop, undispatched
from gateway.engine.memory import whole
from gateway.server.prepare_hook import PrepareHook
from gateway.units import NS_PER_S

if TYPE_CHECKING:
    from gateway.server.connection import Connection
    from gateway.server.hub import Hub

SHARED_READ_BYTES = 2 * 1024  # a flood's share of a round, which is all that another's order waits for
READ_BYTES = 16 * 1024  # the same while the others are silent, and for a socket that uvloop reads
LONE_READ_BYTES = 64 * 1024  # when there is no other connection to keep waiting
_SPARE_DESCRIPTORS = 4_096
_SILENT_NS = 60 * NS_PER_S


class _Alarm:
    """A descriptor that becomes readable. A timeout would have Linux set a timer, and stop it, for every order."""

    def __init__(self) -> None:
        self._libc = ctypes.PyDLL(None, use_errno=True)
        self.fd: int = self._libc.timerfd_create(time.CLOCK_MONOTONIC, os.O_CLOEXEC)
        if self.fd < 0:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))

    def set(self, after_ms: int) -> None:
        seconds, rest_ms = divmod(after_ms, 1000)
        self._libc.timerfd_settime(self.fd, 0, struct.pack("4l", 0, 0, seconds, rest_ms * 1_000_000), None)


class Poller:
    def __init__(self, hub: "Hub", spins: bool) -> None:
        self._hub, self._poll, self._run = hub, Poll(spins=spins), undispatched(run_loop)
        self._memory = self._poll.sockets.reserve(hub.config.capacity.connections + _SPARE_DESCRIPTORS)
        self._address, self._lenders = ctypes.addressof(self._poll), dict[int, "Connection"]()
        self._epoll, self._hook = select.epoll(), PrepareHook(hub.loop, self._wait)
        self._alarm, self._shared_bytes = _Alarm(), SHARED_READ_BYTES
        self._received_ns = whole(hub.port.links)["last_received_ns"]
        for fd in (self._hook.epoll, self._alarm.fd):
            self._epoll.register(fd, select.EPOLLIN)
        self._poll.epoll, hub.port.is_polled = self._epoll.fileno(), True

    def close(self) -> None:
        self._hub.port.is_polled = False
        self._hook.close()
        self._epoll.close()
        os.close(self._alarm.fd)

    def tick(self, now_ns: int) -> None:
        """Short reads cost a pipelining client a third of its rate, so they are for when another is trading too."""
        engine, since_ns = self._hub.engine, now_ns - _SILENT_NS
        is_recent = self._received_ns[: engine.sessions.used] > since_ns
        is_recent[0] = is_recent[engine.venue_session] = False
        trading = is_recent.sum()
        self._shared_bytes = SHARED_READ_BYTES if trading > 1 or self._hub.readers else READ_BYTES

    def can_borrow(self, fd: int) -> bool:
        return 0 < fd < self._poll.sockets.capacity and not self._epoll.closed

    def borrow(self, connection: "Connection", session: int, rest: bytes) -> None:
        """`rest` is the start of a message, of at most REST_BYTES. It may have the socket already."""
        socket = self._poll.sockets[connection.fd]
        if not socket.session:
            self._epoll.register(connection.fd, select.EPOLLIN)
            self._lenders[connection.fd] = connection
        socket.session = session
        if rest:
            socket.rest[: len(rest)], socket.rest_bytes = rest, len(rest)

    def rest_of(self, fd: int) -> bytes:
        socket = self._poll.sockets[fd]
        return bytes(socket.rest[: socket.rest_bytes])

    def give_back(self, fd: int) -> bytes:
        """Gives the start of a message, if it has read one."""
        rest, socket = self.rest_of(fd), self._poll.sockets[fd]
        socket.session = socket.rest_bytes = 0
        del self._lenders[fd]
        if not self._epoll.closed:
            self._epoll.unregister(fd)
        return rest

    def _wait(self, wait_ms: int) -> None:
        hub, poll = self._hub, self._poll
        if hub.port.frame_is_open:  # a turn has failed, and the gateway is about to stop
            return
        poll.calendar_ns, poll.held_ns = hub.calendar_ns, 0 if hub.wall_ns is time.time_ns else hub.wall_ns()
        poll.read_bytes = LONE_READ_BYTES if len(hub.connections) == 1 else self._shared_bytes
        if wait_ms:
            self._alarm.set(wait_ms)
        try:
            errand = self._run(self._address, hub.driver.address, wait_ms)
            if wait_ms:
                self._hook.update_time()
            if errand:
                self._do(errand)
        except Exception as error:  # as uvloop does with a protocol's
            hub.loop.call_exception_handler({"message": "Fatal error in the compiled loop", "exception": error})
            if poll.socket in self._lenders:
                self._lenders[poll.socket].abort()

    def _do(self, errand: int) -> None:
        poll, hub = self._poll, self._hub
        if errand == Errand.DELIVER:
            hub.dispatch(poll.result)
        elif errand == Errand.GIVE_BACK:
            self._lenders[poll.socket].read_the_end()
        elif errand == Errand.SEND_LINES:
            self._lenders[poll.socket].take_over(poll.taken, poll.end, 0, poll.result)
        else:
            self._lenders[poll.socket].take_over(poll.taken, poll.end, poll.result, 0)

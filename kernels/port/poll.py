"""The compiled loop: wait, read, take a turn and write, for as long as nothing needs Python.

It reads only the sockets that Python has lent it. uvloop's own epoll is among those that it waits for, so whatever is
for uvloop ends the wait. Between any two polls it serves one subscriber and does one chore, which is all that an
order can have to wait for.
"""

import ctypes
import platform
import time
from typing import Annotated

from kernels.port import entries
from kernels.port.chores import do_chore, has_chores
from kernels.port.pump import LOOK_AT_PORT, REALTIME_CLOCK
from kernels.runtime.compiler import kernel, linked, waiting_entry
from kernels.runtime.machine import (
    address_of,
    move_bytes,
    pointer_to,
    read_clock_ns,
    receive_bytes,
    send_bytes,
    wait_for_events,
    word_at,
)
from kernels.runtime.records import I32, Codes, Record, Row, Table, record
from kernels.wire.feeds import has_news
from kernels.wire.fix.reading import is_cut_short
from kernels.wire.jsonl.decode import is_cut_short as line_is_cut_short
from kernels.wire.records import Encoding, Port

REST_BYTES = 1024  # the start of a longer message waits in Python
MOST_EVENTS = 64
_EVENT_BYTES = 12 if platform.machine() == "x86_64" else 16  # where alone `struct epoll_event` is packed
_READABLE, _HALF_WORD = 1, 0xFFFFFFFF
_STEADY_CLOCK, _MS_NS = time.CLOCK_MONOTONIC, 1_000_000
_turn, _publish = linked(entries.turn), linked(entries.publish)
_decode_lines, _encode_lines = linked(entries.decode_lines), linked(entries.encode_lines)


class Errand(Codes):
    """Why the loop has come back."""

    NONE = 0  # the time is up, or uvloop has work
    DELIVER = 1  # `result` is of a turn that read nothing
    TAKE_OVER = 2  # `result` is of a read of `socket`, of which the inbox has the rest from `taken` to `end`
    SEND_LINES = 3  # the same, but `result` is the length of the lines that the socket has yet to take
    GIVE_BACK = 4  # `socket` has ended, or failed


@record
class Socket(Record):
    session: Row  # 0 unless it is lent
    rest_bytes: I32
    rest: Annotated[list[int], ctypes.c_uint8 * REST_BYTES]


@record
class Poll(Record):
    epoll: int
    spins: bool
    read_bytes: int  # one socket's share of a round
    held_ns: int  # the wall's time, if that is not the system's
    calendar_ns: int  # from this wall time on, the calendar must step before any command
    sockets: Table[Socket]  # by descriptor
    socket: int
    result: int
    taken: int
    end: int
    events: Annotated[list[int], ctypes.c_uint8 * (MOST_EVENTS * _EVENT_BYTES)]


poll_at = pointer_to(Poll)


@kernel
def _wall_ns(poll: Poll) -> int:
    return poll.held_ns or read_clock_ns(REALTIME_CLOCK)


@kernel
def _take_messages(poll: Poll, port: Port, session: int, wall_ns: int) -> int:
    poll.result, poll.taken = _turn(address_of(port), session, 0, poll.end, wall_ns), port.consumed
    is_whole = poll.taken == poll.end or is_cut_short(port.inbox, poll.taken, poll.end, port.links[session])
    return Errand.NONE if is_whole and not poll.result else Errand.TAKE_OVER


@kernel
def _take_lines(poll: Poll, port: Port, session: int, wall_ns: int) -> int:
    poll.taken = _decode_lines(address_of(port), session, poll.end, wall_ns)
    if poll.taken:
        poll.result, lines = _turn(address_of(port), 0, 0, 0, wall_ns), port.lines
        is_ours = poll.result != LOOK_AT_PORT and poll.result >> 32 == session
        size = _encode_lines(address_of(port), port.outbox.address, poll.result & _HALF_WORD, 1) if is_ours else 0
        if not size:
            poll.result = poll.result or LOOK_AT_PORT  # so that the refs are kept for answers that come later
            return Errand.TAKE_OVER
        sent = max(send_bytes(poll.socket, lines.address, size), 0)
        poll.result = size - sent
        if poll.result:
            move_bytes(lines.address, lines.address + sent, poll.result)
            return Errand.SEND_LINES
    return Errand.NONE if line_is_cut_short(port.inbox, poll.taken, poll.end) else Errand.TAKE_OVER


@kernel
def _read(poll: Poll, port: Port, socket: Socket) -> int:
    inbox, kept = port.inbox, socket.rest_bytes
    size = receive_bytes(poll.socket, inbox.address + kept, poll.read_bytes)
    if size <= 0:
        return Errand.GIVE_BACK
    if kept:
        move_bytes(inbox.address, address_of(socket.rest), kept)
    poll.result, poll.taken, poll.end, socket.rest_bytes = 0, 0, kept + size, 0
    wall_ns = _wall_ns(poll)
    if wall_ns >= poll.calendar_ns:
        return Errand.TAKE_OVER
    if port.links[socket.session].encoding == Encoding.FIX:
        errand = _take_messages(poll, port, socket.session, wall_ns)
    else:
        errand = _take_lines(poll, port, socket.session, wall_ns)
    if errand or poll.end - poll.taken > REST_BYTES:
        return errand or Errand.TAKE_OVER
    socket.rest_bytes = poll.end - poll.taken
    move_bytes(address_of(socket.rest), inbox.address + poll.taken, socket.rest_bytes)
    return Errand.NONE


@kernel
def _take_round(poll: Poll, port: Port, wait_ms: int) -> tuple[int, bool]:
    """An Errand, and whether uvloop has work. Events that are left unread come again."""
    count = wait_for_events(poll.epoll, address_of(poll.events), MOST_EVENTS, wait_ms)
    is_wanted = count < 0  # a signal
    for at in range(0, count * _EVENT_BYTES, _EVENT_BYTES):
        poll.socket = word_at(poll.events, at + _EVENT_BYTES - 8) & _HALF_WORD
        if poll.socket >= poll.sockets.capacity or not poll.sockets[poll.socket].session:
            is_wanted = True
        elif word_at(poll.events, at) & _HALF_WORD != _READABLE:
            return Errand.GIVE_BACK, True
        else:
            errand = _read(poll, port, poll.sockets[poll.socket])
            if errand:
                return errand, True
    poll.socket = 0
    return Errand.NONE, is_wanted


@waiting_entry
def run_loop(address: int, port_address: int, wait_ms: int) -> int:
    """Go round at least once, and for at most this long. Gives an Errand."""
    poll, port = poll_at(address), entries.port_at(port_address)
    until_ns = read_clock_ns(_STEADY_CLOCK) + wait_ms * _MS_NS
    while True:
        errand, is_wanted = _take_round(poll, port, 0 if poll.spins or has_news(port) or has_chores(port) else wait_ms)
        if errand:
            return errand
        if has_news(port):
            poll.result = _publish(port_address, 0, _wall_ns(poll))
            if poll.result:
                return Errand.DELIVER
        if has_chores(port):
            do_chore(port)
        wait_ms = (until_ns - read_clock_ns(_STEADY_CLOCK) + _MS_NS - 1) // _MS_NS
        if is_wanted or wait_ms <= 0:
            return Errand.NONE

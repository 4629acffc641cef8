"""The plain lines of `limitgate replay`. Each may give its time and session, and its events get its number."""

import ctypes
from typing import Annotated

from kernels.containers.index import MIXER, hash_text
from kernels.containers.ring import push
from kernels.model.codes import Event
from kernels.model.messages import Notice, Report
from kernels.runtime.compiler import kernel
from kernels.runtime.literals import literal
from kernels.runtime.machine import pointer_to, same, size_of
from kernels.runtime.records import Record, Ring, Row, Table, record
from kernels.wire.jsonl.decode import Key, decode_line
from kernels.wire.jsonl.encode import put_notice, put_number, put_ref, put_report
from kernels.wire.jsonl.strings import put_literal
from kernels.wire.records import Encoding, Port

BATCH_LINES = 256  # so that a batch's commands and reports stay in the cache
_NEAR_SLOTS = 1024
_LONGEST_LINE_BYTES = 8192
_report_at = pointer_to(Report)


@record
class Script(Record):
    time_ns: int
    until_ns: int  # the calendar's next step
    session: Row  # of a line that names none, or 0 if that is yet to be opened
    first_line: int  # the number of the batch's
    near: Annotated[list[int], ctypes.c_int32 * _NEAR_SLOTS]  # sessions by their names' hashes
    reports: Table[Report]  # the batch's, session by session
    notices: Table[Notice]  # `used` is the next to write
    in_order: Ring[int]  # the addresses of the reports that are yet to be written
    counts: Annotated[list[int], ctypes.c_int64 * (max(Event) + 1)]


script_at = pointer_to(Script)


@kernel
def _named_session(port: Port, script: Script) -> int:
    sessions, slot = port.engine.sessions, hash_text(MIXER >> 1, port.session_name) & (_NEAR_SLOTS - 1)
    if not same(sessions[script.near[slot]].name, port.session_name):
        script.near[slot] = 0
        for row in range(1, sessions.used):
            if same(sessions[row].name, port.session_name) and port.links[row].encoding == Encoding.RECORDS:
                script.near[slot] = row
    return script.near[slot]


@kernel
def decode(port: Port, script: Script, at: int) -> int:
    """Make a batch of the plain lines from `at` on, and give where they stop. The inbox's lines end with a zero."""
    commands, refs = port.engine.scratch.commands, port.refs
    refs.used = 0
    while refs.used < BATCH_LINES:
        command = commands[refs.used]
        stop, seen = decode_line(port, command, at)
        command.time_ns = command.time_ns or script.time_ns
        command.session = _named_session(port, script) if seen & 1 << Key.SESSION else script.session
        if not (stop and command.session and script.time_ns <= command.time_ns < script.until_ns):
            break
        refs[refs.used].ticket = seen & 1 << Key.REF
        refs.used += 1
        script.time_ns, command.ref, at = command.time_ns, refs.used, stop
    commands.used = refs.used
    return at


@kernel
def sort_reports(script: Script, first_number: int) -> None:
    """Their numbers are a run."""
    reports, in_order = script.reports, script.in_order
    in_order.head = in_order.tail = 0
    for _ in range(reports.capacity):
        push(in_order, 0)
    for row in range(reports.capacity):
        in_order[reports[row].number - first_number] = reports.address + row * size_of(reports[row])


@kernel
def _end_line(port: Port, script: Script, event: int, ref: int) -> None:
    put_number(port.lines, literal(',"line":'), script.first_line + ref - 1)
    put_literal(port.lines, literal("}\n"))
    script.counts[event] += 1


@kernel
def encode(port: Port, script: Script) -> int:
    """Write the batch's next events, and give their length. It stops when `lines` is full, and at a notice that is no
    trade, and so for Python to write."""
    out, in_order, notices = port.lines, script.in_order, script.notices
    out.used, port.lines_are_ascii = 0, True
    while out.used < out.capacity - _LONGEST_LINE_BYTES:
        has_report = in_order.head < in_order.tail
        if notices.used < notices.capacity and not (
            has_report and _report_at(in_order[in_order.head]).number <= notices[notices.used].number
        ):
            notice = notices[notices.used]
            if notice.event != Event.TRADE:
                break
            put_notice(port, notice)
            _end_line(port, script, notice.event, notice.ref)
            notices.used += 1
        elif has_report:
            report = _report_at(in_order[in_order.head])
            in_order.head += 1
            if put_report(port, report):
                if report.answer and port.refs[report.ref - 1].ticket:
                    put_ref(port, port.refs[report.ref - 1])
                _end_line(port, script, report.event, report.ref)
        else:
            break
    return out.used

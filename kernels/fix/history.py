"""For FIX's OrderStatusRequest and PossResend, an order that is over is known by its last report."""

from kernels.model.causes import Cause
from kernels.model.codes import Action, Event
from kernels.model.messages import Report
from kernels.model.state import Engine
from kernels.runtime.compiler import kernel, rare
from kernels.runtime.machine import same


@kernel
def _gives_state(report: Report) -> bool:
    if report.event == Event.REJECTED or report.event == Event.OTHER_SIDE_REJECTED:
        was_new = report.request == Action.ORDER or report.request == Action.CROSS or report.request == Action.BLOCK
        return was_new and report.cause != Cause.DUPLICATE_ID
    return Event.ACCEPTED <= report.event <= Event.CANCELLED


@rare
def last_report_of(engine: Engine, session: int, wanted: Report) -> int:
    """Where the session's log last tells of the order that last had the id of `wanted`, or -1."""
    reports = engine.sessions[session].reports
    for position in range(reports.tail - 1, reports.head - 1, -1):
        report = reports[position]
        named = same(report.id, wanted.id) or same(report.other_id, wanted.id)
        if named and report.session == session and _gives_state(report):
            for later in range(reports.tail - 1, position if report.order_id else reports.tail, -1):
                if reports[later].order_id == report.order_id and _gives_state(reports[later]):
                    return later
            return position
    return -1

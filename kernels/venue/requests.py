"""Requests on their way to an outside venue. Each is a report in the venue's own session."""

from kernels.containers.index import hash_number, insert
from kernels.market.book import cancel
from kernels.model.codes import Action, Event
from kernels.model.events import order_report
from kernels.model.messages import Command, Report
from kernels.model.state import Engine, Order
from kernels.risk.exposure import count_working
from kernels.runtime.compiler import kernel
from kernels.runtime.machine import clear


@kernel
def forward(engine: Engine, order: Order, request: int, revision: int) -> Report:
    """`asked` is the revision in the request's ClOrdID, and `limit` the one in its OrigClOrdID."""
    remote = engine.remotes[order.row]
    report = order_report(engine, order, engine.venue_session, Event.FORWARD)
    report.request, report.asked, report.qty = request, revision, order.display_qty
    report.trade_id = engine.scratch.command
    report.limit = remote.replace_revision or remote.confirmed_revision
    remote.asked_ns = engine.now_ns
    return report


@kernel
def track(engine: Engine, order: Order, request: int) -> None:
    remote = engine.remotes[order.row]
    engine.remotes.used = engine.orders.used
    clear(remote)
    remote.request, remote.asked_ns, remote.order_ref = request, engine.now_ns, engine.scratch.ref
    insert(engine.order_numbers, order.row, hash_number(engine.order_numbers, order.order_id))


@kernel
def send_order(engine: Engine, order: Order, request: int) -> None:
    track(engine, order, request)
    forward(engine, order, Action.ORDER, 0)


@kernel
def send_cancel(engine: Engine, order: Order) -> None:
    """Sent now, or when the venue is back: a kill must not be forgotten because the link was down."""
    remote = engine.remotes[order.row]
    if engine.venue_up:
        remote.revision += 1
        remote.cancel_revision = remote.revision
        forward(engine, order, Action.CANCEL, remote.revision)


@kernel
def send_replace(engine: Engine, order: Order, wanted: Order, command: Command) -> None:
    remote = engine.remotes[order.row]
    remote.revision += 1
    report = forward(engine, order, Action.REPLACE, remote.revision)
    tick_nanos = engine.contracts[order.contract].tick_nanos
    report.order_qty, report.order_price_nanos = wanted.qty, wanted.price_ticks * tick_nanos
    report.stop_price_nanos = wanted.stop_ticks * tick_nanos
    remote.replace_revision, remote.new_id, remote.new_qty = remote.revision, command.other_id, wanted.qty
    remote.new_price_ticks, remote.new_stop_ticks, remote.replace_ref = (
        wanted.price_ticks,
        wanted.stop_ticks,
        command.ref,
    )
    count_working(engine, order, max(order.leaves, wanted.leaves), 0)


@kernel
def withdraw(engine: Engine, order: Order, reason: int) -> None:
    """Cancel an order of the gateway's own accord. At an outside venue it counts until the venue confirms."""
    if not engine.venue_session:
        cancel(engine, order, reason)
        return
    remote = engine.remotes[order.row]
    remote.cancel_reason = remote.cancel_reason or reason
    if not remote.cancel_revision:
        send_cancel(engine, order)

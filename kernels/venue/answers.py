"""Telling a client what became of its order, replace or cancel at the outside venue."""

from kernels.market.book import end_as_cancelled, finish, rest
from kernels.market.matching import is_immediate
from kernels.model.causes import Cause
from kernels.model.codes import Action, Event, Place, Reason, Venue
from kernels.model.events import answer, give_cause, order_report, publish_report
from kernels.model.lookup import end_replace
from kernels.model.messages import Command, Report
from kernels.model.state import Engine, Order
from kernels.orders.gate import is_stop
from kernels.orders.orders import accept, change_order
from kernels.risk.exposure import count_working
from kernels.runtime.compiler import kernel, rare
from kernels.venue.requests import cancel_if_wanted


@kernel
def show_in_book(engine: Engine, order: Order) -> None:
    """Our resting orders feed the windows. A cross shows only what is left once it has traded."""
    remote = engine.remotes[order.row]
    hidden = is_immediate(order) or is_stop(order) or (remote.partner != 0 and order.leaves == order.qty)
    if order.leaves and order.place == Place.NOWHERE and not (remote.finished or hidden):
        remote.improved = False
        rest(engine, order, Place.BOOK)


@kernel
def acknowledge_order(engine: Engine, order: Order) -> None:
    remote = engine.remotes[order.row]
    if not remote.acknowledged and not remote.finished:
        remote.acknowledged, engine.scratch.ref = True, remote.order_ref
        accept(engine, order, remote.request)


@kernel
def _close_replace(engine: Engine, order: Order) -> None:
    remote = engine.remotes[order.row]
    end_replace(engine, order.row)
    if remote.presumption == Venue.CHANGE_REJECTED:
        remote.presumption = 0


@kernel
def confirm_replace(engine: Engine, order: Order) -> None:
    remote = engine.remotes[order.row]
    remote.confirmed_revision, engine.scratch.ref = remote.replace_revision, remote.replace_ref
    _close_replace(engine, order)
    change_order(engine, order, remote.new_qty, remote.new_price_ticks, remote.new_stop_ticks, remote.new_id)


@rare
def give_venue_cause(engine: Engine, report: Report, cause: int, said: Command) -> None:
    report.text = said.other_id
    give_cause(engine, report, Cause.VENUE_MUTE if cause == Cause.VENUE_REJECTED and not said.other_id[0] else cause)


@rare
def _refuse_change(engine: Engine, order: Order, request: int, cause: int, said: Command) -> None:
    remote, replaces = engine.remotes[order.row], request == Action.REPLACE
    report = order_report(engine, order, order.session, Event.REJECTED)
    give_venue_cause(engine, report, cause, said)
    report.other_id = remote.new_id if replaces else remote.cancel_id
    report.ref = remote.replace_ref if replaces else remote.cancel_ref
    answer(engine, report, request)


@rare
def refuse_cancel(engine: Engine, order: Order, cause: int, said: Command) -> None:
    remote = engine.remotes[order.row]
    if remote.cancel_reason:
        _refuse_change(engine, order, Action.CANCEL, cause, said)
    remote.cancel_reason = remote.cancel_revision = 0


@kernel
def _refuse_pending(engine: Engine, order: Order, said: Command) -> None:
    """The order is over, so what the client still waits for cannot happen. The venue may never say so."""
    remote = engine.remotes[order.row]
    if remote.replace_revision:
        _refuse_change(engine, order, Action.REPLACE, Cause.UNKNOWN_ORDER, said)
        end_replace(engine, order.row)
    if remote.cancel_reason:
        refuse_cancel(engine, order, Cause.UNKNOWN_ORDER, said)


@kernel
def finish_if_filled(engine: Engine, order: Order, said: Command) -> None:
    """A pending replace that raises the quantity may yet bring a filled order back."""
    remote = engine.remotes[order.row]
    if not order.leaves and not remote.finished and not (remote.replace_revision and remote.new_qty > order.qty):
        _refuse_pending(engine, order, said)
        finish(engine, order)


@rare
def refuse_replace(engine: Engine, order: Order, cause: int, said: Command) -> None:
    remote = engine.remotes[order.row]
    _refuse_change(engine, order, Action.REPLACE, cause, said)
    _close_replace(engine, order)
    remote.presumed_over |= cause == Cause.VENUE_MISSED  # if it was only slow, it may bring a filled order back
    count_working(engine, order, order.leaves, 0)
    finish_if_filled(engine, order, said)
    if remote.cancel_revision and not remote.finished:  # it named the replace, which never came to be
        remote.cancel_revision = remote.cancel_tries = 0
        cancel_if_wanted(engine, order)


@rare
def end_order(engine: Engine, order: Order, reason: int, said: Command) -> None:
    """`reason` is given if neither the client nor the gateway had asked for this."""
    remote = engine.remotes[order.row]
    acknowledge_order(engine, order)
    requested, remote.cancel_reason = remote.cancel_reason, 0
    _refuse_pending(engine, order, said)
    report = end_as_cancelled(engine, order, Reason.REQUESTED if requested else remote.withdrawn or reason)
    if requested:
        report.other_id, report.ref = remote.cancel_id, remote.cancel_ref
        answer(engine, report, Action.CANCEL)
    else:
        publish_report(engine, report)


@rare
def reject_order(engine: Engine, order: Order, cause: int, said: Command) -> None:
    """The order never worked at the venue. A cross or block is refused once, under its own id, as the gate does it."""
    remote = engine.remotes[order.row]
    second = remote.partner_rejected
    if not (second and remote.request == Action.BLOCK):
        report = order_report(engine, order, order.session, Event.OTHER_SIDE_REJECTED if second else Event.REJECTED)
        give_venue_cause(engine, report, cause, said)
        report.leaves, report.ref = 0, remote.order_ref
        if remote.partner:
            report.id, report.other_id = remote.cross_id, order.id
        answer(engine, report, remote.request)
    if remote.partner and engine.remotes[remote.partner].partner == order.row:
        engine.remotes[remote.partner].partner_rejected = True
    _refuse_pending(engine, order, said)
    finish(engine, order)

"""What an outside venue says about our orders.

Venues fill without an acknowledgement, repeat themselves, answer out of turn or never. Whatever is said, an order
counts toward its account until the venue has said that it is over, and each fill counts exactly once.
"""

from kernels.containers.index import MIXER, first, following, hash_number, hash_text, insert, remove
from kernels.market.book import end_as_cancelled, finish, lift, rest
from kernels.market.matching import is_immediate
from kernels.market.priced_later import bust_legs, drop_final_legs, price_leg
from kernels.market.trades import fill, move_last_price, price_new_legs, print_trade
from kernels.model.causes import Cause
from kernels.model.codes import MAX_PRICE_TICKS, MAX_QTY, Action, Book, Event, Given, Place, Reason, Side, Tif, Venue
from kernels.model.events import answer, order_report, publish_report
from kernels.model.lookup import find_contract, find_numbered_order
from kernels.model.messages import Command
from kernels.model.state import Contract, Engine, Order
from kernels.orders.gate import is_stop
from kernels.orders.orders import accept, change_order, change_rejection
from kernels.risk.exposure import add_position, count_working
from kernels.runtime.compiler import kernel, rare
from kernels.runtime.machine import capped_product
from kernels.venue.requests import send_cancel

EXECUTIONS_KEPT = 1 << 18


@kernel
def nearest_ticks(contract: Contract, nanos: int) -> int:
    ticks = (nanos + contract.tick_nanos // 2) // contract.tick_nanos
    return max(-MAX_PRICE_TICKS, min(MAX_PRICE_TICKS, ticks))


@kernel
def _is_repeat(engine: Engine, report: Command) -> bool:
    """Whether the venue has sent this ExecID for this order before. From now on it has."""
    if not report.id[0]:
        return False
    key, index = hash_text(MIXER ^ (report.number << 8 | report.kind), report.id), engine.execution_ids
    row = first(index, hash_number(index, key))
    while row and engine.executions[row] != key:
        row = following(index, row)
    if row:
        return True
    row = engine.next_execution % EXECUTIONS_KEPT + 1
    if engine.next_execution >= EXECUTIONS_KEPT:
        remove(index, row)
    engine.next_execution += 1
    engine.executions[row], engine.executions.used = key, max(engine.executions.used, row + 1)
    insert(index, row, hash_number(index, key))
    return False


@kernel
def _show_in_book(engine: Engine, order: Order) -> None:
    """Our resting orders feed the windows."""
    remote = engine.remotes[order.row]
    if order.leaves and not (remote.finished or is_immediate(order) or is_stop(order) or remote.partner):
        rest(engine, order, Place.BOOK)


@kernel
def _acknowledge(engine: Engine, order: Order) -> None:
    remote = engine.remotes[order.row]
    if not remote.acknowledged and not remote.finished:
        remote.acknowledged, engine.scratch.ref = True, remote.order_ref
        accept(engine, order, remote.request)
        _show_in_book(engine, order)


@kernel
def _confirm_replace(engine: Engine, order: Order) -> None:
    remote = engine.remotes[order.row]
    remote.confirmed_revision, remote.replace_revision = remote.replace_revision, 0
    engine.scratch.ref = remote.replace_ref
    if change_order(engine, order, remote.new_qty, remote.new_price_ticks, remote.new_stop_ticks, remote.new_id):
        remote.improved = False
        _show_in_book(engine, order)


@kernel
def _refuse_change(engine: Engine, order: Order, request: int, cause: int, said: Command) -> None:
    remote = engine.remotes[order.row]
    report = change_rejection(engine, order, remote.new_id if request == Action.REPLACE else remote.cancel_id, cause)
    report.text, report.ref = said.other_id, remote.replace_ref if request == Action.REPLACE else remote.cancel_ref
    answer(engine, report, request)


@kernel
def _refuse_pending(engine: Engine, order: Order, cause: int, said: Command) -> None:
    """The order is over, so what the client still waits for cannot happen. The venue may never say so."""
    remote = engine.remotes[order.row]
    if remote.replace_revision:
        _refuse_change(engine, order, Action.REPLACE, cause, said)
    if remote.cancel_revision and remote.cancel_reason == Reason.REQUESTED:
        _refuse_change(engine, order, Action.CANCEL, cause, said)
    remote.replace_revision = remote.cancel_revision = 0


@kernel
def _fill_price(contract: Contract, order: Order, said: Command, qty: int) -> int:
    """The stated price; for fills that we never saw, what the average price leaves for them."""
    if said.given & Given.OTHER_PRICE and (qty != said.qty or not said.given & Given.PRICE):
        ticks, rest_nanos = divmod(said.other_price_nanos, contract.tick_nanos)
        total_ticks = capped_product(ticks, said.other_qty) + nearest_ticks(
            contract, capped_product(rest_nanos, said.other_qty)
        )
        return max(-MAX_PRICE_TICKS, min(MAX_PRICE_TICKS, (total_ticks - order.filled_ticks + qty // 2) // qty))
    return nearest_ticks(contract, said.price_nanos) if said.given & Given.PRICE else order.price_ticks


@kernel
def _fill(engine: Engine, order: Order, said: Command) -> None:
    """A CumQty is trusted over a LastQty: it exposes a repeat, and makes up for a fill that we never saw."""
    remote, contract = engine.remotes[order.row], engine.contracts[order.contract]
    qty = said.other_qty - (order.qty - order.leaves) if said.other_qty > 0 else said.qty
    if qty <= 0 or order.qty + qty > 2 * MAX_QTY or (said.kind == Venue.FILLED and _is_repeat(engine, said)):
        return
    _acknowledge(engine, order)
    price_ticks = _fill_price(contract, order, said, qty)
    if qty > order.leaves:  # the venue's word stands, even beyond what we asked for
        lift(engine, order)
        order.qty, order.leaves = order.qty + qty - order.leaves, qty
        order.display_qty = 0 if remote.finished else order.display_qty
    remote.improved = qty == order.leaves and price_ticks != order.price_ticks
    block = remote.request == Action.BLOCK
    engine.last_trade_id += 1
    fill(engine, order, price_ticks, qty, block)
    if not engine.venue_has_trades and not (remote.partner and order.side == Side.SELL):
        print_trade(engine, contract, price_ticks, qty, block)
    if not block:
        move_last_price(engine, contract, price_ticks, 0 if engine.venue_has_trades else qty)
    price_new_legs(engine, contract, 1)
    if not order.leaves and not remote.finished and not (remote.replace_revision and remote.new_qty > order.qty):
        _refuse_pending(engine, order, Cause.UNKNOWN_ORDER, said)
        finish(engine, order)


@rare
def _end(engine: Engine, order: Order, reason: int, said: Command) -> None:
    remote = engine.remotes[order.row]
    _acknowledge(engine, order)
    requested = remote.cancel_reason == Reason.REQUESTED
    remote.cancel_revision = 0
    _refuse_pending(engine, order, Cause.UNKNOWN_ORDER, said)
    report = end_as_cancelled(engine, order, remote.cancel_reason or reason)
    if requested:
        report.other_id, report.ref = remote.cancel_id, remote.cancel_ref
        answer(engine, report, Action.CANCEL)
    else:
        publish_report(engine, report)


@rare
def _reject(engine: Engine, order: Order, cause: int, said: Command) -> None:
    """The order never worked at the venue."""
    remote = engine.remotes[order.row]
    report = change_rejection(engine, order, order.id, cause)
    report.text, report.leaves, report.ref = said.other_id, 0, remote.order_ref
    if remote.request == Action.BLOCK and order.side == Side.SELL:
        report.event = Event.OTHER_SIDE_REJECTED
    answer(engine, report, remote.request)
    _refuse_pending(engine, order, Cause.UNKNOWN_ORDER, said)
    finish(engine, order)


@rare
def _change_failed(engine: Engine, order: Order, cause: int, said: Command) -> None:
    remote = engine.remotes[order.row]
    if remote.replace_revision and said.revision != remote.cancel_revision and cause == Cause.VENUE_REJECTED:
        _refuse_change(engine, order, Action.REPLACE, cause, said)
        remote.replace_revision = 0
        count_working(engine, order, order.leaves, 0)
        if not order.leaves:
            _refuse_pending(engine, order, Cause.UNKNOWN_ORDER, said)
            finish(engine, order)
        elif remote.cancel_revision:
            send_cancel(engine, order)  # the first one named the replace, which never came to be
    elif remote.cancel_revision and (said.revision == remote.cancel_revision or cause == Cause.VENUE_SILENT):
        if remote.cancel_reason == Reason.REQUESTED:
            _refuse_change(engine, order, Action.CANCEL, cause, said)
            remote.cancel_reason = 0
        remote.cancel_revision = 0


@rare
def _bust(engine: Engine, order: Order, said: Command) -> None:
    contract = engine.contracts[order.contract]
    qty = min(said.qty, order.qty - order.leaves)
    if qty <= 0 or _is_repeat(engine, said):
        return
    if contract.book != Book.OUTRIGHT:
        bust_legs(engine, engine.contracts[contract.future], order.order_id, qty)
        if contract.far_future:
            bust_legs(engine, engine.contracts[contract.far_future], order.order_id, qty)
        return
    price_ticks = nearest_ticks(contract, said.price_nanos) if said.given & Given.PRICE else order.price_ticks
    add_position(engine, order.holding, -order.side * qty, -order.side * qty, -order.side * qty * price_ticks, 0)
    order.qty -= qty
    order.filled_ticks -= qty * price_ticks
    report = order_report(engine, order, order.session, Event.BUSTED)
    report.qty, report.price_nanos = qty, price_ticks * contract.tick_nanos
    publish_report(engine, report)


@rare
def _take_ending(engine: Engine, order: Order, said: Command) -> None:
    remote = engine.remotes[order.row]
    if (
        said.kind == Venue.CHANGE_REJECTED
        and said.flag
        and said.revision == remote.cancel_revision
        and not remote.replace_revision
    ):
        _end(engine, order, Reason.VENUE, said)  # it has no such order, which is what the cancel was for
    elif said.kind == Venue.CHANGE_REJECTED or (
        said.kind == Venue.REJECTED and said.revision > remote.confirmed_revision
    ):
        _change_failed(engine, order, Cause.VENUE_REJECTED, said)
    elif said.kind == Venue.UNANSWERED:
        _change_failed(engine, order, Cause.VENUE_SILENT, said)
        remote.asked_ns = engine.now_ns
    elif not remote.acknowledged and (said.kind == Venue.REJECTED or said.kind == Venue.GONE):
        _reject(engine, order, Cause.VENUE_REJECTED if said.kind == Venue.REJECTED else Cause.VENUE_DOWN, said)
    elif said.kind != Venue.PENDING and not (said.kind == Venue.DONE_FOR_DAY and order.tif == Tif.GTC):
        expired = said.kind == Venue.EXPIRED or said.kind == Venue.DONE_FOR_DAY
        _end(
            engine, order, Reason.UNFILLED if is_immediate(order) else Reason.EXPIRED if expired else Reason.VENUE, said
        )


@kernel
def take_report(engine: Engine, said: Command) -> None:
    row = find_numbered_order(engine, said.number)
    if not row:
        engine.counters.stray_venue_reports += 1
        return
    order, remote = engine.orders[row], engine.remotes[row]
    if said.kind == Venue.BUSTED:
        _bust(engine, order, said)
        return
    alive = said.kind == Venue.WORKING or said.kind == Venue.FILLED or said.kind == Venue.REPLACED
    if alive and not remote.finished:
        if said.kind != Venue.FILLED:
            _acknowledge(engine, order)
        # Any word under the replace's own id shows that it took effect. Some venues keep to the first id.
        under_first_id = said.kind == Venue.REPLACED and said.revision == 0
        if remote.replace_revision and (said.revision == remote.replace_revision or under_first_id):
            _acknowledge(engine, order)
            _confirm_replace(engine, order)
    if said.kind == Venue.FILLED or said.other_qty > 0:
        _fill(engine, order, said)
    if remote.finished:
        return
    if not alive:
        _take_ending(engine, order, said)
    elif not order.leaves and not remote.replace_revision:
        _refuse_pending(engine, order, Cause.UNKNOWN_ORDER, said)
        finish(engine, order)


@rare
def take_final_price(engine: Engine, said: Command) -> None:
    """The venue has priced, or corrected, one leg of one of this order's Rule 524 trades."""
    future = engine.contracts[find_contract(engine, said.symbol)]
    if _is_repeat(engine, said):
        return
    for priced in (False, True):
        for position in range(future.legs.head, future.legs.tail):
            leg = future.legs[position]
            changes = not leg.priced or leg.base_nanos + leg.offset_nanos != said.price_nanos
            if leg.order_id == said.number and leg.qty == said.qty and leg.priced == priced and changes:
                price_leg(engine, leg, said.price_nanos - leg.offset_nanos)
                drop_final_legs(engine, future)
                return


@rare
def venue_is_up(engine: Engine, said: Command) -> None:
    """Send the cancels that the gateway wanted while it was down."""
    engine.venue_up, engine.venue_has_crosses = True, said.flag
    for session in range(1, engine.sessions.used):
        row = engine.sessions[session].oldest_order
        while row:
            if engine.remotes[row].cancel_reason:
                send_cancel(engine, engine.orders[row])
            row = engine.orders[row].newer


@rare
def release(engine: Engine, order: Order, said: Command) -> None:
    """An operator vouches that the venue no longer has this order."""
    engine.remotes[order.row].cancel_reason = Reason.OPERATOR
    _end(engine, order, Reason.OPERATOR, said)

"""New orders, cancels and replaces."""

from kernels.containers.index import remove
from kernels.market.book import (
    admit,
    blank_order,
    cancel,
    end_as_cancelled,
    free_order,
    index_order,
    lift,
    reduce,
    refills_of,
    rest,
)
from kernels.market.limits import cut_back
from kernels.market.matching import enter, is_immediate
from kernels.market.price_checks import check_band, check_movement, check_range, halts_market, start_halt
from kernels.model.causes import Cause
from kernels.model.codes import Action, Book, Event, Given, Kind, Place, Reason, Tif
from kernels.model.events import answer, give_cause, order_report, refuse, rejection
from kernels.model.lookup import find_by_any_id, find_contract
from kernels.model.messages import Command, Report
from kernels.model.state import Engine, Order
from kernels.orders.gate import (
    check_owner,
    check_price,
    check_qty,
    check_room,
    check_room_for_new,
    check_state,
    check_stop,
    check_terms,
    check_who,
    is_stop,
    note_violation,
    protect_market_order,
)
from kernels.orders.pairs import check_none_waiting, check_pair, note_pair, restart_wait
from kernels.risk.checks import check_rate, check_size, count_request, repeat_key
from kernels.risk.exposure import count_working
from kernels.runtime.compiler import kernel, rare
from kernels.runtime.machine import same
from kernels.runtime.records import Text
from kernels.venue.requests import send_cancel, send_order, send_replace


@kernel
def _check_prices(engine: Engine, order: Order, waits: bool, min_qty: int) -> int:
    """`waits`: the order is a stop that is not yet elected."""
    contract = engine.contracts[order.contract]
    cause = check_band(engine, contract, order)
    if waits and engine.venue_session and order.kind == Kind.STOP:  # it is elected where we cannot check it
        order.price_ticks = cut_back(contract, order.side, order.price_ticks)
    if not cause and not (waits and order.kind == Kind.STOP and contract.book == Book.OUTRIGHT):  # else it is cut back
        cause = check_range(engine, contract, order.side, order.price_ticks)
    if not cause and (engine.venue_session or not waits):
        cause = check_movement(engine, contract, order, min_qty)
    return cause


@kernel
def _check_new_order(engine: Engine, order: Order, command: Command, min_qty: int) -> int:
    cause = check_who(engine, order, command.account)
    if cause:
        return cause
    if find_by_any_id(engine, order.session, order.id):
        return refuse(engine, Cause.DUPLICATE_ID, 0, 0)
    if not order.contract:
        return refuse(engine, Cause.UNKNOWN_SYMBOL, 0, 0)
    contract = engine.contracts[order.contract]
    cause = check_terms(engine, order, command)
    needs_open = order.kind == Kind.MARKET or is_immediate(order) or min_qty > 0 or command.cross_id[0] != 0
    cause = cause or check_state(engine, contract, needs_open)
    if not cause and order.kind == Kind.MARKET:
        cause = protect_market_order(engine, contract, order)
    cause = cause or check_rate(engine, order.account, repeat_key(order), order.price_ticks)
    cause = cause or check_size(engine, order, 1)
    if not cause and command.cross_id[0]:
        cause = check_pair(engine, order, command.cross_id)
    return cause or check_room_for_new(engine, order) or _check_prices(engine, order, is_stop(order), min_qty)


@kernel
def accept(engine: Engine, order: Order, request: int) -> None:
    engine.counters.accepted += 1
    answer(engine, order_report(engine, order, order.session, Event.ACCEPTED), request)


@rare
def consequences(engine: Engine, order: Order, cause: int) -> tuple[int, bool]:
    """Halt the market or note the violation. Gives the cause to answer with, and whether the account has a record."""
    if halts_market(order, cause):
        return start_halt(engine, order, cause), True
    return cause, note_violation(engine, order, cause)


@rare
def _reject_order(engine: Engine, order: Order, command: Command, cause: int) -> bool:
    cause, recorded = consequences(engine, order, cause)
    report = rejection(engine, command, Event.REJECTED, cause)
    report.account, report.contract = order.account, order.contract
    report.kind, report.tif = command.kind, command.tif
    answer(engine, report, Action.ORDER)
    free_order(engine, order)
    return recorded


@kernel
def new_order(engine: Engine, command: Command) -> bool:
    """False if it is refused and has left no mark on its account."""
    order = blank_order(engine)
    order.id, order.session, order.contract = command.id, command.session, find_contract(engine, command.symbol)
    min_qty = command.qty if command.tif == Tif.FOK else command.min_qty
    cause = _check_new_order(engine, order, command, min_qty)
    if cause:
        return _reject_order(engine, order, command, cause)
    admit(engine, order)
    count_request(engine, order.account, 0, repeat_key(order), order.price_ticks)
    if command.cross_id[0]:
        note_pair(engine, order, command.cross_id)
    if engine.venue_session:
        send_order(engine, order, Action.ORDER)
        return True
    accept(engine, order, Action.ORDER)
    if is_stop(order):
        rest(engine, order, Place.STOPS)
    elif engine.scratch.reach_qty < min_qty:
        cancel(engine, order, Reason.UNFILLED)
    else:
        enter(engine, order)
    return True


@kernel
def change_rejection(engine: Engine, order: Order, request_id: Text, cause: int) -> Report:
    report = order_report(engine, order, order.session, Event.REJECTED)
    report.other_id = request_id
    give_cause(engine, report, cause)
    return report


@rare
def _reject_change(engine: Engine, command: Command, row: int, cause: int) -> None:
    if row:
        report = change_rejection(engine, engine.orders[row], command.other_id, cause)
    else:
        report = rejection(engine, command, Event.REJECTED, cause)
    answer(engine, report, command.action)


@kernel
def _check_changeable(engine: Engine, row: int, command: Command) -> int:
    if not row:
        return refuse(engine, Cause.UNKNOWN_ORDER, 0, 0)
    if engine.orders[row].place == Place.CROSS and command.action == Action.CANCEL:
        return check_none_waiting(engine, engine.contracts[engine.orders[row].contract])
    if not engine.venue_session:
        return 0
    remote = engine.remotes[row]
    if not engine.venue_up:
        return refuse(engine, Cause.VENUE_DOWN, 0, 0)
    if remote.cancel_revision or (remote.replace_revision and command.action == Action.REPLACE):
        return refuse(engine, Cause.CHANGE_PENDING, 0, 0)
    return 0


@kernel
def cancel_order(engine: Engine, command: Command) -> None:
    row = find_by_any_id(engine, command.session, command.id)
    cause = _check_changeable(engine, row, command)
    if cause:
        _reject_change(engine, command, row, cause)
    elif engine.venue_session:
        remote = engine.remotes[row]
        remote.cancel_id, remote.cancel_reason, remote.cancel_ref = command.other_id, Reason.REQUESTED, command.ref
        send_cancel(engine, engine.orders[row])
    else:
        report = end_as_cancelled(engine, engine.orders[row], Reason.REQUESTED)
        report.other_id = command.other_id
        answer(engine, report, Action.CANCEL)


@kernel
def _is_stop_unelected(engine: Engine, order: Order) -> bool:
    return is_stop(order) and (order.place == Place.STOPS or engine.venue_session != 0)


@kernel
def _changes_the_unchangeable(engine: Engine, order: Order, command: Command) -> bool:
    """FIX repeats the whole order in a replace."""
    if (command.side and command.side != order.side) or (command.tif and command.tif != order.tif):
        return True
    if command.kind and command.kind != order.kind and (command.kind != Kind.LIMIT or order.place != Place.BOOK):
        return True
    if command.symbol[0] and not same(command.symbol, engine.contracts[order.contract].symbol):
        return True
    if command.account[0] and not same(command.account, engine.accounts[order.account].name):
        return True
    return command.given & Given.DISPLAY_QTY != 0 and command.display_qty != order.display_qty


@kernel
def _check_new_terms(engine: Engine, order: Order, wanted: Order, command: Command) -> int:
    filled = order.qty - order.leaves
    if (
        command.other_id[0]
        and not same(command.other_id, order.id)
        and find_by_any_id(engine, order.session, command.other_id)
    ):
        return refuse(engine, Cause.DUPLICATE_ID, 0, 0)
    cause = check_qty(engine, wanted, command.qty if command.given & Given.QTY else order.qty)
    if not cause and wanted.qty <= filled:
        return refuse(engine, Cause.QTY_FILLED, wanted.qty, filled)
    wanted.leaves = wanted.qty - filled
    if not cause and command.given & Given.PRICE:
        cause = check_price(engine, wanted, command)
    waits = _is_stop_unelected(engine, order)
    needless_price = waits and order.kind == Kind.STOP and wanted.price_ticks != order.price_ticks
    stop_nanos = order.stop_ticks * engine.contracts[order.contract].tick_nanos
    if (
        not cause
        and command.given & Given.STOP_PRICE
        and (command.other_price_nanos != stop_nanos or not is_stop(order))
    ):
        cause = (
            check_stop(engine, wanted, command.other_price_nanos)
            if waits
            else refuse(engine, Cause.NEEDLESS_STOP_PRICE, 0, 0)
        )
    if not cause and needless_price:
        return refuse(engine, Cause.NEEDLESS_PRICE, 0, 0)
    if not cause and _changes_the_unchangeable(engine, order, command):
        return refuse(engine, Cause.UNCHANGEABLE, 0, 0)
    return cause


@kernel
def _keeps_place(order: Order, qty: int, price_ticks: int, stop_ticks: int) -> bool:
    return qty <= order.qty and price_ticks == order.price_ticks and stop_ticks == order.stop_ticks


@kernel
def _check_replace(engine: Engine, order: Order, wanted: Order, command: Command) -> int:
    contract = engine.contracts[order.contract]
    cause = _check_new_terms(engine, order, wanted, command)
    if not cause and _keeps_place(order, wanted.qty, wanted.price_ticks, wanted.stop_ticks):
        return check_none_waiting(engine, contract) if order.place == Place.CROSS else 0
    if wanted.kind == Kind.MARKET:
        wanted.kind = Kind.LIMIT  # it has rested, and is a limit order now
    if not contract.listed:
        cause = refuse(engine, Cause.UNKNOWN_SYMBOL, 0, 0)
    cause = check_owner(engine, wanted) or cause or check_state(engine, contract, False)
    cause = cause or check_rate(engine, wanted.account, repeat_key(wanted), wanted.price_ticks)
    cause = cause or check_size(engine, wanted, 0)
    if not cause and order.place == Place.CROSS:
        return check_none_waiting(engine, contract)
    cause = cause or check_room(engine, wanted, 0, refills_of(wanted) - refills_of(order))
    return cause or _check_prices(engine, wanted, _is_stop_unelected(engine, order), 0)


@kernel
def change_order(engine: Engine, order: Order, qty: int, price_ticks: int, stop_ticks: int, new_id: Text) -> bool:
    """Give the order its new terms and say so. True if it has lost its place, and is now out of the book."""
    keeps_place = _keeps_place(order, qty, price_ticks, stop_ticks)
    if not keeps_place:
        lift(engine, order)
    lowered_qty = min(order.qty - qty, order.leaves)
    engine.refills -= refills_of(order)
    reduce(engine, order, lowered_qty, max(order.shown_qty - (order.leaves - lowered_qty), 0))
    order.qty, order.price_ticks, order.stop_ticks = order.qty - lowered_qty, price_ticks, stop_ticks
    engine.refills += refills_of(order)
    count_working(engine, order, order.leaves, 0)
    engine.counters.replaced += 1
    report = order_report(engine, order, order.session, Event.REPLACED)
    report.other_id = new_id
    answer(engine, report, Action.REPLACE)
    if new_id[0]:
        remove(engine.order_ids, order.row)
        order.id = new_id
        index_order(engine, order)
    return not keeps_place


@kernel
def replace_order(engine: Engine, command: Command) -> None:
    row = find_by_any_id(engine, command.session, command.id)
    cause = _check_changeable(engine, row, command)
    if cause:
        _reject_change(engine, command, row, cause)
        return
    order, draft = engine.orders[row], blank_order(engine).row
    engine.orders[draft] = order
    wanted = engine.orders[draft]
    wanted.row = draft
    cause = _check_replace(engine, order, wanted, command)
    if cause:
        _reject_change(engine, command, row, consequences(engine, wanted, cause)[0])
    else:
        count_request(engine, order.account, 0, repeat_key(wanted), wanted.price_ticks)
        if order.pair and (wanted.price_ticks != order.price_ticks or wanted.stop_ticks != order.stop_ticks):
            restart_wait(engine, order)
        place = order.place
        if engine.venue_session:
            send_replace(engine, order, wanted, command)
        elif change_order(engine, order, wanted.qty, wanted.price_ticks, wanted.stop_ticks, command.other_id):
            if place == Place.STOPS:
                rest(engine, order, place)
            else:
                enter(engine, order)
    free_order(engine, wanted)

"""An outside venue's fills, busts and corrections. Each counts exactly once, however often and late it is told."""

from kernels.containers.index import MIXER, first, following, hash_number, hash_text, insert, remove
from kernels.market.book import lift, refills_of
from kernels.market.priced_later import bust_legs, drop_final_legs, price_leg
from kernels.market.trades import fill, move_last_price, price_new_legs, print_trade
from kernels.model.codes import MAX_PRICE_TICKS, MAX_QTY, Action, Book, Event, Given, Side, Venue
from kernels.model.events import order_report, publish_report
from kernels.model.lookup import find_contract, find_numbered_order
from kernels.model.messages import Command, Report
from kernels.model.state import Contract, Engine, Order
from kernels.risk.exposure import add_position
from kernels.runtime.compiler import kernel, rare
from kernels.runtime.machine import capped_product, wrapped_product
from kernels.venue.answers import acknowledge_order

EXECUTIONS_KEPT = 1 << 18


@kernel
def _within_range(ticks: int) -> int:
    return max(-MAX_PRICE_TICKS, min(MAX_PRICE_TICKS, ticks))


@kernel
def nearest_ticks(contract: Contract, nanos: int) -> int:
    return _within_range((nanos + contract.tick_nanos // 2) // contract.tick_nanos)


@kernel
def is_repeat(engine: Engine, said: Command) -> bool:
    """Whether the venue has sent this ExecID, with this CumQty, for this order before. From now on it has."""
    if not said.id[0]:
        return False
    seed = wrapped_product(said.number << 8 | said.kind, MIXER) + said.other_qty
    key, index = hash_text(wrapped_product(seed, MIXER), said.id), engine.execution_ids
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


@rare
def _resize(engine: Engine, order: Order, qty: int) -> None:
    counted = not engine.remotes[order.row].finished
    engine.refills -= refills_of(order) * counted
    order.qty = qty
    engine.refills += refills_of(order) * counted


@rare
def _total_ticks(contract: Contract, said: Command) -> int:
    """What the order's fills add up to, by its CumQty and AvgPx."""
    ticks, rest_nanos = divmod(said.other_price_nanos, contract.tick_nanos)
    return _within_range(ticks) * said.other_qty + nearest_ticks(contract, capped_product(rest_nanos, said.other_qty))


@kernel
def _fill_price(contract: Contract, order: Order, said: Command, qty: int) -> int:
    """The stated price; for fills that we never saw, what the average price leaves for them."""
    stated = said.kind == Venue.FILLED and said.given & Given.PRICE != 0
    if said.given & Given.OTHER_PRICE and (qty != said.qty or not stated):
        return _within_range((_total_ticks(contract, said) - order.filled_ticks + qty // 2) // qty)
    return nearest_ticks(contract, said.price_nanos) if stated else order.price_ticks


@kernel
def take_fill(engine: Engine, order: Order, said: Command) -> None:
    """A CumQty is trusted over a LastQty: it exposes a repeat, and makes up for a fill that we never saw."""
    remote, contract, filled = engine.remotes[order.row], engine.contracts[order.contract], order.qty - order.leaves
    qty = said.other_qty - remote.busted_qty - filled if said.other_qty > 0 else said.qty
    if (said.kind == Venue.FILLED and is_repeat(engine, said)) or qty <= 0 or filled + qty > 2 * MAX_QTY:
        return
    if remote.ever_busted and said.kind != Venue.FILLED and said.kind != Venue.CORRECTED and not said.flag:
        return  # an old report, sent again, still counts the busted fill
    acknowledge_order(engine, order)
    price_ticks = _fill_price(contract, order, said, qty)
    if qty > order.leaves or remote.finished:  # the venue's word stands, even beyond what we asked for
        lift(engine, order)
        _resize(engine, order, filled + qty)
        order.leaves = qty
    block = remote.request == Action.BLOCK
    engine.last_trade_id += 1
    fill(engine, order, price_ticks, qty, block)
    if not order.leaves:
        remote.improved = price_ticks != order.price_ticks
        lift(engine, order)
    printed = contract.venue_prints or (remote.partner != 0 and order.side == Side.SELL)
    if not printed or (block and order.side == Side.BUY):
        print_trade(engine, contract, price_ticks, qty, block)
    if not block:
        move_last_price(engine, contract, price_ticks, 0 if printed else qty)
    price_new_legs(engine, contract, 1)


@rare
def _amendment(engine: Engine, order: Order, event: int, qty: int) -> Report:
    """A bust or correction, tied to the order's latest fill of this quantity that its session's log still holds."""
    report = order_report(engine, order, order.session, event)
    reports = engine.sessions[order.session].reports
    for position in range(reports.tail - 1, reports.head - 1, -1):
        earlier = reports[position]
        if earlier.event == Event.FILL and earlier.order_id == order.order_id and earlier.qty >= qty:
            if not report.trade_id or earlier.qty == qty:
                report.trade_id, report.asked = earlier.trade_id, earlier.number
                report.price_nanos = earlier.price_nanos
            if earlier.qty == qty:
                break
    report.qty, report.leaves = qty, 0 if engine.remotes[order.row].finished else order.leaves
    return report


@rare
def _undo(engine: Engine, order: Order, qty: int, said: Command) -> None:
    """What is busted leaves the order's total: it is not offered again."""
    contract, filled = engine.contracts[order.contract], order.qty - order.leaves
    price_ticks = (
        nearest_ticks(contract, said.price_nanos) if said.given & Given.PRICE else order.filled_ticks // filled
    )
    engine.remotes[order.row].ever_busted = True
    _resize(engine, order, order.qty - qty)
    order.filled_ticks -= qty * price_ticks
    if contract.book != Book.OUTRIGHT:
        bust_legs(engine, engine.contracts[contract.future], order.order_id, qty)
        if contract.far_future:
            bust_legs(engine, engine.contracts[contract.far_future], order.order_id, qty)
        return
    add_position(engine, order.holding, -order.side * qty, -order.side * qty, -order.side * qty * price_ticks, 0)
    report = _amendment(engine, order, Event.BUSTED, qty)
    report.price_nanos = price_ticks * contract.tick_nanos
    publish_report(engine, report)


@rare
def take_bust(engine: Engine, order: Order, said: Command) -> None:
    remote, filled = engine.remotes[order.row], order.qty - order.leaves
    qty = min(said.qty, filled)
    if qty > 0 and not is_repeat(engine, said):
        if said.other_qty - remote.busted_qty >= filled:  # this venue leaves a busted fill in CumQty
            remote.busted_qty += qty
        _undo(engine, order, qty, said)


@rare
def _correct(engine: Engine, order: Order, said: Command) -> None:
    """Bring an ordinary order's fills to the corrected CumQty and AvgPx."""
    contract, remote = engine.contracts[order.contract], engine.remotes[order.row]
    if said.other_qty <= 0 or remote.busted_qty:
        return
    if said.other_qty < order.qty - order.leaves:
        _undo(engine, order, order.qty - order.leaves - said.other_qty, said)
    else:
        take_fill(engine, order, said)
    change_ticks = _total_ticks(contract, said) - order.filled_ticks if said.given & Given.OTHER_PRICE else 0
    if change_ticks and said.given & Given.PRICE:
        order.filled_ticks += change_ticks
        add_position(engine, order.holding, 0, 0, order.side * change_ticks, 0)
        report = _amendment(engine, order, Event.PRICED, said.qty)
        report.price_nanos, report.correction = said.price_nanos, True
        publish_report(engine, report)


@rare
def _price_one_leg(engine: Engine, future: Contract, said: Command) -> None:
    for priced in (False, True):
        for position in range(future.legs.head, future.legs.tail):
            leg = future.legs[position]
            changes = not leg.priced or leg.base_nanos + leg.offset_nanos != said.price_nanos
            if leg.order_id == said.number and leg.qty == said.qty and leg.priced == priced and changes:
                price_leg(engine, leg, said.price_nanos - leg.offset_nanos)
                drop_final_legs(engine, future)
                return


@rare
def take_correction(engine: Engine, said: Command) -> None:
    """The venue has corrected a fill, or given one leg of a Rule 524 trade its price."""
    if not said.number or is_repeat(engine, said):
        return
    order = engine.orders[find_numbered_order(engine, said.number)]
    row = find_contract(engine, said.symbol) or order.contract
    if order.order_id and engine.contracts[order.contract].book == Book.OUTRIGHT:
        _correct(engine, order, said)
    elif row and said.given & Given.PRICE:
        _price_one_leg(engine, engine.contracts[engine.contracts[row].future], said)

"""Account limits. Each holds for the account and, on their sums, for its parents."""

from kernels.containers.ring import extend, length
from kernels.model.causes import Cause
from kernels.model.codes import SECOND_NS, Book, Side, Standing
from kernels.model.events import refuse
from kernels.model.state import Account, Engine, Exposure, Order
from kernels.risk.accounts import is_within
from kernels.risk.exposure import worst_position
from kernels.runtime.compiler import kernel, rare
from kernels.runtime.machine import LARGEST, capped_product


@kernel
def _requests_this_second(engine: Engine, account: Account) -> int:
    tallies = account.tallies
    while length(tallies) and tallies[tallies.head].time_ns <= engine.now_ns - SECOND_NS:
        tallies.head += 1
    return account.requests - tallies[tallies.head].before if length(tallies) else 0


@kernel
def repeat_key(order: Order) -> int:
    return (order.contract << 32 | order.qty) * order.side


@kernel
def count_request(engine: Engine, row: int, counted: int, key: int, price_ticks: int) -> None:
    """Use a slot of the account and its parents, but for those that `counted`, the other side's account, has used."""
    while row and not is_within(engine, counted, row):
        account = engine.accounts[row]
        tallies = account.tallies
        if not _requests_this_second(engine, account) or tallies[tallies.tail - 1].time_ns != engine.now_ns:
            tally = tallies[extend(tallies)]
            tally.time_ns, tally.before = engine.now_ns, account.requests
        account.requests += 1
        repeated = account.repeat_key == key and account.repeat_ticks == price_ticks
        account.repeats = account.repeats + 1 if repeated else 1
        account.repeat_key, account.repeat_ticks = key, price_ticks
        row = account.parent


@kernel
def _sooner(engine: Engine, found: int, cause: int, asked: int, limit: int) -> int:
    """Of an account's and its parents' failures, the answer is the one that the gate lists first."""
    return refuse(engine, cause, asked, limit) if asked > limit and (not found or cause < found) else found


@kernel
def check_rate(engine: Engine, row: int, key: int, price_ticks: int) -> int:
    found = 0
    while row:
        account = engine.accounts[row]
        requests = _requests_this_second(engine, account)
        found = _sooner(engine, found, Cause.RATE_LIMIT, requests + 1, account.max_orders_per_second)
        if key and account.repeat_key == key and account.repeat_ticks == price_ticks:
            found = _sooner(engine, found, Cause.REPEAT_LIMIT, min(account.repeats, requests) + 1, account.max_repeats)
        row = account.parent
    return found


@kernel
def _check_position(engine: Engine, found: int, exposure: Exposure, side: int, added_qty: int) -> int:
    account = engine.accounts[exposure.account]
    working = (exposure.working_buys if side == Side.BUY else exposure.working_sells) + added_qty
    position = side * exposure.position
    if account.standing == Standing.REDUCE_ONLY:
        found = _sooner(engine, found, Cause.REDUCE_ONLY, working, max(-position, 0))
    found = _sooner(engine, found, Cause.MAX_POSITION, position + working, exposure.max_position)
    raised_qty = position + working - worst_position(exposure)
    added_micros = capped_product(raised_qty, engine.products[exposure.product].margin_micros)
    if added_micros > 0:
        margin_micros = account.margin_micros + added_micros
        found = _sooner(engine, found, Cause.CREDIT_LIMIT, margin_micros, account.credit_limit_micros)
    return found


@kernel
def check_size(engine: Engine, order: Order, added_orders: int) -> int:
    """The limits on an order as it would be, of which `counted_qty` is in its account's totals already."""
    contract = engine.contracts[order.contract]
    future = engine.contracts[contract.future]
    price_ticks = order.price_ticks if contract.book == Book.OUTRIGHT else future.mark_ticks
    notional_micros = capped_product(order.qty * abs(price_ticks), future.tick_value_micros)
    found = 0
    row = engine.holdings[order.holding].exposure
    while row:
        exposure = engine.exposures[row]
        account = engine.accounts[exposure.account]
        found = _sooner(engine, found, Cause.MAX_ORDER_QTY, order.qty, account.max_order_qty)
        found = _sooner(engine, found, Cause.MAX_ORDER_NOTIONAL, notional_micros, account.max_order_notional_micros)
        if added_orders >= 0:
            open_orders = account.open_orders + added_orders
            found = _sooner(engine, found, Cause.MAX_OPEN_ORDERS, open_orders, account.max_open_orders)
        if not contract.far_future:
            found = _check_position(engine, found, exposure, order.side, order.leaves - order.counted_qty)
        row = exposure.parent
    return found


@rare
def check_triggers(engine: Engine, row: int) -> int:
    while row:
        account = engine.accounts[row]
        if account.max_triggers != LARGEST and account.triggers >= account.max_triggers:
            return refuse(engine, Cause.TRIGGER_LIMIT, account.triggers + 1, account.max_triggers)
        row = account.parent
    return 0


@rare
def count_trigger(engine: Engine, row: int) -> None:
    while row:
        holding = engine.holdings[row]
        holding.triggers += 1
        engine.accounts[holding.account].triggers += 1
        row = holding.parent

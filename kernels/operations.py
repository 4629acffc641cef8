"""An operator's commands (Rule 579). The edge has checked their names and values against the config."""

from kernels.market.day import carry_settlement, end_day, start_new_day
from kernels.market.halts import follow_phase
from kernels.market.priced_later import NO_FIXING, apply_fixing, bust_legs, find_fixing, fixing_for
from kernels.market.special import refresh_group, refresh_limits
from kernels.market.sweeps import set_standing, sweep_book
from kernels.model.causes import Cause
from kernels.model.codes import Action, Book, Event, Reason, Setting
from kernels.model.events import acknowledge, answer, refuse, rejection
from kernels.model.lookup import find_account, find_contract, find_numbered_order, find_product
from kernels.model.messages import Command
from kernels.model.state import Account, Contract, Engine
from kernels.orders.gate import to_ticks, why_no_account
from kernels.risk.accounts import account_for, exposure_for, find_exposure, has_room
from kernels.risk.loss import UNKNOWN_LOSS, check_at_next_second
from kernels.runtime.compiler import kernel, rare
from kernels.venue.reports import release


@kernel
def _is_named(engine: Engine, contract: Contract, command: Command, product: int) -> bool:
    """A command with `flag` names a product, which takes in its associated products; else it names one book."""
    if not command.flag:
        return contract.row == find_contract(engine, command.symbol)
    named = contract.product == product or engine.products[contract.product].primary == product
    return contract.listed and (named or not command.symbol[0])


@kernel
def _set_dynamic_limits(engine: Engine, contract: Contract, command: Command) -> None:
    product = engine.products[contract.product]
    if command.flag and not product.option:
        product.millionths = command.qty
    contract.given_variant_ticks = 0 if command.flag else max(command.price_nanos // contract.tick_nanos, 1)
    refresh_limits(engine, contract)


@rare
def _apply_to_books(engine: Engine, command: Command) -> None:
    product = find_product(engine, command.symbol) if command.flag else 0
    for row in range(1, engine.contracts.used):
        contract = engine.contracts[row]
        if not _is_named(engine, contract, command, product):
            continue
        if command.action == Action.SET_DYNAMIC_LIMITS:
            _set_dynamic_limits(engine, contract, command)
        else:
            contract.halts[Reason.OPERATOR] += command.action == Action.HALT and not contract.operator_halt
            contract.operator_halt = command.action == Action.HALT
            follow_phase(engine, contract)


@rare
def _new_day(engine: Engine, command: Command) -> None:
    """Every book's day ends before any begins, as a book takes its special limits' level from its lead month."""
    product = find_product(engine, command.symbol)
    for begins in (False, True):
        for row in range(1, engine.contracts.used):
            contract = engine.contracts[row]
            if not _is_named(engine, contract, command, product) or contract.day_closed:
                continue
            if begins:
                start_new_day(engine, contract)
            else:
                end_day(engine, contract)


@rare
def _set_product(engine: Engine, command: Command) -> None:
    product = engine.products[find_product(engine, command.symbol)]
    if command.kind == Setting.LEAD:
        product.lead = find_contract(engine, command.account) or product.lead
    elif command.kind == Setting.BAND:
        product.band_ticks = command.qty
    elif command.kind == Setting.VELOCITY:
        product.velocity_ticks, product.velocity_window_ns = command.qty, command.other_qty
        product.velocity_pause_ns = command.until_ns
    else:
        product.special_limits_ticks[command.number] = command.qty
    if not command.more:
        refresh_group(engine, engine.products[product.primary])


@kernel
def _set_by_product(engine: Engine, row: int, command: Command) -> None:
    account = engine.accounts[row]
    product = find_product(engine, command.symbol) if command.symbol[0] else 0
    if command.symbol[0] and not (product and (find_exposure(engine, row, product) or has_room(engine))):
        return  # without a row, the account cannot trade the product at all
    if not product and command.kind == Setting.MAX_POSITION:
        account.max_position = command.qty
    elif not product:
        account.every_product = command.qty != 0
    exposure_row = exposure_for(engine, row, product) if product else account.first_exposure
    while exposure_row:
        exposure = engine.exposures[exposure_row]
        if command.kind == Setting.MAX_POSITION:
            exposure.max_position = command.qty
        else:
            exposure.permitted = command.qty != 0
        exposure_row = 0 if product else exposure.next_of_account


@kernel
def _set_limit(account: Account, setting: int, value: int) -> None:
    if setting == Setting.CROSS_CONSENT:
        account.cross_consent = value != 0
    elif setting == Setting.MAX_ORDER_QTY:
        account.max_order_qty = value
    elif setting == Setting.MAX_ORDER_NOTIONAL:
        account.max_order_notional_micros = value
    elif setting == Setting.MAX_OPEN_ORDERS:
        account.max_open_orders = value
    elif setting == Setting.CREDIT_LIMIT:
        account.credit_limit_micros = value
    elif setting == Setting.MAX_ORDERS_PER_SECOND:
        account.max_orders_per_second = value
    elif setting == Setting.MAX_REPEATS:
        account.max_repeats = value
    elif setting == Setting.MAX_TRIGGERS:
        account.max_triggers = value
    elif setting == Setting.MAX_LOSS:
        account.max_loss_micros, account.loss_bound_micros = value, UNKNOWN_LOSS


@rare
def _set_account(engine: Engine, target: int, command: Command) -> None:
    """A change to the "*" entry is a change to all its copies."""
    for row in range(1, engine.accounts.used) if target == engine.any_account else range(target, target + 1):
        if row != target and engine.accounts[row].template != target:
            continue
        if command.kind == Setting.STATE:
            set_standing(engine, row, command.qty, Reason.OPERATOR)
        elif command.kind == Setting.MAX_POSITION or command.kind == Setting.PRODUCTS:
            _set_by_product(engine, row, command)
        else:
            _set_limit(engine.accounts[row], command.kind, command.qty)
    check_at_next_second(engine)


@kernel
def _check_price(engine: Engine, future: Contract, command: Command) -> int:
    if command.kind == Book.TAS:
        return to_ticks(engine, future, command.price_nanos)[0]
    position = find_fixing(future, command.kind, command.account, command.date)
    if command.flag and (position == NO_FIXING or engine.now_ns >= future.fixings[position].correctable_until_ns):
        return refuse(engine, Cause.NO_CORRECTION, 0, 0)
    return 0


@rare
def _set_price(engine: Engine, future: Contract, command: Command) -> None:
    fixing = fixing_for(future, command.kind, command.account, command.date)
    fixing.price_nanos = command.price_nanos
    fixing.correctable_until_ns = fixing.correctable_until_ns or command.until_ns
    apply_fixing(engine, future, fixing, command.date, command.flag)
    if command.kind == Book.TAS and command.date == future.trade_date:
        if future.day_closed:
            carry_settlement(engine, future, command.price_nanos // future.tick_nanos)
        else:
            future.given_settlement_ticks = command.price_nanos // future.tick_nanos


@rare
def _declare_disruption(engine: Engine, future: Contract) -> None:
    for row in range(1, engine.contracts.used):
        book = engine.contracts[row]
        if book.future == future.row and book.book == Book.TACO:
            sweep_book(engine, book, Reason.DISRUPTION, False)
    bust_legs(engine, future, 0, 0)


@kernel
def _find_target(engine: Engine, command: Command) -> tuple[int, int]:
    """A cause, or the row that the command is about. A journal may be replayed under a config that lacks it."""
    if command.action == Action.SET_ACCOUNT:
        row = find_account(engine, command.account) or account_for(engine, command.account)
        return (0 if row else why_no_account(engine, command.account)), row
    if command.action == Action.RELEASE_ORDER:
        row = find_numbered_order(engine, command.number)
        return (0 if row and not engine.remotes[row].finished else Cause.UNKNOWN_ORDER), row
    if command.action == Action.CLOCK or not command.symbol[0]:
        return 0, 0
    by_product = command.action == Action.SET_PRODUCT or (command.flag and command.action != Action.SET_PRICE)
    row = find_product(engine, command.symbol) if by_product else find_contract(engine, command.symbol)
    if row and command.action == Action.SET_PRICE:
        return _check_price(engine, engine.contracts[row], command), row
    return (0 if row else Cause.UNKNOWN_SYMBOL), row


@rare
def operate(engine: Engine, command: Command) -> None:
    cause, row = _find_target(engine, command)
    if cause:
        if command.session and not command.more:
            answer(engine, rejection(engine, command, Event.REJECTED, cause), command.action)
        return
    acknowledge(engine, command, 0)
    if command.action == Action.SET_ACCOUNT:
        _set_account(engine, row, command)
    elif command.action == Action.SET_PRODUCT:
        _set_product(engine, command)
    elif command.action == Action.SET_PRICE:
        _set_price(engine, engine.contracts[row], command)
    elif command.action == Action.DECLARE_DISRUPTION:
        _declare_disruption(engine, engine.contracts[row])
    elif command.action == Action.RELEASE_ORDER:
        release(engine, engine.orders[row], command)
    elif command.action == Action.NEW_DAY:
        _new_day(engine, command)
    elif command.action != Action.CLOCK:
        _apply_to_books(engine, command)

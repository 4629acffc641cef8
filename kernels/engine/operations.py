"""An operator's commands (Rule 579). The edge has checked their names and values against the config."""

from kernels.book.priced_later import NO_FIXING, apply_fixing, bust_legs, find_fixing, fixing_for
from kernels.gate.checks import to_ticks, why_no_account
from kernels.market.day import carry_settlement, end_day, start_new_day
from kernels.market.halts import follow_phase
from kernels.market.special import refresh_group, refresh_limits
from kernels.market.sweeps import set_standing, sweep_book
from kernels.model.causes import Cause
from kernels.model.codes import Action, Book, Event, Reason, Setting
from kernels.model.events import acknowledge, answer, refuse, rejection
from kernels.model.lookup import find_account, find_contract, find_numbered_order, find_product
from kernels.model.messages import Command
from kernels.model.state import Account, Contract, Engine
from kernels.model.views import AccountSetting, BookChange, GivenPrice, ProductSetting, VenueReport
from kernels.risk.accounts import account_for, exposure_for, find_exposure, has_room
from kernels.risk.limits import KEYS
from kernels.risk.loss import check_at_next_second, forget_loss
from kernels.route import route
from kernels.runtime.compiler import kernel, rare
from kernels.runtime.literals import ensure
from kernels.runtime.machine import set_word, view_as
from kernels.runtime.tables import lookup
from kernels.venue.reports import release

_NO_LIMITS = (
    *(Setting.LEAD, Setting.BAND, Setting.VELOCITY, Setting.SPECIAL_LIMIT),
    *(Setting.STATE, Setting.CROSS_CONSENT, Setting.MAX_POSITION, Setting.PRODUCTS),
)
_limit_offset = lookup(
    Setting, dict.fromkeys(_NO_LIMITS, 0) | {key.setting: getattr(Account, key.field).offset for key in KEYS}
)


@rare
def _is_taken(engine: Engine, command: Command, cause: int) -> bool:
    """Answer it. A journal may be replayed under a config that lacks what it names."""
    if not cause:
        acknowledge(engine, command, 0)
    elif command.session and not command.more:
        answer(engine, rejection(engine, command, Event.REJECTED, cause), command.action)
    return not cause


@rare
def _names_a_book(engine: Engine, command: Command, by_product: bool) -> bool:
    row = find_product(engine, command.symbol) if by_product else find_contract(engine, command.symbol)
    return _is_taken(engine, command, Cause.UNKNOWN_SYMBOL if command.symbol[0] and not row else 0)


@kernel
def _is_named(engine: Engine, contract: Contract, command: BookChange, product: int) -> bool:
    if not command.names_product:
        return contract.row == find_contract(engine, command.symbol)
    named = contract.product == product or engine.products[contract.product].primary == product
    return contract.listed and (named or not command.symbol[0])


@kernel
def _set_dynamic_limits(engine: Engine, contract: Contract, command: BookChange) -> None:
    product = engine.products[contract.product]
    if command.names_product and not product.option:
        product.millionths = command.millionths
    contract.given_variant_ticks = 0 if command.names_product else max(command.variant_nanos // contract.tick_nanos, 1)
    refresh_limits(engine, contract)


@rare
def _apply_to_books(engine: Engine, command: BookChange) -> None:
    product = find_product(engine, command.symbol) if command.names_product else 0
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
def _new_day(engine: Engine, command: BookChange) -> None:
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
def _set_product(engine: Engine, command: ProductSetting) -> None:
    product = engine.products[find_product(engine, command.product)]
    if command.setting == Setting.LEAD:
        product.lead = find_contract(engine, command.lead) or product.lead
    elif command.setting == Setting.BAND:
        product.band_ticks = command.ticks
    elif command.setting == Setting.VELOCITY:
        product.velocity_ticks, product.velocity_window_ns = command.ticks, command.window_ns
        product.velocity_pause_ns = command.pause_ns
    else:
        ensure(command.setting == Setting.SPECIAL_LIMIT, "every setting of a product is known")
        product.special_limits_ticks[command.level] = command.ticks
    if not command.more:
        refresh_group(engine, engine.products[product.primary])


@kernel
def _set_by_product(engine: Engine, row: int, command: AccountSetting) -> None:
    account = engine.accounts[row]
    product = find_product(engine, command.product) if command.product[0] else 0
    if command.product[0] and not (product and (find_exposure(engine, row, product) or has_room(engine))):
        return  # without a row, the account cannot trade the product at all
    if not product and command.setting == Setting.MAX_POSITION:
        account.max_position = command.value
    elif not product:
        account.every_product = command.value != 0
    exposure_row = exposure_for(engine, row, product) if product else account.first_exposure
    while exposure_row:
        exposure = engine.exposures[exposure_row]
        if command.setting == Setting.MAX_POSITION:
            exposure.max_position = command.value
        else:
            exposure.permitted = command.value != 0
        exposure_row = 0 if product else exposure.next_of_account


@kernel
def _set_limit(engine: Engine, account: Account, setting: int, value: int) -> None:
    if setting == Setting.CROSS_CONSENT:
        account.cross_consent = value != 0
        return
    ensure(_limit_offset(setting) > 0, "every setting of an account is known")
    set_word(account, _limit_offset(setting), value)
    if setting == Setting.MAX_LOSS:
        forget_loss(engine, account)


@rare
def _set_account(engine: Engine, target: int, command: AccountSetting) -> None:
    """A change to the "*" entry is a change to all its copies."""
    for row in range(1, engine.accounts.used) if target == engine.any_account else range(target, target + 1):
        if row != target and engine.accounts[row].template != target:
            continue
        if command.setting == Setting.STATE:
            set_standing(engine, row, command.value, Reason.OPERATOR)
        elif command.setting == Setting.MAX_POSITION or command.setting == Setting.PRODUCTS:
            _set_by_product(engine, row, command)
        else:
            _set_limit(engine, engine.accounts[row], command.setting, command.value)
    check_at_next_second(engine)


@kernel
def _check_price(engine: Engine, future: Contract, command: GivenPrice) -> int:
    if command.book == Book.TAS:
        return to_ticks(engine, future, command.price_nanos)[0]
    position = find_fixing(future, command.book, command.name, command.date)
    if command.corrects and (position == NO_FIXING or engine.now_ns >= future.fixings[position].correctable_until_ns):
        return refuse(engine, Cause.NO_CORRECTION, 0, 0)
    return 0


@rare
def _set_price(engine: Engine, future: Contract, command: GivenPrice) -> None:
    fixing = fixing_for(future, command.book, command.name, command.date)
    fixing.price_nanos = command.price_nanos
    fixing.correctable_until_ns = fixing.correctable_until_ns or command.correctable_until_ns
    apply_fixing(engine, future, fixing, command.date, command.corrects)
    if command.book == Book.TAS and command.date == future.trade_date:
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


@rare
def move_clock(engine: Engine, command: Command) -> None:
    """Its time stamp has done that."""
    acknowledge(engine, command, 0)


@rare
def change_books(engine: Engine, command: BookChange) -> None:
    if _names_a_book(engine, view_as(Command, command), command.names_product):
        _apply_to_books(engine, command)


@rare
def new_day(engine: Engine, command: BookChange) -> None:
    if _names_a_book(engine, view_as(Command, command), command.names_product):
        _new_day(engine, command)


@rare
def set_product(engine: Engine, command: ProductSetting) -> None:
    if _names_a_book(engine, view_as(Command, command), True):
        _set_product(engine, command)


@rare
def declare_disruption(engine: Engine, command: BookChange) -> None:
    if _names_a_book(engine, view_as(Command, command), False):
        _declare_disruption(engine, engine.contracts[find_contract(engine, command.symbol)])


@rare
def set_price(engine: Engine, command: GivenPrice) -> None:
    future = engine.contracts[find_contract(engine, command.symbol)]
    if _is_taken(
        engine, view_as(Command, command), _check_price(engine, future, command) if future.row else Cause.UNKNOWN_SYMBOL
    ):
        _set_price(engine, future, command)


@rare
def set_account(engine: Engine, command: AccountSetting) -> None:
    row = find_account(engine, command.account) or account_for(engine, command.account)
    if _is_taken(engine, view_as(Command, command), 0 if row else why_no_account(engine, command.account)):
        _set_account(engine, row, command)


@rare
def release_order(engine: Engine, command: VenueReport) -> None:
    row = 0 if route.has_the_books(engine) else find_numbered_order(engine, command.order_id)
    if _is_taken(
        engine, view_as(Command, command), 0 if row and not engine.remotes[row].finished else Cause.UNKNOWN_ORDER
    ):
        release(engine, engine.orders[row], command)

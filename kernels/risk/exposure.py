"""Keeping each account's and each parent's totals equal to what its orders and fills add up to."""

from kernels.model.codes import Book, Phase, Side
from kernels.model.state import Account, Contract, Engine, Exposure, Order
from kernels.risk.loss import capped_sum, forget_loss, loss_ticks_of, note_trade
from kernels.runtime.compiler import kernel, rare
from kernels.runtime.machine import LARGEST, capped_product

MOST_MICROS = LARGEST // 2  # where `capped_sum` and `capped_product` stop


@kernel
def worst_position(exposure: Exposure) -> int:
    return max(exposure.position + exposure.working_buys, exposure.working_sells - exposure.position)


@rare
def _recount_margin(engine: Engine, account: Account) -> None:
    account.margin_micros = 0
    row = account.first_exposure
    while row:
        exposure = engine.exposures[row]
        margin_micros = capped_product(worst_position(exposure), engine.products[exposure.product].margin_micros)
        account.margin_micros = capped_sum(account.margin_micros, margin_micros)
        row = exposure.next_of_account


@kernel
def _shift(engine: Engine, exposure: Exposure, position: int, side: int, working: int) -> None:
    before = worst_position(exposure)
    exposure.position += position
    exposure.working_buys += working if side == Side.BUY else 0
    exposure.working_sells += working if side == Side.SELL else 0
    account = engine.accounts[exposure.account]
    if account.margin_micros == MOST_MICROS:  # the true sum is lost, so nothing can be taken off it
        _recount_margin(engine, account)
        return
    added_micros = capped_product(worst_position(exposure) - before, engine.products[exposure.product].margin_micros)
    account.margin_micros = min(account.margin_micros + added_micros, MOST_MICROS)


@kernel
def count_working(engine: Engine, order: Order, qty: int, orders: int) -> None:
    """From now on the order counts as `qty`; `orders` is its change to the number of working orders."""
    change = 0 if engine.contracts[order.contract].far_future else qty - order.counted_qty  # a spread nets to nothing
    order.counted_qty = qty
    row = engine.holdings[order.holding].exposure
    while row:
        exposure = engine.exposures[row]
        _shift(engine, exposure, 0, order.side, change)
        engine.accounts[exposure.account].open_orders += orders
        row = exposure.parent


@kernel
def add_position(engine: Engine, row: int, bought: int, priced: int, cost_ticks: int, cash_micros: int) -> None:
    """The holding's position grows by `bought`, and its priced part by `priced` at a total of `cost_ticks`."""
    contract = engine.contracts[engine.holdings[row].contract]
    loss_ticks = capped_sum(cost_ticks - priced * contract.mark_ticks, 0)
    loss_micros = capped_product(loss_ticks, contract.tick_value_micros)
    while row:
        holding = engine.holdings[row]
        holding.loss_ticks = capped_sum(loss_ticks_of(holding, contract), loss_ticks)
        holding.mark_ticks = contract.mark_ticks
        holding.position += bought
        holding.unpriced += bought - priced
        holding.cash_micros = capped_sum(holding.cash_micros, cash_micros)
        _shift(engine, engine.exposures[holding.exposure], 0 if contract.phase == Phase.EXPIRED else bought, 0, 0)
        note_trade(engine, holding.account, holding.position - holding.unpriced, capped_sum(loss_micros, -cash_micros))
        row = holding.parent


@rare
def count_positions(engine: Engine, contract: Contract, sign: int) -> None:
    """With a sign of -1, the contract's positions stop counting toward their accounts' limits."""
    row = contract.first_holding
    while row:
        holding = engine.holdings[row]
        _shift(engine, engine.exposures[holding.exposure], sign * holding.position, 0, 0)
        row = holding.next_of_contract


@rare
def _carry_holdings(engine: Engine, contract: Contract) -> None:
    row = contract.first_holding
    while row:
        holding = engine.holdings[row]
        account = engine.accounts[holding.account]
        holding.mark_ticks = contract.settlement_ticks
        account.triggers -= holding.triggers
        holding.loss_ticks = holding.cash_micros = holding.triggers = 0
        forget_loss(engine, account)
        row = holding.next_of_contract


@rare
def start_holdings_day(engine: Engine, contract: Contract) -> None:
    """Positions are carried at the settlement, and the day's loss and triggers in this contract start again.

    So they do in the product's expired months, which have no day of their own to come.
    """
    _carry_holdings(engine, contract)
    row = engine.products[engine.products[contract.product].primary].first_in_group
    while row and contract.book == Book.OUTRIGHT:
        other = engine.contracts[row]
        if other.product == contract.product and other.phase == Phase.EXPIRED:
            _carry_holdings(engine, other)
        row = other.next_in_group


@rare
def recount_margins(engine: Engine) -> None:
    for row in range(1, engine.accounts.used):
        _recount_margin(engine, engine.accounts[row])
        forget_loss(engine, engine.accounts[row])

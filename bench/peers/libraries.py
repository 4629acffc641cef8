"""The peers that are called from Python: openpit, a risk gate in Rust, and liquibook, an order book in C++.

Their orders are built before the clock starts, so only their calls are timed.
"""

import datetime
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from bench.errors import Failed, Missing
from bench.flows.flow import Flow
from bench.flows.market import MAX_ORDER_NOTIONAL, MAX_ORDER_QTY, MAX_ORDERS_PER_SECOND, TICK_NANOS
from gateway.units import format_price
from kernels.model.codes import Action, Event, Side, Tif

Turn = Callable[[], float]  # gives nanoseconds for each order
OPENPIT_ORDERS = 20_000


def _openpit_engine(accounts: int) -> Any:
    import openpit
    from openpit.param import AccountId, Quantity, Volume
    from openpit.pretrade import policies

    size = policies.OrderSizeLimit(max_quantity=Quantity(MAX_ORDER_QTY), max_notional=Volume(MAX_ORDER_NOTIONAL))
    rate = policies.RateLimit(max_orders=MAX_ORDERS_PER_SECOND, window=datetime.timedelta(seconds=1))
    rates = [policies.RateLimitAccountBarrier(rate, AccountId.from_int(number)) for number in range(accounts)]
    return (
        openpit.Engine.builder()
        .no_sync()
        .builtin(policies.build_order_validation())
        .builtin(policies.build_order_size_limit().broker_barrier(policies.OrderSizeBrokerBarrier(limit=size)))
        .builtin(policies.build_rate_limit().account_barriers(*rates))
        .build()
    )


def openpit_turn(flow: Flow) -> Turn:
    try:
        import openpit
        from openpit import param
    except ImportError:
        raise Missing("pip install openpit") from None
    commands = flow.commands
    commands = commands[(commands["action"] == Action.ORDER) & (commands["qty"] > 0) & (commands["price_nanos"] > 0)]
    commands = commands[:OPENPIT_ORDERS]
    if not len(commands):
        raise Missing("the flow has no order at a price above zero")
    names, accounts = np.unique(commands["account"], return_inverse=True)
    orders = []
    for account, row in zip(
        accounts.tolist(), commands[["symbol", "side", "qty", "price_nanos"]].tolist(), strict=True
    ):
        symbol, side, qty, price_nanos = row
        operation = openpit.OrderOperation(
            instrument=openpit.Instrument(symbol.decode(), "USD"),
            account_id=param.AccountId.from_int(account),
            side=param.Side.BUY if side == Side.BUY else param.Side.SELL,
            trade_amount=param.TradeAmount.quantity(str(qty)),
            price=param.Price(format_price(price_nanos)),
        )
        orders.append(openpit.Order(operation=operation))
    check, oversized = _openpit_engine(len(names)).execute_pre_trade, np.sum(commands["qty"] > MAX_ORDER_QTY)

    def turn() -> float:
        refused, began_ns = 0, time.perf_counter_ns()
        for order in orders:
            result = check(order=order)
            if result.ok:
                result.reservation.commit()
            else:
                refused += 1
        spent_ns = time.perf_counter_ns() - began_ns
        if refused != oversized:
            raise Failed(f"openpit refused {refused:,} orders, not {oversized:,}")
        return spent_ns / len(orders)

    return turn


def _liquibook_calls(rows: list[Any], books: dict[bytes, Any]) -> list[tuple[Any, tuple[Any, ...]]]:
    import liquibook

    orders, calls = {}, list[tuple[Any, tuple[Any, ...]]]()
    for action, order_id, symbol, side, qty, price_nanos, tif in rows:
        book, price_ticks = books[symbol], price_nanos // TICK_NANOS
        if action == Action.ORDER:
            conditions = liquibook.oc_immediate_or_cancel if tif == Tif.IOC else 0
            order = orders[order_id] = liquibook.SimpleOrder(side == Side.BUY, price_ticks, qty, 0, conditions)
            order.accept()
            calls.append((book.add, (order, conditions)))
        elif action == Action.CANCEL:
            calls.append((book.cancel, (orders[order_id],)))
        else:  # the book finds an order by the price that the order itself gives
            calls += [(book.replace, (orders[order_id], 0, price_ticks)), (orders[order_id].replace, (0, price_ticks))]
    return calls


def liquibook_turn(flow: Flow) -> Turn:
    """It is given what our gate lets through, and must first fill as much as we do."""
    try:
        import liquibook
    except ImportError:
        raise Missing("pip install liquibook==2.0.1") from None
    if not flow.repeats:
        raise Missing("it runs only the generated flow, as it has no auctions or protected prices")
    fields = ["action", "id", "symbol", "side", "qty", "price_nanos", "tif"]
    rows = flow.commands[flow.answers.events != Event.REJECTED][fields].tolist()

    def turn(listener: Any = None) -> float:
        books = {symbol: liquibook.liquibook_book_OrderBook() for symbol in {row[2] for row in rows}}
        for book in books.values() if listener else ():
            book.set_order_listener(listener)
        calls, began_ns = _liquibook_calls(rows, books), time.perf_counter_ns()
        for call, arguments in calls:
            call(*arguments)
        return (time.perf_counter_ns() - began_ns) / len(rows)

    fills: list[int] = []
    ignored = ("on_accept", "on_reject", "on_cancel", "on_cancel_reject", "on_replace", "on_replace_reject")
    methods: dict[str, Any] = dict.fromkeys(ignored, lambda *_: None)
    methods["on_fill"] = lambda _, order, other, qty, price: fills.append(qty)
    turn(type("Listener", (liquibook.OrderListener,), methods)())
    if 2 * sum(fills) != flow.answers.filled_qty.sum():
        raise Failed(f"liquibook traded {sum(fills):,} lots, and we {flow.answers.filled_qty.sum() // 2:,}")
    return turn

"""The close, the settlement and the next day."""

from fractions import Fraction
from math import floor

from tests.twin import halts, later, matching, prices


def nearest(ticks):
    return floor(ticks + Fraction(1, 2))


def close(world, book, for_good=False):
    for order in [order for order in world.working if order.book is book and (for_good or order.tif != "gtc")]:
        matching.cancel(world, order, "expired")
    book.halt_until, book.day_over, book.cross = 0, True, None
    if book.kind == "outright" and book.next_settlement is None:
        day = book.step
        trades = [(price, qty) for time, price, qty in book.day_trades if day.settle_start_ns <= time < day.settle_end_ns]
        volume = sum(qty for _, qty in trades)
        book.next_settlement = nearest(Fraction(sum(p * q for p, q in trades), volume)) if trades else book.last
        later.fix(world, book, ("tas", "", book.trade_date), book.nanos(book.next_settlement))


def take_settlement(world, book, ticks):
    book.settlement = book.last = ticks
    for lot in world.lots:
        if lot.future is book:
            lot.nanos = 0 if lot.floating else book.nanos(ticks)


def begin(world, book):
    take_settlement(world, book, book.next_settlement or 0)
    book.next_settlement = book.given_variant = None
    book.day_over, book.day_trades, book.prints, book.rfqs, book.first_orders = False, [], [], [], {}
    for account in world.accounts.values():
        account.triggers = [where for where in account.triggers if where is not book]
    if book is book.product.lead:
        book.product.level, book.product.step, book.product.step_due = 0, None, None


def follow(world, steps):
    """The calendar's steps of one instant."""
    for step in steps:
        book = world.books[step.symbol]
        if step.phase in ("closed", "expired"):
            close(world, book, for_good=step.phase == "expired")
        elif book.day_over:
            begin(world, book)
        book.step = step
        if step.phase != "pre_open":
            book.trade_date = step.trade_date
    for product in world.products.values():
        months = [world.books[month.symbol] for month in product.config.contracts]
        later_months = months[months.index(product.lead) :] + months
        product.lead = next((month for month in later_months if month.step.phase != "expired"), product.lead)
    for step in steps:
        if step.phase not in ("closed", "expired"):
            halts.cancel_beyond_limits(world, world.books[step.symbol])


def new_day(world, books):
    books = [book for book in books if not book.step.close_ns and book.step.phase != "expired"]
    for book in books:
        close(world, book)
    for book in books:
        begin(world, book)
        book.fixings = {}
    for book in books:
        halts.cancel_beyond_limits(world, book)
        prices.restart_window(world, book)

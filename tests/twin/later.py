"""Trades that are priced later."""

from dataclasses import dataclass

from gateway.calendar import local_ns
from gateway.engine.configure import business_day
from gateway.units import format_price
from tests.twin.world import WORDS, Lot, Order

CHICAGO = "America/Chicago"


@dataclass(eq=False)
class Leg:
    order: Order
    lot: Lot
    trade_id: int
    offset: int
    awaits: tuple  # kind, name and date
    base: int | None = None


def _tell(world, leg, kind, nanos, **fields):
    lot = leg.lot
    world.just_filled.append(lot.account)
    fields |= {"symbol": lot.future.symbol, "side": WORDS[1 if lot.qty > 0 else -1], "qty": abs(lot.qty)}
    world.tell(leg.order, kind, price=format_price(nanos, lot.future.decimals), trade_id=leg.trade_id, **fields)


def _price(world, leg, base):
    _tell(world, leg, "priced", base + leg.offset, correction=leg.base is not None)
    leg.lot.nanos += base - (leg.base or 0)
    leg.lot.floating, leg.base = False, base


def await_price(world, parties, price, qty, block):
    book = parties[0].book
    differential = book.nanos(price)
    on_near = len(book.futures) == 1 or (price > 0 and not block)
    offsets = (differential, 0) if on_near else (0, -differential)
    for order in parties:
        for future, offset, sign in zip(book.futures, offsets, (1, -1), strict=False):
            date = future.trade_date if block else book.trade_date
            awaits = (book.kind, book.config.name, None if book.kind == "taco" else date)
            lot = Lot(order.account, future, sign * order.side * qty, offset, floating=True)
            world.lots.append(lot)
            world.legs.append(Leg(order, lot, world.trade_number, offset, awaits))
            if awaits in future.fixings:
                _price(world, world.legs[-1], future.fixings[awaits])


def fix(world, future, awaits, nanos, correction=False):
    if awaits[0] != "taco":
        future.fixings[awaits] = nanos
    for leg in world.legs:
        if leg.lot.future is future and leg.awaits == awaits and (correction or leg.base is None):
            _price(world, leg, nanos)


def settle(world, future):
    """Without hours a day may span several dates, and its settlement prices the trades of them all."""
    fix(world, future, ("tas", "", future.trade_date), future.nanos(future.settlement))
    for leg in world.legs:
        waits = leg.lot.future is future and leg.awaits[0] == "tas" and leg.base is None
        if waits and leg.awaits[2] < future.trade_date:
            _price(world, leg, future.nanos(future.settlement))


def may_correct(world, future, date):
    return world.now < local_ns(CHICAGO, business_day(future.product.config, date, 1), 16 * 3600)


def block_permitted(world, book, kind):
    future = book.futures[0]
    last_day = future.config.last_trading_day
    if book.kind != "outright" and not book.config.blocks:
        return False
    if book.kind in ("btic", "taco") and kind != "block":
        return False
    if book.kind == "taco" and last_day:
        return world.now < local_ns(CHICAGO, business_day(future.product.config, last_day, -1), 8 * 3600 + 1800)
    return book.kind != "btic" or future.trade_date != last_day


def bust(world, future):
    for leg in [leg for leg in world.legs if leg.lot.future is future and leg.awaits[0] == "taco" and leg.base is None]:
        _tell(world, leg, "busted", leg.offset)
        world.legs.remove(leg)
        world.lots.append(Lot(leg.lot.account, future, -leg.lot.qty, leg.offset, floating=True))

"""What has changed in the books that have subscribers, for the port to publish. Nothing that is decided reads it."""

from kernels.containers.ring import extend, push
from kernels.model.codes import Side
from kernels.model.state import Engine, Order
from kernels.runtime.compiler import kernel


@kernel
def stir(engine: Engine, contract: int) -> None:
    stream = engine.scratch.streams[contract]
    if stream.first_feed and not stream.stirred:
        stream.stirred = True
        push(engine.scratch.stirred, contract)


@kernel
def note_level(engine: Engine, order: Order) -> None:
    """The quantity at the order's price is changing."""
    if engine.scratch.feeds:
        stream = engine.scratch.streams[order.contract]
        if order.side == Side.BUY:
            stream.deepest_bid = max(stream.deepest_bid, -order.price_ticks)
        else:
            stream.deepest_offer = max(stream.deepest_offer, order.price_ticks)


@kernel
def note_print(engine: Engine, contract: int, price_ticks: int, qty: int) -> None:
    if engine.scratch.feeds and engine.scratch.streams[contract].first_feed:
        prints = engine.scratch.prints
        trade = prints[extend(prints)]
        trade.time_ns, trade.price_ticks, trade.qty, trade.contract = engine.now_ns, price_ticks, qty, contract

"""Block trades, EFPs and EFRs: agreed away from the book, and reported to it."""

from kernels.market.book import admit, finish
from kernels.market.price_checks import check_range
from kernels.market.trades import trade
from kernels.model.causes import Cause
from kernels.model.codes import Action, BlockKind, Book, Phase, Side
from kernels.model.events import refuse
from kernels.model.messages import Command
from kernels.model.state import Contract, Engine, Order
from kernels.orders.gate import check_room
from kernels.orders.orders import accept
from kernels.orders.two_sides import check_both_sizes, check_parties, draft_side, reject_both, sooner
from kernels.runtime.compiler import kernel, rare
from kernels.venue.requests import send_both

NEVER_WORKING = -1  # so a block is not held to the limit on working orders


@kernel
def _check_permitted(engine: Engine, book: Contract, kind: int) -> int:
    future = engine.contracts[book.future]
    if not book.blocks:
        return Cause.NO_BLOCKS
    if kind != BlockKind.BLOCK and (book.book == Book.BTIC or book.book == Book.TACO):
        return Cause.NO_EFP
    if book.book == Book.BTIC and future.trade_date == future.last_trading_day:
        return Cause.LAST_DAY_BLOCK
    if book.book == Book.TACO and engine.now_ns >= future.last_taco_block_ns:
        return Cause.LAST_DAY_BLOCK
    return 0


@kernel
def _check_block(engine: Engine, buy: Order, sell: Order, command: Command) -> int:
    book = engine.contracts[buy.contract]
    cause = check_parties(engine, buy, sell, command)
    if buy.contract:
        cause = sooner(engine, _check_permitted(engine, book, command.kind), 0, 0, cause)
    if not cause and book.phase == Phase.EXPIRED:
        return refuse(engine, Cause.CONTRACT_EXPIRED, 0, 0)
    cause = cause or check_both_sizes(engine, buy, sell, NEVER_WORKING)
    cause = cause or check_room(engine, buy, 2 if engine.venue_session else 0, 0)
    if not cause and engine.venue_session and not engine.venue_has_crosses:
        return refuse(engine, Cause.VENUE_UNABLE, 0, 0)
    if not cause and book.book != Book.OUTRIGHT:
        return check_range(engine, book, Side.BUY, buy.price_ticks)
    return cause


@rare
def new_block(engine: Engine, command: Command) -> bool:
    buy, sell = draft_side(engine, command, Side.BUY), draft_side(engine, command, Side.SELL)
    cause = _check_block(engine, buy, sell, command)
    if cause:
        return reject_both(engine, buy, sell, command, cause)
    admit(engine, buy)
    admit(engine, sell)
    if engine.venue_session:
        send_both(engine, buy, sell, command)
        return True
    accept(engine, buy, Action.BLOCK)
    accept(engine, sell, Action.BLOCK)
    trade(engine, buy, sell, buy.price_ticks, buy.qty, True)
    finish(engine, buy)
    finish(engine, sell)
    return True

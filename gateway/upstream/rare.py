"""RFQs, crosses and blocks on their way to the venue, and the answers that are not ExecutionReports."""

from collections.abc import Iterator
from datetime import date, timedelta

from gateway.fix.message import Fields, Message, Value, format_timestamp
from gateway.fix.tags import MsgType, Tag
from gateway.units import format_price
from gateway.upstream.sent import Sent, rfq_id, venue_id, words_of
from kernels.model.codes import Action, BlockKind, Protocol, Venue
from kernels.model.messages import Command, Report
from kernels.model.state import Engine

TRADE_CAPTURE_REPORT, TRADE_CAPTURE_REPORT_ACK, QUOTE_REQUEST_REJECT = b"AE", b"AR", b"AG"
TRADE_DATE, PREVIOUSLY_REPORTED, TRADE_REPORT_ID, TRD_TYPE, TRD_RPT_STATUS = 75, 570, 571, 828, 939
CROSS_PROTOCOL = 5549
_TRD_TYPES = {BlockKind.BLOCK: 1, BlockKind.EFP: 2, BlockKind.EFR: 11}
_REJECTED_QUOTE, _REJECTED_TRADE, _REJECTED_EXECUTION = b"5", b"1", b"8"


def _sides(engine: Engine, request: Report) -> Iterator[tuple[int, bytes, bytes, int]]:
    """Each one's Side, ClOrdID, account and quantity."""
    yield 1, venue_id(engine, request.order_id), engine.accounts[request.account].name, request.order_qty
    yield 2, venue_id(engine, request.order_id + 1), engine.accounts[request.limit].name, request.qty


def _cross(engine: Engine, request: Report) -> Iterator[tuple[int, Value]]:
    contract = engine.contracts[request.contract]
    yield from ((Tag.CROSS_ID, venue_id(engine, request.order_id)), (Tag.CROSS_TYPE, 4))
    yield from ((Tag.CROSS_PRIORITIZATION, 0), (Tag.NO_SIDES, 2))
    for side, order_id, account, qty in _sides(engine, request):
        yield from ((Tag.SIDE, side), (Tag.CL_ORD_ID, order_id), (Tag.ACCOUNT, account), (Tag.ORDER_QTY, qty))
    yield from ((Tag.SYMBOL, contract.symbol), (Tag.TRANSACT_TIME, format_timestamp(request.time_ns)))
    yield from ((Tag.ORD_TYPE, 2), (Tag.PRICE, format_price(request.order_price_nanos, contract.decimals)))
    yield CROSS_PROTOCOL, Protocol(request.cause).name


def _block(engine: Engine, request: Report) -> Iterator[tuple[int, Value]]:
    contract = engine.contracts[request.contract]
    trade_date = date(1970, 1, 1) + timedelta(days=engine.contracts[contract.future].trade_date)
    yield from ((TRADE_REPORT_ID, venue_id(engine, request.order_id)), (TRD_TYPE, _TRD_TYPES[BlockKind(request.cause)]))
    yield from ((PREVIOUSLY_REPORTED, False), (Tag.SYMBOL, contract.symbol), (Tag.LAST_QTY, request.order_qty))
    yield Tag.LAST_PX, format_price(request.order_price_nanos, contract.decimals)
    yield from ((TRADE_DATE, f"{trade_date:%Y%m%d}"), (Tag.TRANSACT_TIME, format_timestamp(request.time_ns)))
    yield Tag.NO_SIDES, 2
    for side, order_id, account, _ in _sides(engine, request):
        yield from ((Tag.SIDE, side), (Tag.ORDER_ID, order_id), (Tag.CL_ORD_ID, order_id), (Tag.ACCOUNT, account))


def describe(engine: Engine, request: Report) -> tuple[bytes, Fields]:
    if request.request == Action.CROSS:
        return MsgType.NEW_ORDER_CROSS, _cross(engine, request)
    if request.request == Action.BLOCK:
        return TRADE_CAPTURE_REPORT, _block(engine, request)
    symbol, account = engine.contracts[request.contract].symbol, engine.accounts[request.account].name
    fields: Fields = [(Tag.QUOTE_REQ_ID, rfq_id(engine, request)), (Tag.NO_RELATED_SYM, 1), (Tag.SYMBOL, symbol)]
    return MsgType.QUOTE_REQUEST, [*fields, (Tag.ACCOUNT, account if engine.venue_has_crosses else None)]


def take_answer(sent: Sent, message: Message) -> list[Command]:
    """Nothing, unless it refuses an RFQ or a block."""
    request = None
    if message.msg_type == TRADE_CAPTURE_REPORT_ACK:
        if message.get(TRD_RPT_STATUS) == _REJECTED_TRADE or message.get(Tag.EXEC_TYPE) == _REJECTED_EXECUTION:
            request = sent.named(message.get(TRADE_REPORT_ID), Action.BLOCK)
    elif message.msg_type == QUOTE_REQUEST_REJECT or (
        message.msg_type == MsgType.QUOTE_ACKNOWLEDGEMENT and message.get(Tag.QUOTE_STATUS) == _REJECTED_QUOTE
    ):
        request = sent.named(message.get(Tag.QUOTE_REQ_ID), Action.STATUS)
        request = request if request and request.request == Action.RFQ else None
    return list(sent.commands(request, Venue.REJECTED, words_of(message))) if request else []

"""Reports to FIX messages: a client's 8 and 9, and the D, F and G that go on to a venue."""

from kernels.fix.reading import BEGIN, PREFIX_BYTES, THEN_LENGTH, version_char
from kernels.fix.tags import SOH, Tag
from kernels.fix.values import (
    ExecTransType,
    ExecType,
    MsgType,
    OrdStatus,
    cancel_reject_reason,
    kind_char,
    order_reject_reason,
    side_char,
    tif_char,
)
from kernels.fix.writing import (
    check_sum,
    put_char_field,
    put_count_field,
    put_price_field,
    put_tag,
    put_text_field,
    put_time,
)
from kernels.model.causes import CAUSES_PER_REASON, NAME_ONLY, Blank
from kernels.model.codes import Action, Event, Kind, Reason
from kernels.model.messages import Report
from kernels.port.records import Buffer, Encoding, Link, Port
from kernels.port.writing import ZERO, put_byte, put_count, put_decimal, put_digits, put_price, put_text, put_word
from kernels.runtime.compiler import kernel, rare
from kernels.runtime.machine import WORD_BYTES, address_of, capped_product, move_bytes
from kernels.runtime.records import NAME_BYTES, TEXT_BYTES
from kernels.venue.encode import put_request, request_type

USUAL_LENGTH_DIGITS = 3
NONE = int.from_bytes(b"NONE", "little")
YES, PROPRIETARY, CLIENT_ROLE = ord("Y"), ord("D"), 3


@rare
def explain(port: Port, out: Buffer, report: Report, cause: int) -> None:
    """The reason, and then the text with its numbers."""
    at, number = port.text_starts[cause], report.asked
    while port.texts[at]:
        byte = port.texts[at]
        at += 1
        if byte > Blank.VENUE_TEXT:
            put_byte(out, byte)
        elif byte == Blank.VENUE_TEXT:
            put_text(out, report.text, 0, TEXT_BYTES)
        else:
            if byte == Blank.COUNT:
                put_decimal(out, number < 0, abs(number), 0, 0)
            elif byte == Blank.MONEY:
                put_decimal(out, number < 0, abs(number) // 1_000_000, abs(number) % 1_000_000 * 1000, 0)
            else:
                put_price(out, number, port.engine.contracts[report.contract].decimals if byte == Blank.PRICE else 0)
            number = report.limit


@kernel
def _begin(port: Port, link: Link, msg_type: int, seq: int, sent_ns: int) -> None:
    out = port.outbox
    put_word(out, BEGIN, WORD_BYTES)
    put_word(out, THEN_LENGTH | version_char(link.encoding), PREFIX_BYTES - WORD_BYTES + USUAL_LENGTH_DIGITS)
    put_char_field(out, Tag.MSG_TYPE, msg_type)
    put_text(out, link.header, 0, link.header_bytes)
    put_count_field(out, Tag.MSG_SEQ_NUM, seq)
    put_tag(out, Tag.SENDING_TIME)
    put_time(out, port.sending_time, sent_ns)


@kernel
def _finish(out: Buffer, start: int) -> None:
    """Fill in the length, moving the body if that does not have the usual number of digits, and add the checksum."""
    digits_at = start + PREFIX_BYTES
    length = out.used - digits_at - USUAL_LENGTH_DIGITS
    digits = 2 + (length > 99) + (length > 999) + (length > 9999)
    if digits != USUAL_LENGTH_DIGITS:
        move_bytes(out.address + digits_at + digits, out.address + digits_at + USUAL_LENGTH_DIGITS, length)
        out.used += digits - USUAL_LENGTH_DIGITS
    for place in range(digits):
        out[digits_at + digits - 1 - place] = ZERO + length % 10
        length //= 10
    total = (check_sum(out, start, out.used) + SOH) & 0xFF
    put_tag(out, Tag.CHECK_SUM)
    put_digits(out, total, 3)
    put_byte(out, SOH)


@kernel
def _order_status(report: Report) -> int:
    event = report.event
    if event == Event.CANCELLED:
        return OrdStatus.EXPIRED if report.cause == Reason.EXPIRED else OrdStatus.CANCELED
    if (event == Event.REJECTED or event == Event.OTHER_SIDE_REJECTED) and not report.leaves:
        return OrdStatus.REJECTED
    if not report.leaves:
        return OrdStatus.FILLED if report.filled else OrdStatus.CANCELED
    return OrdStatus.PARTIALLY_FILLED if report.filled else OrdStatus.NEW


@kernel
def _put_ids(out: Buffer, report: Report) -> None:
    put_tag(out, Tag.ORDER_ID)
    if report.order_id:
        put_count(out, report.order_id)
    else:
        put_word(out, NONE, 4)
    changed = report.request == Action.CANCEL or report.request == Action.REPLACE
    put_text_field(out, Tag.CL_ORD_ID, report.other_id if report.other_id[0] else report.id, 0, TEXT_BYTES)
    if changed:
        put_text_field(out, Tag.ORIG_CL_ORD_ID, report.id, 0, TEXT_BYTES)


@kernel
def _put_order(port: Port, report: Report, kind: int) -> None:
    out, engine = port.outbox, port.engine
    contract = engine.contracts[report.contract]
    echoed = report.event != Event.FORWARD and not report.order_id
    if echoed and report.text[NAME_BYTES]:
        put_text_field(out, Tag.ACCOUNT, report.text, NAME_BYTES, TEXT_BYTES)
    elif report.account and not echoed:
        put_text_field(out, Tag.ACCOUNT, engine.accounts[report.account].name, 0, NAME_BYTES)
    if report.contract:
        put_text_field(out, Tag.SYMBOL, contract.symbol, 0, NAME_BYTES)
    else:
        put_text_field(out, Tag.SYMBOL, report.text, 0, NAME_BYTES)
    put_char_field(out, Tag.SIDE, side_char(report.side))
    put_count_field(out, Tag.ORDER_QTY, report.order_qty)
    if kind:
        put_char_field(out, Tag.ORD_TYPE, kind_char(kind))
    if kind and report.order_id:
        put_price_field(out, Tag.PRICE, report.order_price_nanos, contract.decimals)
        if kind == Kind.STOP or kind == Kind.STOP_LIMIT:
            put_price_field(out, Tag.STOP_PX, report.stop_price_nanos, contract.decimals)
    if kind and report.tif:
        put_char_field(out, Tag.TIME_IN_FORCE, tif_char(report.tif))
    put_tag(out, Tag.TRANSACT_TIME)
    put_time(out, port.transact_time, report.time_ns)


@kernel
def _put_exec_type(out: Buffer, report: Report, is_44: bool, as_status: bool) -> None:
    event, status = report.event, _order_status(report)
    exec_type, transaction = status, ExecTransType.NEW
    if as_status:
        exec_type, transaction = ExecType.ORDER_STATUS if is_44 else status, ExecTransType.STATUS
        status = OrdStatus.PENDING_NEW if event == Event.FORWARD else status
    elif event == Event.FILL and is_44:
        exec_type = ExecType.TRADE
    elif event == Event.REPLACED:
        exec_type = ExecType.REPLACED
        status = status if is_44 or report.filled else OrdStatus.REPLACED
    elif event == Event.PRICED or event == Event.BUSTED:
        priced = event == Event.PRICED
        transaction = ExecTransType.CORRECT if priced else ExecTransType.CANCEL
        exec_type = (ExecType.TRADE_CORRECT if priced else ExecType.TRADE_CANCEL) if is_44 else status
        put_count_field(out, Tag.EXEC_REF_ID, report.asked)
    put_count_field(out, Tag.EXEC_ID, 0 if as_status else report.number)
    if not is_44:
        put_char_field(out, Tag.EXEC_TRANS_TYPE, transaction)
    put_char_field(out, Tag.EXEC_TYPE, exec_type)
    put_char_field(out, Tag.ORD_STATUS, status)


@kernel
def _average_nanos(report: Report, tick_nanos: int) -> int:
    if report.event == Event.PRICED or not report.filled:
        return report.price_nanos if report.filled else 0
    ticks, rest = divmod(report.filled_ticks, report.filled)
    return ticks * tick_nanos + capped_product(rest, tick_nanos) // report.filled


@kernel
def _put_execution(port: Port, report: Report, is_44: bool, as_status: bool) -> None:
    out, contract, event = port.outbox, port.engine.contracts[report.contract], report.event
    _put_ids(out, report)
    _put_exec_type(out, report, is_44, as_status)
    _put_order(port, report, report.kind)
    if (event == Event.FILL or event == Event.PRICED or event == Event.BUSTED) and not as_status:
        put_count_field(out, Tag.LAST_QTY, report.qty)
        put_price_field(out, Tag.LAST_PX, report.price_nanos, contract.decimals)
        if is_44:
            put_count_field(out, Tag.SECONDARY_EXEC_ID, report.trade_id)
    put_count_field(out, Tag.LEAVES_QTY, report.leaves)
    put_count_field(out, Tag.CUM_QTY, report.filled)
    put_price_field(out, Tag.AVG_PX, _average_nanos(report, contract.tick_nanos), 0)
    if event == Event.REJECTED or event == Event.OTHER_SIDE_REJECTED:
        if report.request == Action.CROSS and is_44 and not report.order_id:
            put_text_field(out, Tag.CROSS_ID, report.id, 0, TEXT_BYTES)
        put_count_field(out, Tag.ORD_REJ_REASON, order_reject_reason(report.cause, is_44))
        put_tag(out, Tag.TEXT)
        explain(port, out, report, report.cause)
    elif event == Event.CANCELLED and report.cause != Reason.REQUESTED:
        put_tag(out, Tag.TEXT)
        explain(port, out, report, report.cause * CAUSES_PER_REASON + NAME_ONLY)


@rare
def _put_origin(port: Port, report: Report, is_44: bool) -> None:
    """A drop copy is told whose order it is, as a ClOrdID is unique only within its session."""
    out = port.outbox
    if is_44:
        put_char_field(out, Tag.COPY_MSG_INDICATOR, YES)
        put_count_field(out, Tag.NO_PARTY_IDS, 1)
    put_text_field(
        out, Tag.PARTY_ID if is_44 else Tag.CLIENT_ID, port.engine.sessions[report.session].name, 0, NAME_BYTES
    )
    if is_44:
        put_char_field(out, Tag.PARTY_ID_SOURCE, PROPRIETARY)
        put_count_field(out, Tag.PARTY_ROLE, CLIENT_ROLE)


@rare
def _put_cancel_reject(port: Port, report: Report, is_44: bool) -> None:
    out = port.outbox
    _put_ids(out, report)
    put_char_field(
        out, Tag.ORD_STATUS, OrdStatus.FILLED if report.filled and not report.leaves else _order_status(report)
    )
    put_count_field(out, Tag.CXL_REJ_RESPONSE_TO, 1 if report.request == Action.CANCEL else 2)
    put_count_field(out, Tag.CXL_REJ_REASON, cancel_reject_reason(report.cause, is_44))
    put_tag(out, Tag.TEXT)
    explain(port, out, report, report.cause)


@kernel
def _message_type(report: Report) -> int:
    """0 for the rare reports that Python encodes."""
    request = report.request
    if report.event == Event.FORWARD:
        return request_type(request)
    if report.event != Event.REJECTED and report.event != Event.OTHER_SIDE_REJECTED:
        return 0 if report.event == Event.ACK else MsgType.EXECUTION_REPORT
    if request == Action.CANCEL or request == Action.REPLACE:
        return MsgType.CANCEL_REJECT
    return MsgType.EXECUTION_REPORT if request == Action.ORDER or request == Action.CROSS else 0


@kernel
def encode(port: Port, link: Link, report: Report, seq: int, sent_ns: int, as_status: bool) -> bool:
    """Add the report's message to the outbox, if it has a compiled form."""
    msg_type = MsgType.EXECUTION_REPORT if as_status else _message_type(report)
    if not msg_type:
        return False
    start, is_44 = port.outbox.used, link.encoding == Encoding.FIX44
    _begin(port, link, msg_type, seq, sent_ns)
    if msg_type == MsgType.EXECUTION_REPORT:
        _put_execution(port, report, is_44, as_status)
        if not as_status and address_of(port.links[report.session]) != address_of(link):
            _put_origin(port, report, is_44)
    elif msg_type == MsgType.CANCEL_REJECT:
        _put_cancel_reject(port, report, is_44)
    else:
        put_request(port, report, is_44)
    _finish(port.outbox, start)
    return True

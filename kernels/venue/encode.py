"""The body of the D, F, G or H that goes to a venue.

The terms that the gate has checked are written from the order. Every other field of a FIX client's message is
copied from the inbox, in its order.
"""

from kernels.fix.decode import CANCEL_INCOMING, CANCEL_RESTING
from kernels.fix.reading import next_field, slot_of
from kernels.fix.tags import REWRITTEN, SOH, Slot, Tag
from kernels.fix.values import MsgType, kind_char, side_char, tif_char
from kernels.fix.writing import put_char_field, put_count_field, put_price_field, put_tag, put_text_field, put_time
from kernels.model.codes import Action, Kind, Smp
from kernels.model.messages import Command, Report
from kernels.port.records import Buffer, Port
from kernels.port.writing import POINT, put_byte, put_bytes, put_count
from kernels.runtime.compiler import kernel, rare
from kernels.runtime.records import NAME_BYTES, TEXT_BYTES
from kernels.venue.requests import NO_COMMAND

AUTOMATED, STATUS_REQUEST, SPACE = ord("1"), ord("H"), ord(" ")
LAST_ROUTING_TAG = 347  # the header's later tags are about the client's own session
LAST_TAG_OF_42 = 446


@kernel
def request_type(request: int) -> int:
    """0 for those that Python encodes."""
    if request == Action.ORDER or request == Action.CANCEL:
        return MsgType.NEW_ORDER if request == Action.ORDER else MsgType.CANCEL
    return MsgType.REPLACE if request == Action.REPLACE else STATUS_REQUEST if request == Action.STATUS else 0


@kernel
def _put_id(port: Port, tag: int, order_id: int, revision: int) -> None:
    """Unique across clients and, by the run's id, across restarts that keep nothing."""
    put_count_field(port.outbox, tag, port.engine.run_id)
    for number in (order_id, revision):
        put_byte(port.outbox, POINT)
        put_count(port.outbox, number)


@rare
def _blank_separators(out: Buffer, start: int) -> None:
    for at in range(start, out.used):
        if out[at] == SOH:
            out[at] = SPACE


@kernel
def _pass_on(port: Port, at: int, end: int, header: bool, is_44: bool) -> int:
    """Copy the header's routing fields and give where the body starts, or copy the body's fields that are not ours."""
    stated = 0
    while at < end:
        tag, start, stop = next_field(port, at, end, stated)
        is_data = stated > 0
        slot, stated = slot_of(port, tag, start, stop)
        if header and not 0 < slot <= Slot.SESSION_ONLY:
            break
        if (slot == Slot.HEADER and tag <= LAST_ROUTING_TAG) if header else not 0 < slot <= REWRITTEN:
            put_bytes(port.outbox, port.inbox.address + at - 1, stop - at + 1)
            # A venue that did not take this for data would find fields in it that the gate never saw.
            if is_data and tag > LAST_TAG_OF_42 and not is_44:
                _blank_separators(port.outbox, port.outbox.used - (stop - start))
        at = stop + 1
    return at


@kernel
def _put_terms(port: Port, report: Report) -> None:
    """A market or stop order goes at its protected price, as nothing else would keep it inside the limits there."""
    out, decimals = port.outbox, port.engine.contracts[report.contract].decimals
    stops = report.kind == Kind.STOP or report.kind == Kind.STOP_LIMIT
    put_char_field(out, Tag.ORD_TYPE, kind_char(Kind.STOP_LIMIT if stops else Kind.LIMIT))
    put_price_field(out, Tag.PRICE, report.order_price_nanos, decimals)
    if stops:
        put_price_field(out, Tag.STOP_PX, report.stop_price_nanos, decimals)
    put_char_field(out, Tag.TIME_IN_FORCE, tif_char(report.tif))


@kernel
def _put_json_terms(out: Buffer, command: Command) -> None:
    if command.min_qty:
        put_count_field(out, Tag.MIN_QTY, command.min_qty)
    if command.smp_id[0]:
        put_text_field(out, Tag.SELF_MATCH_ID, command.smp_id, 0, NAME_BYTES)
        instruction = CANCEL_INCOMING if command.smp == Smp.CANCEL_INCOMING else CANCEL_RESTING
        put_char_field(out, Tag.SELF_MATCH_INSTRUCTION, instruction)


@kernel
def put_request(port: Port, report: Report, is_44: bool) -> None:
    out, engine, request = port.outbox, port.engine, report.request
    command, span = engine.scratch.commands[max(report.trade_id, 0)], port.spans[max(report.trade_id, 0)]
    asked = report.trade_id != NO_COMMAND and command.action == request  # else the gateway itself wants this
    from_fix = asked and command.fix_seq != 0
    body = _pass_on(port, span.start, span.end, True, is_44) if from_fix else 0
    _put_id(port, Tag.CL_ORD_ID, report.order_id, report.asked)
    if request == Action.CANCEL or request == Action.REPLACE:
        _put_id(port, Tag.ORIG_CL_ORD_ID, report.order_id, report.limit)
        if report.text[0]:
            put_text_field(out, Tag.ORDER_ID, report.text, 0, TEXT_BYTES)
    put_text_field(out, Tag.ACCOUNT, engine.accounts[report.account].name, 0, NAME_BYTES)
    put_text_field(out, Tag.SYMBOL, engine.contracts[report.contract].symbol, 0, NAME_BYTES)
    put_char_field(out, Tag.SIDE, side_char(report.side))
    if request == Action.STATUS:
        return
    put_count_field(out, Tag.ORDER_QTY, report.order_qty)
    put_tag(out, Tag.TRANSACT_TIME)
    put_time(out, port.transact_time, report.time_ns)
    if request != Action.CANCEL:
        _put_terms(port, report)
        put_char_field(out, Tag.HANDL_INST, span.handling if from_fix and span.handling > 1 else AUTOMATED)
        if report.qty and not from_fix:
            put_count_field(out, Tag.MAX_SHOW, report.qty)
    if asked and request == Action.ORDER and command.cross_id[0]:
        put_text_field(out, Tag.CROSS_ID, command.cross_id, 0, TEXT_BYTES)
    if from_fix:
        _pass_on(port, body, span.end, False, is_44)
    elif asked and request == Action.ORDER:
        _put_json_terms(out, command)

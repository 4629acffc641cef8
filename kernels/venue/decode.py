"""A venue's ExecutionReport or OrderCancelReject as a command. See `reports` for what its fields mean."""

from kernels.fix.reading import has, read_char, read_count, read_counts, read_price, read_qty, read_text
from kernels.fix.tags import Slot
from kernels.fix.values import CxlRejReason, ExecTransType, ExecType, MsgType, OrdStatus
from kernels.model.codes import UNREADABLE_PRICE, Action, Given, Venue
from kernels.model.messages import Command
from kernels.port.records import Port
from kernels.runtime.compiler import inlined, kernel, rare
from kernels.runtime.machine import clear
from kernels.runtime.records import TEXT_BYTES

TO_CANCEL, TO_REPLACE = 1, 2  # CxlRejResponseTo


@inlined
def _meaning_of_status(status: int) -> int:
    if status == OrdStatus.CANCELED:
        return Venue.CANCELLED
    if status == OrdStatus.EXPIRED:
        return Venue.EXPIRED
    if status == OrdStatus.DONE_FOR_DAY:
        return Venue.DONE_FOR_DAY
    if status == OrdStatus.REJECTED:
        return Venue.GONE
    working = OrdStatus.NEW <= status <= OrdStatus.FILLED or status == OrdStatus.REPLACED
    return Venue.WORKING if working else Venue.PENDING


@kernel
def _meaning_of_execution(port: Port) -> tuple[int, bool]:
    """What is said, and whether as the answer to a status request."""
    exec_type, transaction = read_char(port, Slot.EXEC_TYPE), read_char(port, Slot.EXEC_TRANS_TYPE)
    status = read_char(port, Slot.ORD_STATUS)
    if exec_type == ExecType.TRADE_CANCEL or transaction == ExecTransType.CANCEL:
        return Venue.BUSTED, False
    if exec_type == ExecType.TRADE_CORRECT or transaction == ExecTransType.CORRECT:
        return Venue.CORRECTED, False
    if exec_type == ExecType.ORDER_STATUS or transaction == ExecTransType.STATUS:
        return _meaning_of_status(status), True
    exec_type = exec_type or status
    if exec_type in (ExecType.TRADE, ExecType.PARTIAL_FILL, ExecType.FILL):
        return Venue.FILLED, False
    if exec_type == ExecType.RESTATED and _meaning_of_status(status) != Venue.WORKING:
        return _meaning_of_status(status), False
    if exec_type == ExecType.REPLACED or exec_type == ExecType.RESTATED:
        return Venue.REPLACED, False
    return Venue.REJECTED if exec_type == ExecType.REJECTED else _meaning_of_status(exec_type), False


@rare
def _decode_cancel_reject(port: Port, command: Command) -> None:
    over = _meaning_of_status(read_char(port, Slot.ORD_STATUS)) in (Venue.GONE, Venue.CANCELLED, Venue.EXPIRED)
    command.kind, to = Venue.CHANGE_REJECTED, read_count(port, Slot.CXL_REJ_RESPONSE_TO)
    command.flag = over and read_count(port, Slot.CXL_REJ_REASON) == CxlRejReason.UNKNOWN_ORDER
    command.request = Action.CANCEL if to == TO_CANCEL else Action.REPLACE if to == TO_REPLACE else 0


@kernel
def _decode_amounts(port: Port, command: Command, qty_slot: int, price_slot: int) -> None:
    fields = port.fields
    command.qty = read_qty(port, qty_slot) if has(fields, qty_slot) else 0
    command.other_qty = read_qty(port, Slot.CUM_QTY) if has(fields, Slot.CUM_QTY) else 0
    if command.qty > 0 and has(fields, price_slot):
        fields.fault = 0
        command.price_nanos = read_price(port, price_slot, True)
        command.given |= Given.PRICE if command.price_nanos != UNREADABLE_PRICE and not fields.fault else 0
    if command.other_qty > 0 and has(fields, Slot.AVG_PX):
        command.other_price_nanos = read_price(port, Slot.AVG_PX, True)
        known = command.other_price_nanos != UNREADABLE_PRICE and command.other_price_nanos != 0  # some always say 0
        command.given |= Given.OTHER_PRICE if known else 0


@kernel
def decode_venue_report(port: Port, command: Command, msg_type: int) -> None:
    command.action = Action.VENUE_REPORT
    for slot in (Slot.ORIG_CL_ORD_ID, Slot.CL_ORD_ID):
        run_id, order_id, revision = read_counts(port, slot)
        if order_id and run_id == port.engine.run_id:
            command.number, command.revision = order_id, revision
    read_text(port, Slot.TEXT, command.other_id)
    if msg_type == MsgType.CANCEL_REJECT:
        _decode_cancel_reject(port, command)
        return
    command.kind, command.flag = _meaning_of_execution(port)
    of_trade = command.kind == Venue.FILLED or command.kind == Venue.BUSTED or command.kind == Venue.CORRECTED
    _decode_amounts(
        port, command, Slot.LAST_QTY if of_trade else Slot.ORDER_QTY, Slot.LAST_PX if of_trade else Slot.PRICE
    )
    read_text(port, Slot.EXEC_ID, command.id)
    read_text(port, Slot.ORDER_ID, command.cross_id)
    if command.cross_id[TEXT_BYTES - 1]:  # it may have been cut
        clear(command.cross_id)
    if command.kind == Venue.CORRECTED:
        command.action = Action.VENUE_PRICED
        read_text(port, Slot.SYMBOL, command.symbol)

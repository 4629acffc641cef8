"""A venue's MarketDataIncrementalRefresh as commands, one for each entry, so that a busy feed does not delay orders.

Only changes to the best prices, and trades, are read here. A message with anything more is left to Python.
"""

from kernels.fix.reading import has, next_field, read_price, read_qty, read_text, slot_of
from kernels.fix.tags import Slot, Tag
from kernels.model.codes import UNREADABLE_PRICE, Action, Given, Side, Venue
from kernels.model.messages import Command
from kernels.port.records import MAX_BATCH, Port
from kernels.port.writing import ZERO
from kernels.runtime.compiler import kernel
from kernels.runtime.machine import clear
from kernels.runtime.records import Codes

INCREMENTAL_REFRESH = ord("X")
BID, OFFER, TRADE = ZERO, ZERO + 1, ZERO + 2  # MDEntryType
NEW, DELETE = ZERO, ZERO + 2  # MDUpdateAction


class Entry(Codes):
    """The tags of an entry."""

    REQUEST_ID = 262
    TYPE = 269
    PRICE = 270
    SIZE = 271
    ID = 278
    ACTION = 279
    POSITION = 290
    LEVEL = 1023


@kernel
def _lend(port: Port, slot: int, start: int, end: int) -> int:
    """Point a slot at an entry's field, for the readers that go by slot."""
    fields = port.fields
    fields.seen |= 1 << slot
    fields.starts[slot], fields.ends[slot] = start, end
    return slot


@kernel
def _read_field(port: Port, command: Command, tag: int, start: int, end: int) -> bool:
    """False if it is not for us to read."""
    char = port.inbox[start] if end == start + 1 else 0
    if tag == Entry.TYPE:
        command.side = Side.BUY if char == BID else Side.SELL if char == OFFER else 0
        trades = char == TRADE and command.kind == Venue.WORKING
        command.action = Action.VENUE_TRADE if trades else Action.VENUE_LEVEL
    elif tag == Entry.PRICE:
        command.given, command.price_nanos = Given.PRICE, read_price(port, _lend(port, Slot.PRICE, start, end), True)
    elif tag == Entry.SIZE:
        command.qty = read_qty(port, _lend(port, Slot.ORDER_QTY, start, end))
    elif tag == Entry.POSITION or tag == Entry.LEVEL:
        return char == ZERO + 1
    return tag != Entry.ID and command.price_nanos != UNREADABLE_PRICE and command.qty >= 0


@kernel
def _close_entry(port: Port, command: Command) -> bool:
    read_text(port, Slot.SYMBOL, command.symbol)
    whole = command.action != 0 and (command.given != 0 or command.kind == Venue.CANCELLED)
    return whole and has(port.fields, Slot.SYMBOL) and not port.fields.fault


@kernel
def decode_increments(port: Port, at: int, end: int, time_ns: int, seq: int) -> bool:
    """Add all of a scanned message's entries to the batch, or none."""
    commands, fields = port.engine.scratch.commands, port.fields
    row, stated, sound = commands.used - 1, 0, True
    fields.seen &= ~(1 << Slot.SYMBOL)
    while at < end and sound:
        tag, start, stop = next_field(port, at, end, stated)
        stated, at = slot_of(port, tag, start, stop)[1], stop + 1
        if tag == Tag.SYMBOL or (tag == Entry.REQUEST_ID and not has(fields, Slot.SYMBOL)):  # we subscribe by symbol
            _lend(port, Slot.SYMBOL, start, stop)
        elif tag == Entry.ACTION:
            sound = (row < commands.used or _close_entry(port, commands[row])) and row + 1 < MAX_BATCH
            row += 1
            command, action = commands[row], port.inbox[start]
            clear(command)
            command.kind = Venue.WORKING if action == NEW else Venue.CANCELLED if action == DELETE else Venue.REPLACED
            command.time_ns, command.session, command.more = time_ns, port.engine.venue_session, True
        elif row >= commands.used:
            sound = _read_field(port, commands[row], tag, start, stop)
    if not (sound and row >= commands.used and _close_entry(port, commands[row])):
        return False
    commands[row].fix_seq, commands[row].more, commands.used = seq, False, row + 1
    return True

"""A venue's snapshots and increments as commands: its trades, and then the best prices of each book that has moved.

An entry that cannot be read is passed over, and so is a message whose count of entries is wrong.
"""

from kernels.containers.index import MIXER
from kernels.containers.ring import length, pop, push
from kernels.model.codes import MAX_QTY, Action, Side, Venue
from kernels.model.lookup import find_contract
from kernels.model.views import VenuePrice
from kernels.runtime.compiler import kernel
from kernels.runtime.machine import LARGEST, WORD_BYTES, clear, fold_product, set_word, view_as
from kernels.runtime.records import NAME_BYTES
from kernels.wire.feed_records import Change, EntryType
from kernels.wire.fix.dialect import our_price
from kernels.wire.fix.loose_numbers import read_loose_price, read_loose_qty
from kernels.wire.fix.names import ALL_NAMES, resolve
from kernels.wire.fix.reading import lend, next_field, slot_of
from kernels.wire.fix.tags import Tag
from kernels.wire.records import Port
from kernels.wire.scanning import word_within
from kernels.wire.venue_books import ID_KEY, delete_quote, describe_best, empty_side, find_quote, set_quote
from kernels.wire.writing import ZERO

_MOST_NANOS = 10**18 - 1
_UNKNOWN = 1  # a value that is more than one character


@kernel
def _digest(port: Port, hashed: int, start: int, end: int) -> int:
    for at in range(start, end, WORD_BYTES):
        hashed = fold_product(hashed ^ word_within(port.inbox, at, end), MIXER)
    return hashed


@kernel
def _read_head(port: Port, at: int, end: int) -> tuple[int, int]:
    """Lend the slots its names. Gives where the entries start, or 0 if there is no count of them, and that count."""
    request_id, stated = port.venue_feed.request_id, 0
    clear(request_id)
    port.fields.seen &= ~ALL_NAMES
    while at < end:
        tag, start, stop = next_field(port, at, end, stated)
        slot, stated = slot_of(port, tag, start, stop)
        at = stop + 1
        if tag == Tag.NO_MD_ENTRIES:
            return at, read_loose_qty(port.inbox, start, stop)
        if tag == Tag.MD_REQ_ID and stop - start <= NAME_BYTES:
            for place in range(start, stop, WORD_BYTES):
                set_word(request_id, place - start, word_within(port.inbox, place, stop))
        elif (ALL_NAMES & ~port.fields.seen) >> slot & 1 and start < stop:
            lend(port, slot, start, stop)
    return 0, 0


@kernel
def _read_entry(port: Port, at: int, end: int) -> int:
    """Into `entry`, and lend the slots its names. Its first tag begins the next one too. Gives where that starts."""
    entry, inbox, first_tag, stated, begin = port.venue_feed.entry, port.inbox, 0, 0, at
    clear(entry)
    entry.price_nanos, entry.id_key, has_level = LARGEST, LARGEST, False
    port.fields.seen &= ~ALL_NAMES
    while at < end:
        tag, start, stop = next_field(port, at, end, stated)
        slot, stated = slot_of(port, tag, start, stop)
        if tag == first_tag and at > begin:
            break
        first_tag, at, char = first_tag or tag, stop + 1, inbox[start] if stop == start + 1 else _UNKNOWN
        if tag == Tag.MD_ENTRY_TYPE:
            entry.type = char
        elif tag == Tag.MD_UPDATE_ACTION:
            entry.action = char
        elif tag == Tag.MD_ENTRY_PX:
            entry.price_nanos = read_loose_price(inbox, start, stop)
        elif tag == Tag.MD_ENTRY_SIZE:
            entry.qty = min(read_loose_qty(inbox, start, stop), MAX_QTY)
        elif tag == Tag.MD_ENTRY_ID and start < stop:
            entry.id_key = _digest(port, port.venue_feed.index.seed, start, stop) & (ID_KEY - 1) | ID_KEY
        elif start < stop and (tag == Tag.MD_PRICE_LEVEL or (tag == Tag.MD_ENTRY_POSITION_NO and not has_level)):
            entry.is_behind, has_level = char != ZERO + 1, tag == Tag.MD_PRICE_LEVEL  # beside a level, it is a queue's
        elif (ALL_NAMES & ~port.fields.seen) >> slot & 1 and start < stop:
            lend(port, slot, start, stop)
    return min(at, end)


@kernel
def _count_entries(port: Port, at: int, end: int) -> tuple[int, int]:
    """All, and the trades."""
    count = trades = first_tag = stated = 0
    while at < end:
        tag, start, stop = next_field(port, at, end, stated)
        _, stated = slot_of(port, tag, start, stop)
        first_tag, at = first_tag or tag, stop + 1
        count += tag == first_tag
        trades += tag == Tag.MD_ENTRY_TYPE and port.inbox[start] == ZERO + EntryType.TRADE
    return count, trades


@kernel
def _named_book(port: Port) -> int:
    """We subscribe under each book's symbol, so the request tells which is meant where no name does."""
    asked, found = find_contract(port.engine, port.venue_feed.request_id), port.directory.found
    if not port.fields.seen & ALL_NAMES:
        return asked
    if not resolve(port, True):
        return found[0]
    for place in range(found.tail):
        if found[place] == asked:
            return asked
    return 0


@kernel
def _add_command(port: Port, action: int, contract: int, word: int) -> VenuePrice:
    commands = port.engine.scratch.commands
    command = view_as(VenuePrice, commands[commands.used])
    commands.used += 1
    clear(command)
    command.action, command.symbol, command.word = action, port.engine.contracts[contract].symbol, word
    return command


@kernel
def _entry_price(port: Port, contract: int) -> int:
    nanos = port.venue_feed.entry.price_nanos
    return nanos if nanos == LARGEST else max(-_MOST_NANOS, min(our_price(port, contract, nanos), _MOST_NANOS))


@kernel
def _add_trade(port: Port, contract: int, word: int) -> None:
    entry = port.venue_feed.entry
    if entry.price_nanos != LARGEST:
        command = _add_command(port, Action.VENUE_TRADE, contract, word)
        command.price_nanos, command.qty = _entry_price(port, contract), 0 if word else entry.qty


@kernel
def _update(port: Port, contract: int, deletes: bool) -> None:
    feed, entry = port.venue_feed, port.venue_feed.entry
    price_nanos = _entry_price(port, contract)
    key = price_nanos if entry.id_key == LARGEST else entry.id_key
    side = Side.BUY if entry.type == ZERO + EntryType.BID else Side.SELL if entry.type == ZERO + EntryType.OFFER else 0
    if not entry.type:  # its id must tell
        side = Side.BUY if find_quote(feed, contract, key) else Side.SELL if find_quote(feed, -contract, key) else 0
    if side and not entry.is_behind:
        if deletes:
            delete_quote(feed, side * contract, key)
        else:
            set_quote(feed, side * contract, key, price_nanos, entry.qty)


@kernel
def _take_snapshot(port: Port, contract: int, first: int, end: int) -> None:
    feed, entry, book = port.venue_feed, port.venue_feed.entry, port.venue_feed.books[contract]
    at, bids, offers, trade_at, was_deep = first, 0, 0, 0, book.is_deep
    empty_side(feed, contract)
    empty_side(feed, -contract)
    book.is_deep = True  # until its entries are counted
    while at < end:
        start, at = at, _read_entry(port, at, end)
        bids += entry.type == ZERO + EntryType.BID and not entry.is_behind
        offers += entry.type == ZERO + EntryType.OFFER and not entry.is_behind
        trade_at = start if entry.type == ZERO + EntryType.TRADE else trade_at
        _update(port, contract, False)
    book.is_deep = was_deep or bids > 1 or offers > 1
    if trade_at and not feed.is_incremental:
        digest = _digest(port, feed.index.seed, trade_at, _read_entry(port, trade_at, end))
        if digest != book.last_trade:  # each snapshot repeats the last trade
            book.last_trade = digest
            _add_trade(port, contract, 0 if book.is_seen else Venue.SNAPSHOT)
    book.is_seen = feed.is_subscribed = True
    describe_best(feed, contract, _add_command(port, Action.VENUE_QUOTE, contract, Venue.SNAPSHOT))


@kernel
def _take_increments(port: Port, contract: int, at: int, end: int) -> None:
    feed, entry = port.venue_feed, port.venue_feed.entry
    feed.is_incremental = True
    while at < end:
        at = _read_entry(port, at, end)
        if port.fields.seen & ALL_NAMES:  # an entry without a name has that of the one before
            contract = _named_book(port)
        if contract and entry.type != ZERO + EntryType.TRADE:
            _update(port, contract, entry.action == ZERO + Change.DELETED)
            if not feed.books[contract].has_moved:
                feed.books[contract].has_moved = True
                push(feed.moved, contract)
        elif contract and entry.action == ZERO + Change.NEW:
            _add_trade(port, contract, 0)
    while length(feed.moved):
        contract = pop(feed.moved)
        feed.books[contract].has_moved = False
        describe_best(feed, contract, _add_command(port, Action.VENUE_QUOTE, contract, 0))


@kernel
def decode_refresh(port: Port, at: int, end: int, is_full: bool) -> bool:
    """Add a message's commands to the batch, for the caller to stamp. False if they may not fit."""
    commands = port.engine.scratch.commands
    at, count = _read_head(port, at, end)
    counted, trades = _count_entries(port, at, end) if at else (0, 0)
    if not at or count != counted:
        return True
    if commands.used + (2 if is_full else min(count, trades + port.engine.contracts.used)) > commands.capacity:
        return False
    contract = _named_book(port)
    if not is_full:
        _take_increments(port, contract, at, end)
    elif contract:
        _take_snapshot(port, contract, at, end)
    return True

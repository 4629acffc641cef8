"""A venue's books as its market data has them. The engine is told only their best prices."""

from kernels.containers.index import first, following, hash_number, insert, remove
from kernels.containers.ladder import drop_level, level_for
from kernels.model.codes import Given
from kernels.model.views import VenuePrice
from kernels.runtime.compiler import inlined, kernel, rare
from kernels.runtime.machine import LARGEST
from kernels.wire.feed_records import MAX_SIDE_QUOTES, VenueFeed, VenueSide

NO_KEY = LARGEST
ID_KEY = LARGEST >> 1  # above every price


@inlined
def _side_of(feed: VenueFeed, owner: int) -> VenueSide:
    return feed.books[owner].bids if owner > 0 else feed.books[-owner].offers


@inlined
def _hash(feed: VenueFeed, owner: int, key: int) -> int:
    return hash_number(feed.index, key ^ owner << 44)


@kernel
def find_quote(feed: VenueFeed, owner: int, key: int) -> int:
    row = first(feed.index, _hash(feed, owner, key))
    while row and (feed.quotes[row].key != key or feed.quotes[row].owner != owner):
        row = following(feed.index, row)
    return row


@kernel
def _drop(feed: VenueFeed, row: int) -> None:
    quote = feed.quotes[row]
    side, level = _side_of(feed, quote.owner), feed.levels.rows[quote.level]
    feed.quotes[quote.ahead].behind, feed.quotes[quote.behind].ahead = quote.behind, quote.ahead
    if not quote.ahead:
        level.first_order = quote.behind
    level.qty -= quote.qty
    if not level.first_order:
        drop_level(feed.levels, side.ladder, quote.level)
    remove(feed.index, row)
    side.quotes -= 1
    quote.behind, feed.free_quote = feed.free_quote, row


@kernel
def empty_side(feed: VenueFeed, owner: int) -> None:
    ladder = _side_of(feed, owner).ladder
    while ladder.best:
        _drop(feed, feed.levels.rows[ladder.best].first_order)


@rare
def _drop_worst(feed: VenueFeed, side: VenueSide) -> None:
    rows, row = feed.levels.rows, side.ladder.root
    while rows[row].right:
        row = rows[row].right
    _drop(feed, rows[row].first_order)


@kernel
def _add(feed: VenueFeed, owner: int, key: int, price_nanos: int, qty: int) -> None:
    side, row = _side_of(feed, owner), feed.free_quote or feed.quotes.used
    feed.free_quote, feed.quotes.used = feed.quotes[row].behind * (feed.free_quote != 0), max(feed.quotes.used, row + 1)
    quote = feed.quotes[row]
    quote.key, quote.qty, quote.owner = key, qty, owner
    quote.level = level_for(feed.levels, side.ladder, -price_nanos if owner > 0 else price_nanos)
    level = feed.levels.rows[quote.level]
    quote.ahead, quote.behind = 0, level.first_order
    feed.quotes[level.first_order].ahead = level.first_order = row
    level.qty += qty
    insert(feed.index, row, _hash(feed, owner, key))
    side.quotes += 1
    if side.quotes > MAX_SIDE_QUOTES or feed.index.count == feed.quotes.capacity - 1:
        _drop_worst(feed, side)


@kernel
def set_quote(feed: VenueFeed, owner: int, key: int, price_nanos: int, qty: int) -> None:
    """Without a price, it keeps the one that it had."""
    row = find_quote(feed, owner, key)
    if row and price_nanos == LARGEST:
        price_nanos = feed.levels.rows[feed.quotes[row].level].key * (-1 if owner > 0 else 1)
    if price_nanos == LARGEST:
        return
    if row:
        _drop(feed, row)
    if not feed.books[abs(owner)].is_deep:
        empty_side(feed, owner)
    _add(feed, owner, key, price_nanos, qty)


@kernel
def delete_quote(feed: VenueFeed, owner: int, key: int) -> None:
    """A price that is no entry's key stands for all entries at that price, and no key at all for the whole side."""
    row, rows = find_quote(feed, owner, key), feed.levels.rows
    if row:
        _drop(feed, row)
    elif key == NO_KEY:
        empty_side(feed, owner)
    elif key < ID_KEY:
        level, wanted = _side_of(feed, owner).ladder.root, -key if owner > 0 else key
        while level and rows[level].key != wanted:
            level = rows[level].left if wanted < rows[level].key else rows[level].right
        while level and rows[level].first_order:
            _drop(feed, rows[level].first_order)


@kernel
def describe_best(feed: VenueFeed, contract: int, command: VenuePrice) -> None:
    rows, book = feed.levels.rows, feed.books[contract]
    if book.bids.ladder.best:
        bid = rows[book.bids.ladder.best]
        command.given, command.price_nanos, command.qty = Given.PRICE, -bid.key, bid.qty
    if book.offers.ladder.best:
        offer = rows[book.offers.ladder.best]
        command.given, command.offer_nanos, command.offer_qty = command.given | Given.OTHER_PRICE, offer.key, offer.qty

"""An order that is over is known by its last report, for as long as its session's log holds that.

Orders pay nothing for this. A session's index takes in the new reports when it is asked, or when the gateway has
nothing else to do, and no answer depends on when that was.
"""

from kernels.containers.index import MIXER, hash_text
from kernels.containers.ring import extend, length, push, slot_address
from kernels.model.attachments import NO_PART, find_part, part_words, parts_of
from kernels.model.causes import Cause
from kernels.model.codes import Action, Event, Part
from kernels.model.messages import Report
from kernels.model.scratch import Past
from kernels.model.state import Engine
from kernels.runtime.compiler import kernel, rare
from kernels.runtime.machine import LARGEST, WORD_BYTES, fetch_bytes, fetch_line, fold_product, item_size, same, word_at
from kernels.runtime.records import TEXT_BYTES, Text

NO_REPORT = -1
_MOST_BUCKETS = 1 << 20
_RECENT_REPORTS = _RUN_MENTIONS = 32
_REPORTS_AHEAD = 8  # by now they have left the cache
_BY_ID, _BY_NUMBER, _BY_VENUE_ID = range(3)


@kernel
def _ends_an_id(report: Report) -> bool:
    """Whether the report may be the last word on its order, or on one of its ClOrdIDs."""
    event = report.event
    if event == Event.REJECTED or event == Event.OTHER_SIDE_REJECTED:
        was_new = report.request == Action.ORDER or report.request == Action.CROSS or report.request == Action.BLOCK
        return was_new and report.cause != Cause.DUPLICATE_ID
    if event == Event.PRICED or event == Event.BUSTED:
        return report.kind != 0 and not report.leaves  # without a kind, it is of a Rule 524 trade's leg
    return event == Event.REPLACED or (not report.leaves and (event == Event.FILL or event == Event.CANCELLED))


@kernel
def _key(engine: Engine, way: int, hashed: int) -> int:
    return fold_product(hashed ^ (engine.scratch.past_seed + way), MIXER)


@kernel
def _text_key(engine: Engine, way: int, text: Text) -> int:
    return _key(engine, way, hash_text(engine.scratch.past_seed, text))


@kernel
def _venue_id_key(engine: Engine, report: Report, at: int) -> int:
    """As `_text_key` of the same bytes."""
    ring, hashed = parts_of(engine, report), engine.scratch.past_seed
    for position in range(at + 1, at + part_words(ring[at])):
        hashed = fold_product(hashed ^ ring[position], MIXER)
    return _key(engine, _BY_VENUE_ID, hashed)


@kernel
def _has_venue_id(engine: Engine, report: Report, venue_id: Text) -> bool:
    ring, at = parts_of(engine, report), find_part(engine, report, Part.ORDER_ID)
    if at == NO_PART:
        return False
    for word in range(TEXT_BYTES // WORD_BYTES):
        if word_at(venue_id, word * WORD_BYTES) != (ring[at + 1 + word] if word + 1 < part_words(ring[at]) else 0):
            return False
    return True


@kernel
def _mention(past: Past, position: int, key: int) -> None:
    """Its bucket is seldom in the cache, so it is only fetched now, and `_link` follows a run of these."""
    mention = past.mentions[extend(past.mentions)]
    mention.position, mention.key = position, key
    fetch_line(slot_address(past.buckets, key & (past.buckets.tail - 1)))


@kernel
def _link(past: Past, first: int) -> None:
    for place in range(first, past.mentions.tail):
        mention = past.mentions[place]
        bucket = mention.key & (past.buckets.tail - 1)
        mention.earlier, past.buckets[bucket] = past.buckets[bucket], place + 1


@kernel
def _size_index(past: Past, reports: int) -> None:
    """Start again with more buckets, if the log has outgrown them."""
    buckets = max(past.buckets.tail, 1)
    while buckets < min(reports, _MOST_BUCKETS):
        buckets *= 4
    if buckets != past.buckets.tail:
        past.indexed = past.buckets.tail = past.mentions.head = past.mentions.tail = 0
        for _ in range(buckets):
            push(past.buckets, 0)


@kernel
def unindexed(engine: Engine, session: int) -> int:
    return engine.sessions[session].reports.tail - engine.scratch.pasts[session].indexed


@kernel
def catch_up(engine: Engine, session: int, most: int) -> Past:
    pasts, reports = engine.scratch.pasts, engine.sessions[session].reports
    pasts.used, past = max(pasts.used, session + 1), pasts[session]
    _size_index(past, length(reports))
    while length(past.mentions) and past.mentions[past.mentions.head].position < reports.head:
        past.mentions.head += 1
    start = max(past.indexed, reports.head)
    past.indexed, unlinked = min(start + most, reports.tail), past.mentions.tail
    for position in range(start, past.indexed):
        fetch_bytes(slot_address(reports, position + _REPORTS_AHEAD), item_size(reports))
        if past.mentions.tail - unlinked >= _RUN_MENTIONS:
            _link(past, unlinked)
            unlinked = past.mentions.tail
        report = reports[position]
        if report.session == session and _ends_an_id(report):
            _mention(past, position, _text_key(engine, _BY_ID, report.id))
            if report.other_id[0]:
                _mention(past, position, _text_key(engine, _BY_ID, report.other_id))
            if report.order_id:
                _mention(past, position, _key(engine, _BY_NUMBER, report.order_id))
            if find_part(engine, report, Part.ORDER_ID) != NO_PART:
                _mention(past, position, _venue_id_key(engine, report, find_part(engine, report, Part.ORDER_ID)))
    _link(past, unlinked)
    return past


@kernel
def _is_wanted(engine: Engine, report: Report, way: int, text: Text, order_id: int) -> bool:
    if way == _BY_ID:
        return same(report.id, text) or same(report.other_id, text)
    return report.order_id == order_id if way == _BY_NUMBER else _has_venue_id(engine, report, text)


@kernel
def _latest(engine: Engine, session: int, way: int, text: Text, order_id: int) -> int:
    """A cancel that has just lost a race with a fill is the usual case, and needs no index."""
    reports = engine.sessions[session].reports
    for position in range(reports.tail - 1, max(reports.tail - _RECENT_REPORTS, reports.head) - 1, -1):
        report = reports[position]
        if _is_wanted(engine, report, way, text, order_id) and report.session == session and _ends_an_id(report):
            return position
    return _latest_indexed(engine, session, way, text, order_id)


@rare
def _latest_indexed(engine: Engine, session: int, way: int, text: Text, order_id: int) -> int:
    past, reports = catch_up(engine, session, LARGEST), engine.sessions[session].reports
    key = _key(engine, way, order_id) if way == _BY_NUMBER else _text_key(engine, way, text)
    place = past.buckets[key & (past.buckets.tail - 1)] - 1
    while place >= past.mentions.head:
        mention = past.mentions[place]
        if mention.key == key and _is_wanted(engine, reports[mention.position], way, text, order_id):
            return mention.position
        place = mention.earlier - 1
    return NO_REPORT


@rare
def last_report_of(engine: Engine, session: int, client_id: Text, venue_id: Text, order_id: int) -> int:
    """Where the log last ends or renames the order that last had this ClOrdID, or without one this OrderID."""
    way = _BY_ID if client_id[0] else _BY_VENUE_ID
    position = _latest(engine, session, way, client_id if client_id[0] else venue_id, 0)
    if position != NO_REPORT:
        order_id = engine.sessions[session].reports[position].order_id
    return _latest(engine, session, _BY_NUMBER, client_id, order_id) if order_id else position

"""The two halves of message recovery: waiting for what we missed, and replaying what the peer missed."""

from collections.abc import Iterator
from heapq import heappop, heappush

from gateway.fix.contract import Store
from gateway.fix.errors import Reject
from gateway.fix.message import Fields, Message, build, format_timestamp
from gateway.fix.tags import ENVELOPE_TAGS, TRAILER_TAGS, RejectReason, Tag

_REWRITTEN = ENVELOPE_TAGS | TRAILER_TAGS | {Tag.POSS_DUP_FLAG, Tag.ORIG_SENDING_TIME}


class Gap:
    """Inbound messages that came early, and the state of our request for those before them."""

    def __init__(self, max_bytes: int) -> None:
        self.highest_seq = 0
        self.requested_through = 0
        self.progress_ns = 0
        self.attempts = 0
        self._room_bytes = max_bytes
        self._held: dict[int, bytes] = {}
        self._order: list[int] = []

    def hold(self, message: Message) -> None:
        self.highest_seq = max(self.highest_seq, message.seq)
        if message.seq not in self._held and len(message.raw) <= self._room_bytes:
            self._room_bytes -= len(message.raw)
            self._held[message.seq] = message.raw
            heappush(self._order, message.seq)

    def take(self, through_seq: int) -> Message | None:
        """Remove and return the earliest held message, unless it is past `through_seq`."""
        if not self._order or self._order[0] > through_seq:
            return None
        raw = self._held.pop(heappop(self._order))
        self._room_bytes += len(raw)
        return Message(raw)


def requested_range(request: Message, last_sent: int) -> range:
    """The numbers that a ResendRequest asks for. An end of 0, or one past our last message, means all."""
    begin, end = request.require_int(Tag.BEGIN_SEQ_NO), request.require_int(Tag.END_SEQ_NO)
    if not 0 <= begin <= last_sent:
        text = f"BeginSeqNo is {begin}, but the last message sent is {last_sent}"
        raise Reject(RejectReason.VALUE_INCORRECT, Tag.BEGIN_SEQ_NO, text)
    if end and end < begin:
        raise Reject(RejectReason.VALUE_INCORRECT, Tag.END_SEQ_NO, "EndSeqNo is before BeginSeqNo")
    return range(max(begin, 1), min(end or last_sent, last_sent) + 1)


def next_piece(store: Store, wanted: range, max_bytes: int) -> Iterator[tuple[range, bytes | None]]:
    """Cover the start of `wanted` with about `max_bytes` of kept messages, and None for each run between them."""
    seq = wanted.start
    for kept_seq, raw in store.sent(seq, wanted[-1]):
        if kept_seq > seq:
            yield range(seq, kept_seq), None
        seq = kept_seq + 1
        yield range(kept_seq, seq), raw
        max_bytes -= len(raw)
        if max_bytes <= 0:
            return
    if seq < wanted.stop:
        yield range(seq, wanted.stop), None


def as_duplicate(raw: bytes, begin_string: bytes, now_ns: int) -> bytes:
    """A message that we sent before, marked as such."""
    original = Message(raw)
    fields: Fields = [
        *((tag, original.get(tag)) for tag in (Tag.MSG_SEQ_NUM, Tag.SENDER_COMP_ID, Tag.TARGET_COMP_ID)),
        (Tag.SENDING_TIME, format_timestamp(now_ns)),
        (Tag.POSS_DUP_FLAG, True),
        (Tag.ORIG_SENDING_TIME, original.get(Tag.ORIG_SENDING_TIME) or original.get(Tag.SENDING_TIME)),
        *(field for field in original.fields if field[0] not in _REWRITTEN),
    ]
    return build(begin_string, original.msg_type, fields)

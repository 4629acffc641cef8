"""A session with everything around it held in memory."""

from gateway.fix.message import Frame, Message, frame
from gateway.fix.session import Session
from gateway.units import NS_PER_S

START_NS = 1_700_000_000 * NS_PER_S


def wire(text):
    """Frame `8=...|35=...|`, adding BodyLength and CheckSum where absent, without the code under test."""
    raw = text.replace("|", "\x01").encode("latin-1")
    if b"\x019=" not in raw:
        begin, _, rest = raw.partition(b"\x01")
        length = rest.find(b"\x0110=") + 1 or len(rest)
        raw = b"%b\x019=%d\x01%b" % (begin, length, rest)
    return raw if b"\x0110=" in raw else raw + b"10=%03d\x01" % (sum(raw) % 256)


def split(data):
    messages = []
    while data:
        kind, length = frame(data)
        assert kind is Frame.COMPLETE, data
        messages.append(Message(data[:length]))
        data = data[length:]
    return messages


class MemoryStore:
    def __init__(self):
        self.reset()

    def reset(self):
        self.next_in = self.next_out = 1
        self.kept = {}

    def keep(self, seq, raw):
        self.kept[seq] = raw

    def sent(self, begin, end):
        return ((seq, raw) for seq, raw in self.kept.items() if begin <= seq <= end)


class Endpoint:
    """The link and the application of one session. It records all that it is told."""

    def __init__(self, settings, store=None, now_ns=START_NS):
        self.store = store or MemoryStore()
        self.now_ns = now_ns
        self.inbox, self.outbox = bytearray(), bytearray()
        self.messages, self.events = [], []
        self.link_closed = False
        self.session = Session(settings, self.store if settings.initiator else None, self, self)
        self.session.start(now_ns)

    def feed(self, data):
        self.inbox += data
        del self.inbox[: self.session.feed(self.inbox, self.now_ns)]

    def wait(self, seconds):
        self.now_ns += round(seconds * NS_PER_S)
        self.session.tick(self.now_ns)

    def drain(self):
        data, self.outbox = bytes(self.outbox), bytearray()
        return data

    def write(self, data):
        assert not self.link_closed
        self.outbox += data

    def close(self):
        self.link_closed = True

    def admit(self, logon):
        return self.store

    def on_logon(self):
        self.events.append("logon")

    def on_message(self, message):
        self.messages.append(message)

    def on_reject(self, message):
        self.events.append(("reject", message.get_int(45)))

    def on_gap_filled(self, begin, end):
        self.events.append(("gap filled", begin, end))

    def on_gap_closed(self):
        self.events.append("gap closed")

    def on_closed(self, clean, reason):
        self.events.append(("closed", clean, reason))

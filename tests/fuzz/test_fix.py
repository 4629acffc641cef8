"""Damaged FIX, with bounds checks on. Two gateways get the same bytes: one streams, one vets each message in Python."""

import contextlib
import random
from collections import Counter
from decimal import Decimal
from types import SimpleNamespace

import pytest

from gateway.fix.errors import Garbled
from gateway.fix.message import Frame, Message, frame
from gateway.fix_edge.acceptor import ClientConnection
from tests.fix.market import MARKET, VERSIONS, block, cancel, cross, market_data, rfq, status
from tests.fix.peers import split
from tests.fuzz.mutation import NUMBERS, SEEDS, damage_bytes
from tests.quickfix_peer import ANY_CLOCK
from tests.servers import order_body, running, tags

CASES = 500
CONFIG = MARKET.replace("dynamic_percent = 7", "").replace("operator = true", "cancel_on_disconnect = true")
TAGS = [0, 1, 8, 9, 10, 11, 21, 31, 34, 35, 38, 40, 41, 43, 44, 49, 50, 52, 54, 55, 56, 58, 59, 89, 93, 95, 96, 97]
TAGS += [
    99,
    110,
    111,
    122,
    123,
    141,
    142,
    210,
    354,
    355,
    370,
    548,
    552,
    627,
    7928,
    8000,
    8191,
    8192,
    "044",
    -1,
    "9" * 10,
]
TIMES = [f"2020{day}-14:00:00" for day in ("0319", "0229", "0230", "1301", "0100", "0431", "1231")]
TIMES += ["20200319-14:00:" + end for end in ("00.", "60", "61", "0", "00.123456789012", "00.1234567890123")]
VALUES = [
    *NUMBERS,
    *TIMES,
    *"234YNODFG",
    "",
    "a",
    "\0",
    "\xff=",
    "CLK0",
    "DESK",
    *("x" * n for n in (8, 32, 33, 64, 65)),
]
REPORT_TAGS = {1, 6, 11, 14, 17, 19, 20, 31, 32, 37, 38, 39, 40, 41, 44, 54, 55, 58, 59, 60, 99, 103, 150, 151, 527}
REPORT_TAGS |= {548, 790, 22, 48, 107, 126, 167, 200, 205, 207, 432, 541, 9717}


class Vetting(ClientConnection):
    def follow_session(self):
        super().follow_session()
        self._streaming = False


def request(rng, number):
    earlier, side, price = rng.randrange(number), rng.choice(["buy", "sell"]), f"41.{rng.randrange(25, 35)}"
    order = order_body(number, side, rng.randint(1, 9), price)
    if rng.random() < 0.2:
        others = [("H", status(earlier)), ("q", "11=m|530=1|55=CLK0|"), ("R", rfq("q")), ("AE", block("k"))]
        return rng.choice([*others, ("s", cross("R")), ("1", "112=t|"), ("2", "7=1|16=0|")])
    more = rng.choice(["", "", "59=3|", "210=1|", "110=1|7928=S|8000=N|", "354=3|355=a|b|"])
    return rng.choice([("D", order + more)] * 3 + [("F", cancel(number, earlier)), ("G", f"41={earlier}|{order}")])


def damage_fields(rng, fields):
    at, kind = rng.randrange(len(fields)), rng.randrange(8)
    if kind < 3:
        fields[at] = fields[at].partition("=")[0] + "=" + rng.choice(VALUES)
    elif kind < 5:
        fields[at:at] = [f"{rng.choice(TAGS)}={rng.choice(VALUES)}"] * rng.choice([1, 1, 2])
    elif kind == 5:  # a length that covers this field's value and the field after it
        fields.insert(at, f"{rng.choice([93, 95, 354])}={len('|'.join(fields[at : at + 2]).partition('=')[2])}")
    elif kind == 6:
        fields.insert(rng.randrange(len(fields)), fields.pop(at))
    else:
        del fields[at]


def compose(rng, version, seq, msg_type, body, damaged):
    fields = f"35={msg_type}|34={seq}|49=DESK|52=20200319-14:00:00|56=LIMITGATE|{body}".split("|")[:-1]
    way = rng.random() if damaged else 1
    for _ in range(rng.choice([1, 1, 2]) * (way < 0.75)):
        damage_fields(rng, fields)
    data = "".join(field + "\x01" for field in fields).encode("latin-1")
    if 0.75 <= way < 0.9:
        data = damage_bytes(rng, data, b"\x01=0123456789.-")
    data = b"8=%b\x019=%d\x01%b" % (version.encode(), len(data), data)
    data += b"10=%03d\x01" % (sum(data) % 256)
    return damage_bytes(rng, data, b"\x01=0189") if 0.9 <= way < 1 else data


def converse(connection, data, cuts):
    written, idle = [], ("set_write_buffer_limits", "get_write_buffer_size", "is_closing", "close", "get_extra_info")
    idle += ("pause_reading", "resume_reading")
    transport = SimpleNamespace(write=written.append, **dict.fromkeys(idle, lambda *_: 0))
    connection.connection_made(transport)
    for start, end in zip([0, *cuts], [*cuts, len(data)], strict=True):
        connection.get_buffer(-1)[: end - start] = data[start:end]
        connection.buffer_updated(end - start)
    connection.connection_lost(None)
    return split(b"".join(written))


def terms_of(message):
    return message.get(11), message.get(54), Decimal(message.text(38)), Decimal(message.text(44))


def orders_in(data):
    """Their terms, as plain Python reads them."""
    at = 0
    while (found := frame(data, at))[1]:
        with contextlib.suppress(Garbled, ArithmeticError):
            yield terms_of(Message(data[at : at + found[1]])) if found[0] is Frame.COMPLETE else None
        at += found[1]


def conversation(rng):
    """Market data comes last, as its updates depend on how orders are batched."""
    version = rng.choice(VERSIONS)
    last = rng.choice([("V", market_data("m", depth=3)), ("e", "324=s|55=CLK0|263=1|")])
    requests = [("A", "98=0|108=30|141=Y|"), *(request(rng, number) for number in range(1, 6)), last]
    return b"".join(
        compose(rng, version, seq, *each, damaged=rng.random() < (0.4 if seq > 1 else 0.03))
        for seq, each in enumerate(requests, 1)
    )


@pytest.mark.parametrize("seed", SEEDS)
async def test_both_paths_give_the_same_sound_answers(seed):
    rng, kinds, orders = random.Random(seed), Counter(), []
    config = CONFIG + ANY_CLOCK * (seed % 2)
    async with running(config) as streaming, running(config) as vetting:
        vetting.hub.engine.id_base = streaming.hub.engine.id_base
        for _ in range(CASES):
            data = conversation(rng)
            cuts = sorted(rng.sample(range(1, len(data)), rng.choice([0, 1, 8])))
            answers, vetted = (
                converse(kind(gate.hub), data, cuts)
                for kind, gate in ((ClientConnection, streaming), (Vetting, vetting))
            )
            assert [answer.raw for answer in answers] == [answer.raw for answer in vetted], data
            orders = [*orders[-50:], *orders_in(data)]  # a report may wait for a later logon
            for answer in answers:
                kinds[answer.text(35) + answer.text(150)] += 1
                if answer.msg_type == b"8":
                    assert len(answer.body) == len(REPORT_TAGS & set(dict(answer.body))), data
                if (
                    tags(answer, 150, 40, 1) == ("0", "2", "DESK")
                    and answer.get(17) != b"0"
                    and answer.get(11).isdigit()
                ):
                    assert terms_of(answer) in orders, data
    assert all(kinds[kind] > 10 for kind in ("80", "84", "88", "9", "3", "2", "5", "W", "f", "b")), kinds

"""One client's flood, or its failure to read, is not the others' problem, and loses no event."""

import asyncio
import ctypes
import itertools
import json
import socket

import pytest

from gateway.server import connection
from gateway.server.poller import SHARED_READ_BYTES
from kernels.model.messages import Report
from kernels.port.pump import TURN_BYTES
from tests.servers import DEFAULT_CONFIG, order_body, running, until

STATUS = b'{"type":"status","symbol":"CLK0"}\n'


def bids(count):
    order = b'{"type":"order","id":%d,"account":"A","symbol":"CLK0","side":"buy","qty":1,"price":"41.00"}\n'
    return b"".join(order % id for id in range(count))


async def read_many(peer, count):
    async with asyncio.timeout(120):
        return [json.loads(await peer.reader.readline()) for _ in range(count)]


@pytest.fixture
def small_buffers(monkeypatch):
    monkeypatch.setattr(connection, "PAUSE_BYTES", 64 * 1024)


async def test_a_flood_gets_one_read_for_each_of_the_others():
    async with running() as gate:
        flood, quiet = await gate.fix("FLOOD"), await gate.json("QUIET")
        flood.write(b"".join(flood.compose("D", order_body(id, "buy", 1, "41.00")) for id in range(20_000)))
        order_ids = [(await quiet.order(id, "buy", 1, "41.00"))["order_id"] for id in range(20)]
        orders_in_a_read = SHARED_READ_BYTES // len(flood.compose("D", order_body(0, "buy", 1, "41.00")))
        gaps = [later - earlier for earlier, later in itertools.pairwise(order_ids)]
        assert orders_in_a_read / 2 < max(gaps) < 8 * orders_in_a_read  # a round trip takes a few passes of the loop


async def test_a_client_that_does_not_read_is_cut_off_and_loses_nothing(small_buffers, caplog):
    async with running() as gate:
        deaf, other = await gate.json("DEAF"), await gate.json("OTHER")
        deaf.writer.transport.pause_reading()
        deaf.write(bids(1000) + STATUS * 200_000)
        await until(lambda: any(each.write_paused for each in gate.hub.connections))
        assert (await other.order("a", "sell", 1000, "41.00"))["type"] == "accepted"
        while len(gate.hub.connections) == 2:
            gate.hub.tick()
            await asyncio.sleep(0)
        assert "Cut off" in caplog.text
        events = await read_many(await gate.json("DEAF", since=0), 2000)
        assert [event["seq"] for event in events] == list(range(1, 2001))


async def test_a_subscriber_that_does_not_read_is_cut_off_at_the_limit(small_buffers, monkeypatch):
    monkeypatch.setattr(connection, "CUT_OFF_BYTES", 128 * 1024)
    monkeypatch.setattr(connection, "STALL_S", 3600)
    async with running() as gate:
        deaf, operator = await gate.json("DEAF"), await gate.json("OPERATOR")
        await deaf.ask("subscribe")
        deaf.writer.transport.pause_reading()
        for _ in range(200):
            operator.write(b'{"type":"halt","product":"CL"}\n{"type":"resume","product":"CL"}\n' * 100)
            assert {event["type"] for event in await read_many(operator, 200)} == {"ack"}
            if len(gate.hub.connections) == 1:
                break
        assert len(gate.hub.connections) == 1


async def test_an_auction_larger_than_every_buffer_loses_no_event(small_buffers):
    count = 30_000
    async with running() as gate:
        buyer, seller, watcher = await gate.json("BUYER"), await gate.fix("SELLER"), await gate.json("WATCHER")
        await watcher.ask("halt", product="CL")
        buyer.write(bids(count))
        await read_many(buyer, count)
        await seller.order("s", "sell", count, "41.00")
        await watcher.ask("subscribe", symbols=["CLK0"])
        watcher.send("resume", product="CL")

        async def sold():
            return [int((await seller.read()).text(14)) for _ in range(count)]

        fills, totals, public = await asyncio.gather(read_many(buyer, count), sold(), read_many(watcher, count + 2))
        assert [fill["id"] for fill in fills] == list(map(str, range(count)))
        assert totals == list(range(1, count + 1))
        assert sum(event["type"] == "trade" for event in public) == count


def cancels(count):
    return b"".join(b'{"type":"cancel","id":%d,"ref":%d}\n' % (id, id) for id in range(count))


def sell(qty):
    return b'{"type":"order","id":"s","account":"B","symbol":"CLK0","side":"sell","qty":%d,"price":"41.00"}\n' % qty


async def sweep(gate, count):
    """A connection, and one line of its own that makes more events than a turn delivers."""
    other = await gate.json("OTHER")
    other.write(bids(count))
    await read_many(other, count)
    return await gate.json(), sell(count)


LOGOUT = b'{"type":"logout"}\n'
ENDINGS = {"end": b"", "logout": LOGOUT, "refusal": b'{"type":"logon","session":"*"}\n', "long line": b" " * 66_000}


@pytest.mark.parametrize("sync", [False, True])
@pytest.mark.parametrize("ending", ENDINGS)
async def test_a_client_that_leaves_at_once_first_gets_all_its_answers(ending, sync, tmp_path, small_buffers):
    async with running(**{"data": tmp_path, "sync": True} if sync else {}) as gate:
        peer, line = await sweep(gate, 10_000)
        peer.write(line + cancels(3) + ENDINGS[ending])
        peer.writer.write_eof()
        events = list(map(json.loads, (await peer.until_closed()).splitlines()))
        assert [event.get("seq") for event in events] == [*range(1, 10_005), *[None] * (ending != "end")]
        assert [event["ref"] for event in events[10_001:10_004]] == [0, 1, 2]


@pytest.mark.parametrize(("ending", "working"), [(b"", 0), (LOGOUT + cancels(1), 1)])
async def test_a_client_that_vanishes_before_its_last_answers_has_dropped_unless_it_logged_out(ending, working):
    async with running(DEFAULT_CONFIG + "[sessions.default]\ncancel_on_disconnect = true\n") as gate:
        peer, line = await sweep(gate, 10_000)
        await peer.order(0, "buy", 1, "40.00")
        peer.write(line + ending)
        peer.writer.write_eof()
        await peer.read()
        peer.drop()
        await until(lambda: len(gate.hub.readers) == 1)
        assert gate.hub.engine.working_orders == working


@pytest.mark.parametrize("line", [b"{\n", b'{"type":"subscribe","symbols":[]}\n', STATUS])
async def test_an_answer_without_a_seq_keeps_its_place_behind_many_reports(line):
    async with running() as gate:
        peer, first = await sweep(gate, 3000)
        peer.write(first + line + cancels(1))
        assert [event.get("seq") for event in await read_many(peer, 3003)] == [*range(1, 3002), None, 3002]


async def test_no_trade_is_published_ahead_of_the_subscribers_own_fill():
    async with running() as gate:
        peer, line = await sweep(gate, 2000)
        await peer.ask("subscribe")
        peer.write(line)
        assert [event["type"] for event in await read_many(peer, 4001)] == ["accepted", *["fill", "trade"] * 2000]


async def test_a_plain_order_that_brings_the_last_reports_also_brings_what_waited_for_them():
    async with running() as gate:
        peer, count = await gate.json(), TURN_BYTES // ctypes.sizeof(Report) - 10  # the fills take two turns
        peer.write(bids(count))
        await read_many(peer, count)
        gate.hub._going_on = True  # so only a request makes the next turn
        peer.write(sell(count) + b"{\n")
        await peer.read()
        peer.write(cancels(1))
        assert [event["type"] for event in await read_many(peer, 2 * count + 2)][-3:] == ["fill", "error", "rejected"]


async def test_the_clock_is_acknowledged_after_every_trade_that_it_made_fall_due():
    async with running(manual_clock=True) as gate:
        seller, line = await sweep(gate, 5000)
        assert (await seller.order("halts", "buy", 1, "50.00"))["reason"] == "dynamic_limit"
        seller.write(line)
        await seller.read()
        watcher = await gate.json("WATCHER")
        await watcher.ask("subscribe", symbols=["CLK0"])
        watcher.send("clock", advance_s=120)
        assert [event["type"] for event in await read_many(watcher, 5002)][-3:] == ["trade", "status", "ack"]


@pytest.mark.parametrize("sync", [False, True])
@pytest.mark.parametrize(("msg_type", "body", "answer"), [("5", "", "5"), ("1", "112=done|", "0")])
async def test_no_fix_answer_overtakes_many_reports(tmp_path, sync, msg_type, body, answer):
    async with running(data=tmp_path, sync=sync) as gate:
        await sweep(gate, 3000)
        fix = await gate.fix()
        orders = [order_body("all", "sell", 3000, "41.00"), order_body("next", "sell", 1, "42.00")]
        fix.write(b"".join(fix.compose("D", order) for order in orders) + fix.compose(msg_type, body))
        assert [(await fix.read()).text(35) for _ in range(3003)] == [*"8" * 3002, answer]


async def test_a_fix_logout_waits_for_a_slow_reader_without_spinning(small_buffers):
    async with running() as gate:
        await sweep(gate, 40_000)
        fix = await gate.fix()
        fix.writer.transport.pause_reading()
        fix.write(fix.compose("D", order_body("all", "sell", 40_000, "41.00")) + fix.compose("5"))
        (ours,) = gate.hub.streams.values()
        await until(lambda: ours.write_paused)
        looks, look = [], ours.gives_way
        ours.gives_way = lambda *args: looks.append(args) or look(*args)
        await (await gate.json("THIRD")).ask("status", symbol="CLK0")
        assert not looks
        fix.writer.transport.resume_reading()
        heard = await fix.until_closed()
        assert heard.count(b"\x0135=8\x01") == 40_001 and b"\x0135=5\x01" in heard[-200:]


async def test_what_a_full_socket_leaves_of_a_turn_follows_in_order():
    async with running() as gate:
        fix, engine = await gate.fix(), gate.hub.engine
        (ours,) = gate.hub.streams.values()
        link = gate.hub.port.links[ours.row]
        ours.transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 8192)
        for _ in range(2):
            first_seq = fix.seq
            await fix.order(fix.seq, "buy", 1, "41.00")
            assert link.socket
            fix.writer.transport.pause_reading()
            while ours.transport.get_write_buffer_size() < 20_000:
                fix.write(b"".join(fix.compose("D", order_body(fix.seq, "buy", 1, "41.00")) for _ in range(37)))
                await until(lambda: engine.working_orders == fix.seq - 2)
            assert not link.socket
            fix.writer.transport.resume_reading()
            rest = range(first_seq + 1, fix.seq)
            assert [int((await fix.read()).text(11)) for _ in rest] == list(rest)


@pytest.mark.parametrize("ending", ["drop", "logout", "cut off"])
async def test_no_turn_keeps_the_number_of_a_closed_socket(ending):
    """The next connection gets that number."""
    async with running() as gate:
        fix = await gate.fix()
        (ours,) = gate.hub.streams.values()
        link = gate.hub.port.links[ours.row]
        assert link.socket == ours.transport.get_extra_info("socket").fileno()
        {"drop": fix.drop, "logout": lambda: fix.send("5"), "cut off": ours.abort}[ending]()
        await until(ours.transport.is_closing)
        await until(lambda: not gate.hub.streams)
        assert not link.socket

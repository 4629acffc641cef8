"""JSON lines over real sockets."""

import json

import pytest

from tests.servers import Wall, kept_bytes, running, until

HOURS = """
[products.CL]
exchange = "NYMEX"
tick = "0.01"
multiplier = 1000
dynamic_percent = 7
hours = { pre_open = "16:45", open = "17:00", close = "16:00" }
contracts.CLK0 = { settlement = "41.28" }
[accounts."*"]
[sessions."*"]
operator = true
"""


def pick(event, *names):
    return tuple(event.get(name) for name in names)


async def test_the_operator_widens_the_limit_while_it_runs():
    async with running() as gate:
        peer = await gate.json()
        assert (await peer.ask("set_dynamic_limits", product="CL", percent=15, ref=7))["ref"] == 7
        assert pick(await peer.ask("status", symbol="MCLK0"), "lower", "upper") == ("35.09", "47.47")
        assert (await peer.order("a", "buy", 1, "45.00"))["type"] == "accepted"


async def test_a_manual_clock_jumps_an_hour_and_the_window_follows():
    async with running(manual_clock=True) as gate:
        peer = await gate.json()
        await peer.ask("clock", time="2019-01-02T15:00:00Z")
        await peer.ask("clock", advance_s=60)
        await peer.order("a", "sell", 1, "39.00")
        await peer.order("b", "buy", 1, "39.00")
        assert [(await peer.read())["type"] for _ in range(2)] == ["fill", "fill"]
        await peer.ask("subscribe", symbols=["CLK0"], quotes=True)
        assert pick(await peer.read(), "type", "lower", "upper") == ("quote", "38.40", "41.88")
        gate.wall.advance(7200)
        assert (await peer.ask("status", symbol="CLK0"))["lower"] == "38.40"
        assert (await peer.ask("clock", time="2019-01-02T16:00:00Z"))["type"] == "ack"
        assert pick(await peer.read(), "type", "lower", "upper") == ("quote", "36.12", "41.88")
        assert "cannot go back" in (await peer.ask("clock", time="2019-01-02T15:59:00Z"))["text"]


async def test_limits_that_move_by_themselves_are_quoted_on_the_wall_clock():
    async with running() as gate:
        peer = await gate.json()
        await peer.order("a", "buy", 1, "42.00")
        await peer.ask("cancel", id="a")
        await peer.ask("subscribe", symbols=["CLK0"], quotes=True)
        assert (await peer.read())["lower"] == "39.12"
        gate.wall.advance(3600)
        assert pick(await peer.read(), "type", "lower") == ("quote", "38.40")


async def test_the_close_comes_with_no_traffic():
    async with running(HOURS) as gate:
        peer = await gate.json()
        await peer.order("a", "buy", 1, "41.00")
        gate.wall.advance(7 * 3600 + 5)
        assert pick(await peer.read(), "type", "reason") == ("cancelled", "expired")
        assert (await peer.order("b", "buy", 1, "41.00"))["reason"] == "market_closed"


async def test_an_order_that_comes_before_the_timer_still_finds_the_market_closed():
    async with running(HOURS) as gate:
        fix = await gate.fix()
        gate.wall.advance(7 * 3600)
        assert (await fix.order("a", "buy", 1, "41.00")).text(58).startswith("market_closed")


async def test_a_wall_clock_that_steps_back_leaves_the_market_where_it_is():
    async with running() as gate:
        peer = await gate.json()
        gate.wall.advance(50)
        first = await peer.order("a", "buy", 1, "41.00")
        gate.wall.advance(-3600)
        assert (await peer.order("b", "buy", 1, "41.00"))["time"] == first["time"]


async def test_a_client_gets_what_it_missed():
    async with running() as gate:
        me, other = await gate.json("ME"), await gate.json()
        await me.order("a", "sell", 5, "41.30")
        await me.order("b", "sell", 5, "41.31")
        me.drop()
        await until(lambda: len(gate.hub.connections) == 1)
        await other.order("c", "buy", 1, "41.30")
        me = await gate.json("ME", since=1)
        assert [pick(await me.read(), "seq", "type", "id") for _ in range(2)] == [
            (2, "accepted", "b"),
            (3, "fill", "a"),
        ]
        await me.ask("logout")
        ahead = await (await gate.json()).ask("logon", session="ME", since=4)
        assert pick(ahead, "type", "text") == ("rejected", "since must be from 0 to 3: only those events are kept")


async def test_a_subscriber_hears_only_its_symbols_and_no_private_event():
    async with running() as gate:
        watcher, trader = await gate.json("WATCHER"), await gate.json("TRADER")
        await watcher.ask("subscribe", symbols=["BZK0"])
        for symbol, price in (("CLK0", "41.28"), ("BZK0", "45.00")):
            trader.send("order", id="a", account="A", symbol=symbol, side="sell", qty=1, price=price)
            trader.send("order", id="b", account="A", symbol=symbol, side="buy", qty=1, price=price)
        assert pick(await watcher.read(), "type", "symbol") == ("trade", "BZK0")
        assert "unknown symbol" in (await watcher.ask("subscribe", symbols=["XX"]))["text"]


@pytest.mark.parametrize(
    ("line", "text"),
    [
        (b"{", "not JSON"),
        (b"\xff\xfe\x00", "not JSON"),
        (b"[" * 20_000, "not JSON"),
        (b"[]", "one JSON object"),
        (b'{"type": "ordr"}', "order"),
        (b'{"type": "cancel"}', "id"),
        (b'{"type": "cancel", "id": "a\\u0001b"}', "printable"),
        (b'{"type": "cancel", "id": "a", "session": "OTHER"}', "use another"),
        (b'{"type": "halt", "product": "XX"}', "XX"),
    ],
    ids=lambda value: repr(value[:24]),
)
async def test_a_bad_line_gets_an_error_in_its_turn_and_the_connection_goes_on(line, text):
    async with running() as gate:
        peer = await gate.json()
        status = b'{"type": "status", "symbol": "CLK0"}\r\n'
        peer.write(b"\xef\xbb\xbf" + status + b"\r\n# a comment\n" + line + b"\n" + status)
        events = [await peer.read() for _ in range(3)]
        assert [event["type"] for event in events] == ["status", "error", "status"]
        assert text in events[1]["text"]


async def test_lines_split_at_any_byte_by_two_clients_do_not_mix():
    async with running() as gate:
        peers = [await gate.json("ONE"), await gate.json("TWO")]
        lines = [b'{"type":"cancel","id":"%b"}\n' % name for name in (b"one", b"two")]
        for at in range(1, len(lines[0])):
            for peer, line in zip(peers, lines, strict=True):
                peer.write(line[:at])
            await until(lambda: sum(bool(kept_bytes(connection)) for connection in gate.hub.connections) == 2)
            for peer, line in zip(peers, lines, strict=True):
                peer.write(line[at:])
            assert [(await peer.read())["id"] for peer in peers] == ["one", "two"]


@pytest.mark.parametrize(("size", "answer"), [(65_536, "status"), (65_537, "error"), (1_000_000, "error")])
async def test_the_longest_line(size, answer):
    async with running() as gate:
        peer, other = await gate.json("ONE"), await gate.json("TWO")
        peer.write(b'{"type": "status", "symbol": "CLK0"}'.ljust(size) + b"\n")
        assert (await peer.read())["type"] == answer
        assert (await other.ask("status", symbol="CLK0"))["state"] == "open"


@pytest.mark.parametrize(("last", "answer"), [(b'{"type":"status","symbol":"CLK0"}', "status"), (b'{"ty', "error")])
async def test_a_last_line_without_its_end_is_answered(last, answer):
    async with running() as gate:
        peer = await gate.json()
        peer.write(last)
        peer.writer.write_eof()
        assert json.loads(await peer.until_closed())["type"] == answer


async def test_the_log_gives_the_markets_time_when_that_is_not_the_present(caplog):
    caplog.set_level("INFO", "limitgate")
    async with running() as gate:
        await (await gate.json()).ask("halt", symbol="CLK0")
    assert "CLK0 is halted (operator) from 2020-03-19T14:00:00.000000Z" in caplog.text


async def test_a_web_page_cannot_post_commands():
    async with running() as gate:
        page = await gate.json()
        page.write(b'POST / HTTP/1.1\r\nOrigin: http://example.com\r\n\r\n{"type": "halt", "product": "CL"}\n')
        assert b"not HTTP" in await page.until_closed()
        assert (await (await gate.json()).ask("status", symbol="CLK0"))["state"] == "open"


async def test_a_web_page_cannot_hide_its_request_line_by_its_length():
    async with running() as gate:
        page = await gate.json()
        page.write(b"POST /" + b"a" * 40_000 + b' HTTP/1.1\r\n\r\n{"type": "halt", "product": "CL"}\n')
        assert b"not HTTP" in await page.until_closed()
        assert (await (await gate.json()).ask("status", symbol="CLK0"))["state"] == "open"


async def test_times_never_go_back_within_one_read():
    wall = Wall()

    def creeping():
        wall.advance(0.001)
        return wall()

    async with running(wall=creeping) as gate:
        peer = await gate.json()
        peer.write(b'{\n{"type": "cancel", "id": "a"}\n')
        assert (await peer.read())["time"] == (await peer.read())["time"]


async def test_a_request_whose_ref_is_too_long_changes_nothing():
    async with running(manual_clock=True) as gate:
        peer = await gate.json()
        await peer.ask("clock", time="2019-01-02T15:00:00Z")
        for kind, fields in (("clock", {"advance_s": 60}), ("logout", {}), ("subscribe", {"quotes": True})):
            assert (await peer.ask(kind, ref="r" * 2000, **fields))["type"] == "error"
        assert (await peer.ask("status", symbol="CLK0"))["time"] == "2019-01-02T15:00:00.000000Z"

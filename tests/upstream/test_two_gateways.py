"""The proxy in front of a second limitgate, on one clock: the venue's market data, halts, crosses and prices."""

import contextlib

import pytest

from gateway.upstream.market_data import MarketData
from tests.servers import DEFAULT_CONFIG, Wall, running, until
from tests.upstream.test_crosses import BLOCK, CONFIG, CROSS, RFQ


@contextlib.asynccontextmanager
async def pair(version="4.4"):
    wall = Wall()
    async with running(CONFIG, wall) as venue:
        config = CONFIG + f'[upstream]\nversion = "{version}"\n'
        async with running(config, wall, upstream=venue.addresses.fix) as gate:
            yield gate, await gate.json("ALGO"), await venue.json("LOCAL")


async def read(client, count, *keys):
    events = [await client.read() for _ in range(count)]
    return [(event["type"], *(event[key] for key in keys if key in event)) for event in events]


async def comes_to(client, **expected):
    while not expected.items() <= (await client.read()).items():
        pass


@pytest.mark.parametrize("version", ["4.2", "4.4"])
async def test_it_follows_the_venue_s_book_trades_and_halts(version):
    async with pair(version) as (gate, client, local):
        await client.ask("subscribe", symbols=["CLK0"], quotes=True)
        await local.order("low", "buy", 5, "39.00")
        await local.order("high", "buy", 2, "39.50")
        await comes_to(client, bid="39.50", bid_qty=2)
        client.send("order", id="a", account="A", symbol="CLK0", side="sell", qty=3, price="39.00")
        await comes_to(client, bid="39.00", bid_qty=4, offer=None, lower="38.40", upper="41.88")
        assert next(iter(gate.hub.engine.contracts)).traded_qty == 3
        local.send("halt", symbol="CLK0")
        await comes_to(client, state="halted", reason="venue")
        local.send("resume", symbol="CLK0")
        await comes_to(client, state="open", lower="36.12", upper="41.88")


async def test_after_the_first_its_increments_need_no_python(monkeypatch):
    async with pair() as (_, client, local):
        await client.ask("subscribe", symbols=["CLK0"], quotes=True)
        await local.order("first", "buy", 5, "41.00")
        await comes_to(client, bid="41.00")
        monkeypatch.delattr(MarketData, "take")
        await local.order("better", "buy", 1, "41.10")
        await local.order("trades", "sell", 2, "41.00")
        await comes_to(client, bid="41.00", bid_qty=4)


async def test_an_r_cross_and_a_c_cross_trade_there():
    async with pair() as (gate, client, local):
        await local.ask("subscribe", symbols=["CLK0"])
        await client.ask("rfq", **RFQ)
        await comes_to(local, type="rfq")
        gate.wall.advance(15)
        client.send("cross", protocol="r", **CROSS)
        filled = [("accepted", "b"), ("accepted", "s"), ("fill", "b", 4), ("fill", "s", 0)]
        assert await read(client, 4, "id", "leaves") == filled
        assert (await client.ask("cancel", id="b"))["qty"] == 4
        client.send("cross", protocol="c", **CROSS)
        assert await read(client, 2, "id") == filled[:2]
        assert (await client.ask("cancel", id="b"))["text"].startswith("cross_pending")
        gate.wall.advance(5)
        await until(lambda: [row.position for row in gate.hub.engine.exposures] == [12, -12])


async def test_a_tas_trade_and_a_block_get_the_venue_s_settlement():
    async with pair() as (gate, client, local):
        await local.order("m", "sell", 3, "-0.01", symbol="CLTK0")
        await client.order("t", "buy", 3, "0.01", symbol="CLTK0")
        client.send("block", **BLOCK)
        assert [event[1:] for event in await read(client, 5, "id", "price") if event[0] == "fill"] == [
            ("t", "-0.01"),
            ("k", "0.02"),
            ("k", "0.02"),
        ]
        local.send("set_price", kind="settlement", symbol="CLK0", price="41.50")
        assert await read(client, 3, "account", "symbol", "price", "qty") == [
            ("priced", "A", "CLK0", "41.49", 3),
            ("priced", "A", "CLK0", "41.52", 50),
            ("priced", "B", "CLK0", "41.52", 50),
        ]
        assert gate.hub.engine.legs == 0


async def test_a_logon_that_is_dropped_without_a_word_is_logged_with_its_names(caplog, monkeypatch):
    monkeypatch.setattr("gateway.upstream.dialer.READY_WAIT_S", 0.01)
    async with running(DEFAULT_CONFIG + '[fix]\ncomp_id = "OTHER"\n') as venue, running(upstream=venue.gateway.fix):
        await until(lambda: "as LIMITGATE_PROXY to LIMITGATE" in caplog.text)

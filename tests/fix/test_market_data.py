"""Market data and security status."""

import random

import pytest

from gateway.fix_edge import market_data as publisher
from gateway.fix_edge import security_status
from tests.fix.market import CONFIG, block, entries, market_data, silence
from tests.servers import order_body, running, tags


async def without_heartbeats(gate, version="FIX.4.4"):
    fix = await gate.fix(version=version, log_on=False)
    await fix.ask("A", "98=0|108=0|")
    return fix


async def test_a_snapshot_has_the_shown_quantities_best_first_and_the_last_trade():
    async with running(CONFIG) as gate:
        fix, json = await gate.fix(), await gate.json()
        assert entries(await fix.ask("V", market_data("m", kind=0))) == []
        await json.order("a", "buy", 3, "41.00")
        await json.order("b", "buy", 50, "41.10", display_qty=5)
        await json.order("c", "buy", 1, "41.10")
        await json.order("d", "buy", 1, "40.00")
        await json.order("stop", "buy", 1, "42.00", kind="stop_limit", stop_price="42.00")
        await json.order("e", "sell", 9, "41.30")
        await json.order("f", "buy", 2, "41.30")
        snapshot = await fix.ask("V", market_data("m", kind=0, depth=2))
        assert tags(snapshot, 35, 262, 55) == ("W", "m", "CLK0")
        assert entries(snapshot) == [("0", "41.10", "6"), ("0", "41.00", "3"), ("1", "41.30", "7"), ("2", "41.30", "2")]
        assert entries(await fix.ask("V", market_data("m", kind=0, depth=0, types="1B"))) == [("1", "41.30", "7")]
        await (await gate.json("OPERATOR")).ask("new_day")
        assert entries(await fix.ask("V", market_data("m", kind=0))) == []
        await silence(fix)


async def test_best_prices_and_trades_follow_a_subscription_until_it_ends():
    async with running(CONFIG) as gate:
        fix, json = await gate.fix(), await gate.json()
        fix.send("V", market_data("m", symbols=["CLK0", "CLM0"]))
        assert [tags(await fix.read(), 35, 55) for _ in range(2)] == [("W", "CLK0"), ("W", "CLM0")]
        await json.order("a", "sell", 5, "41.30")
        assert entries(await fix.read()) == [("0", "1", "41.30", "5")]
        await json.order("b", "sell", 4, "41.40")
        await json.order("c", "buy", 6, "41.40")
        update = await fix.read()
        assert entries(update) == [
            ("0", "2", "41.30", "5"),
            ("0", "2", "41.40", "1"),
            ("2", "1", "41.30", ""),
            ("0", "1", "41.40", "3"),
        ]
        assert tags(update, 262, 55, 272, 273) == ("m", "CLK0", "20200319", "14:00:00.000")
        fix.send("V", "262=m|263=2|")
        await silence(fix)
        assert not any(contract.watched for contract in gate.hub.engine.contracts)


async def test_a_block_is_no_trade_of_the_market_and_a_client_that_leaves_is_forgotten():
    async with running(CONFIG) as gate:
        fix, other = await gate.fix(), await gate.fix("OTHER")
        await fix.ask("V", market_data("m", symbols=["CLTK0"]))
        assert tags(await other.ask("AE", block("k")), 150) == ("0",)
        await silence(fix)
        await fix.ask("5")
        assert not any(contract.watched for contract in gate.hub.engine.contracts)


@pytest.mark.parametrize("update_type", ["0", "1"])
async def test_a_client_that_applies_every_update_has_the_book_and_every_trade(update_type):
    rng = random.Random(7)
    async with running(CONFIG) as gate:
        fix, trader = await gate.fix(), await gate.fix("TRADER")
        await fix.ask("V", market_data("m", depth=4, more=f"265={update_type}|"))
        for number in range(300):
            side, price = rng.choice(["buy", "sell"]), f"41.{rng.randrange(20, 36)}"
            trader.send("D", order_body(number, side, rng.randint(1, 9), price))
            if rng.random() < 0.3:
                trader.send("1", "112=sync|")
                while (await trader.read()).msg_type != b"0":
                    pass
        trader.send("V", market_data("check", kind=0, depth=4, types="01"))
        while (snapshot := await trader.read()).msg_type != b"W":
            pass
        wanted, book, traded_qty = {(side, price): qty for side, price, qty in entries(snapshot)}, {}, 0
        while book != wanted or traded_qty != gate.hub.engine.contracts[1].traded_qty:
            update = await fix.read()
            book = {} if update_type == "0" else book
            for *action, side, price, qty in entries(update):
                if side == "2":
                    traded_qty += int(qty)
                elif action == ["2"]:
                    del book[side, price]
                else:
                    assert ((side, price) in book) == (action == ["1"])
                    book[side, price] = qty
                    assert sum(key[0] == side for key in book) <= 4
        assert len(wanted) > 4 and traded_qty > 100


async def test_a_sweep_of_many_orders_is_split_into_messages_that_a_peer_can_take():
    async with running(CONFIG) as gate:
        fix, json = await gate.fix(), await gate.json()
        await json.order("iceberg", "sell", 2000, "41.30", display_qty=1)
        await fix.ask("V", market_data("m"))
        await json.order("sweep", "buy", 2000, "41.30")
        seen = []
        while len(seen) < 2001:
            seen += entries(await fix.read())
        assert sorted(seen) == [("0", "2", "41.30", "1")] * 2000 + [("2", "1", "41.30", "")]


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (market_data("n", symbols=["CLK0", "NONE"]), "0"),
        (market_data("m"), "1"),
        (market_data("n", symbols=["CLK0", "CLM0"]), "2"),
        (market_data("n", kind=3), "4"),
        (market_data("n", depth=-1), "5"),
        (market_data("n", more="265=2|"), "6"),
        (market_data("n", more="266=N|"), "7"),
        (market_data("n", types="9"), "8"),
        (market_data("n", kind=2), None),
    ],
)
async def test_a_refused_request_subscribes_to_nothing(body, reason, monkeypatch):
    monkeypatch.setattr(publisher, "MAX_SUBSCRIPTIONS", 2)
    async with running(CONFIG) as gate:
        fix = await gate.fix()
        await fix.ask("V", market_data("m", symbols=["ESM0"]))
        assert tags(await fix.ask("V", body), 35, 281) == ("Y", reason)
        await (await gate.json()).order("a", "buy", 1, "41.00")
        await silence(fix)


async def test_market_data_is_not_resent():
    async with running(CONFIG) as gate:
        fix = await gate.fix()
        await fix.ask("V", market_data("m", kind=0))
        assert tags(await fix.ask("2", "7=2|16=0|"), 35, 34, 36) == ("4", "2", "3")


async def test_a_halt_and_its_auction_as_a_subscriber_sees_them():
    async with running(CONFIG) as gate:
        fix, json = await without_heartbeats(gate), await gate.json()
        answer = await fix.ask("e", "324=s|55=CLK0|263=1|")
        assert tags(answer, 35, 324, 325, 326, 333, 332) == ("f", "s", "N", "17", "38.40", "44.16")
        await fix.ask("V", market_data("m", types="24"))
        await json.order("a", "buy", 1, "45.00")
        until = "dynamic_limit until 2020-03-19T14:02:00.000000Z"
        assert tags(await fix.read(), 325, 326, 332, 58) == ("Y", "2", None, until)
        await json.order("b", "buy", 1, "45.00")
        await json.order("c", "sell", 1, "45.00")
        assert entries(await fix.read()) == [("0", "4", "45.00", "")]
        gate.wall.advance(120)
        seen = {message.msg_type: message for message in [await fix.read(), await fix.read()]}
        assert tags(seen[b"f"], 326, 333, 332, 60) == ("17", "42.12", "47.88", "20200319-14:02:00.000")
        assert entries(seen[b"X"]) == [("0", "2", "45.00", "1"), ("2", "4", "45.00", "")]
        fix.send("e", "324=s|55=CLK0|263=2|")
        await silence(fix)
        await (await gate.json("OPERATOR")).ask("halt", symbol="CLK0")
        await silence(fix)


@pytest.mark.parametrize(("version", "pre_open"), [("FIX.4.2", "5"), ("FIX.4.4", "21")])
async def test_each_state_has_its_code(version, pre_open):
    async with running(CONFIG) as gate:
        fix = await without_heartbeats(gate, version)
        assert tags(await fix.ask("e", "324=s|55=NONE|263=1|"), 55, 326) == ("NONE", "20")
        assert tags(await fix.ask("e", "324=s|55=ZCK0|263=1|"), 326) == (pre_open,)
        gate.wall.advance(5 * 3600)
        assert [tags(await fix.read(), 326, 60) for _ in range(2)] == [
            ("17", "20200319-14:30:00.000"),
            ("18", "20200319-18:20:00.000"),
        ]


async def test_status_subscriptions_are_limited(monkeypatch):
    monkeypatch.setattr(security_status, "MAX_SUBSCRIPTIONS", 1)
    async with running(CONFIG) as gate:
        fix = await gate.fix()
        for symbol in ("CLK0", "CLM0"):  # the same id takes the other's place
            assert tags(await fix.ask("e", f"324=s|55={symbol}|263=1|"), 35, 55) == ("f", symbol)
        assert tags(await fix.ask("e", "324=t|55=CLK0|263=1|"), 35, 379) == ("j", "t")

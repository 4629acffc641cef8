"""A restart with an edited config."""

import pytest

from gateway.errors import UserError
from tests.journal.folders import audit, differences, killed, recovered, running
from tests.servers import DEFAULT_CONFIG, FREE_PORTS, Wall
from tests.support import limitgate

CONFIG = """
[products.CL]
exchange = "NYMEX"
tick = "0.01"
multiplier = 1000
dynamic_percent = 7
hours = { open = "17:00", close = "16:00" }
contracts.CLK0 = { settlement = "41.28" }
contracts.CLM0 = { settlement = "42.00", last_trading_day = 2020-03-19 }
contracts.CLN0 = { settlement = "42.50" }
contracts.CLQ0 = { settlement = "43.00" }

[differentials.CLTK0]
kind = "tas"
contracts = ["CLK0"]

[accounts.A]
max_order_qty = 5
[accounts.B]
[accounts.C]
[accounts.FIRM]

[sessions.DESK]
operator = true
[sessions.OTHER]
"""
NEW_MONTH = 'contracts.CLZ0 = { settlement = "44.00" }\n\n[differentials'


@pytest.fixture
async def traded(data):
    """A has a working order in CLN0. B and C have positions in CLM0, and a TAS trade that awaits its price."""
    async with running(data, CONFIG) as gate:
        desk = await gate.json("DESK")
        await desk.order("a", "buy", 1, "42.40", symbol="CLN0")
        for symbol, price in (("CLM0", "42.00"), ("CLTK0", "0")):
            desk.send("block", id=symbol, symbol=symbol, qty=1, price=price, buyer="B", seller="C")
        desk.send("set_account", account="B", max_order_qty=2)
        while (await desk.read())["type"] != "ack":
            pass
        return killed(data)


async def test_a_new_month_and_other_limits_take_effect_and_are_journaled(traded):
    edited = CONFIG.replace("\n[differentials", NEW_MONTH).replace("max_order_qty = 5", "max_order_qty = 3")
    edited = edited.replace("dynamic_percent = 7", 'dynamic_percent = 15\ndaily_limit = "0.05"')
    edited = edited.replace('"42.50"', '"42.00"') + "[capacity]\norders = 3000000\nsessions = 5000\n"
    async with running(traded, edited) as gate:
        desk = await gate.json("DESK")
        assert (await desk.read())["reason"] == "price_limit"
        assert (await desk.order("b", "buy", 3, "44.00", symbol="CLZ0"))["type"] == "accepted"
        assert (await desk.order("c", "buy", 4, "41.28"))["reason"] == "max_order_qty"
        assert (await desk.order("d", "buy", 3, "41.28", account="B"))["reason"] == "max_order_qty"  # the operator's
        assert not differences(gate.hub.driver, recovered(traded))
    told = [(event["type"], event["id"]) for event in audit(traded) if "seq" in event]
    assert told[-4:] == [("cancelled", "a"), ("accepted", "b"), ("rejected", "c"), ("rejected", "d")]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("contracts.CLN0", "#", "CLN0 is left out, but it has 1 working order"),
        ("contracts.CLM0", "#", "CLM0 is left out, but the account B has a position in it"),
        ("differentials.CLTK0", "differentials.OTHER", "CLTK0 is left out, but it has trades that await their price"),
        ('tick = "0.01"', 'tick = "0.02"', "the tick of CLK0 is changed, but it has trades that await their price"),
        ("multiplier = 1000", "multiplier = 100", "the multiplier of CLK0 is changed"),
        ("products.CL", "products.WTI", "the product of CLK0 is changed"),
        ("accounts.A", "accounts.Z", "the account A is left out, but it has 1 working order"),
        ("accounts.B", "accounts.Z", "the account B is left out, but it has a position"),
        ("[accounts.C]", '[accounts.C]\nparent = "FIRM"', "the parent of the account C is changed, but it has a pos"),
        ("sessions.DESK", "sessions.Z", "the session DESK is left out, but it has 1 working order"),
    ],
)
async def test_an_edit_that_would_orphan_something_is_refused_and_leaves_no_trace(traded, old, new, cause):
    with pytest.raises(UserError, match=f"^config: {cause}"):
        async with running(traded, CONFIG.replace(old, new)):
            pass
    assert recovered(traded).config.text == CONFIG


async def test_what_nothing_depends_on_can_be_left_out(traded):
    edited = CONFIG.replace("contracts.CLQ0", "#").replace("[sessions.OTHER]", "").replace("accounts.B", 'accounts."*"')
    async with running(traded, edited) as gate:
        assert (await (await gate.json("DESK")).order("b", "buy", 1, "43", symbol="CLQ0"))["reason"] == "unknown_symbol"


async def test_an_overnight_edit_comes_after_the_close_that_fell_due(traded):
    edited = CONFIG.replace("contracts.CLN0", "#").replace("contracts.CLM0", "#").replace("41.28", "30.00")
    async with running(traded, edited, Wall("2020-03-19T21:30:00Z")) as gate:
        gate.wall.advance(3600)
        desk = await gate.json("DESK")
        desk.send("status", symbol="CLK0")
        while (event := await desk.read())["type"] != "status" or event["state"] != "open":
            pass
        assert (event["lower"], event["upper"]) == ("27.90", "32.10")


async def test_working_orders_cannot_change_venue(traded):
    with pytest.raises(UserError, match="1 working order in the embedded book; start without --upstream"):
        async with running(traded, CONFIG, upstream=("127.0.0.1", 1)):
            pass


@pytest.mark.parametrize("command", ["serve", "demo"])
async def test_the_bundled_config_never_replaces_a_journals_unasked(data, command):
    limited = DEFAULT_CONFIG.replace('[accounts."*"]', '[accounts."*"]\nmax_order_qty = 1')
    async with running(data, limited):
        pass
    done = limitgate(command, "--data", data, *FREE_PORTS)
    assert done.returncode == 2 and "written under another config" in done.stderr
    async with running(data, limited, config_is_named=False) as gate:
        assert (await (await gate.json()).order("a", "buy", 2, "41.00"))["reason"] == "max_order_qty"

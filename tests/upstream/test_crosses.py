"""Rules 539.C and 524 in front of a venue: the gate enforces them, and forwards what passes."""

import pytest

from tests.servers import tags
from tests.upstream.venue import body, proxy

CONFIG = """
[products.CL]
exchange = "NYMEX"
tick = "0.01"
multiplier = 1000
dynamic_percent = 7
crosses = { g = {}, a = { min_wait_s = 5 }, r = { min_wait_s = 15 }, c = { allocation_percent = 40 } }
contracts.CLK0 = { settlement = "41.28" }
contracts.CLM0 = { settlement = "42.00" }
[products.BZ]
exchange = "NYMEX"
tick = "0.01"
multiplier = 1000
contracts.BZM0 = { settlement = "45.60" }
[differentials.CLTK0]
kind = "tas"
contracts = ["CLK0"]
[differentials.CLTK0M0]
kind = "tas"
contracts = ["CLK0", "CLM0"]
[accounts."*"]
cross_consent = true
[sessions."*"]
operator = true
"""
SIDES = {"buy": {"id": "b", "account": "A", "qty": 10}, "sell": {"id": "s", "account": "B", "qty": 6}}
CROSS = {"id": "x", "symbol": "CLK0", "price": "41.30", **SIDES}
BLOCK = {"id": "k", "symbol": "CLTK0", "price": "0.02", "qty": 50, "buyer": "A", "seller": "B"}
RFQ = {"id": "q", "account": "A", "symbol": "CLK0"}


@pytest.fixture
async def it():
    async with proxy(config=CONFIG) as started:
        yield started


async def ask_for_quotes(it):
    request = await it.ask_venue("rfq", **RFQ)
    assert (await it.json.read())["type"] == "ack"
    return request


def sides(request):
    return request.group(552, (54, 37, 11, 1, 38))


async def test_an_r_cross_waits_for_its_rfq_and_goes_as_one_message(it):
    assert (await it.json.ask("cross", protocol="r", **CROSS))["reason"] == "no_rfq"
    assert tags(await ask_for_quotes(it), 146, 55, 1) == ("1", "CLK0", "A")
    await it.pass_time(14)
    assert (await it.json.ask("cross", protocol="r", **CROSS))["reason"] == "cross_too_early"
    await it.pass_time(1)
    cross = await it.ask_venue("cross", protocol="r", **CROSS)
    assert tags(cross, 5549, 55, 40, 44) == ("R", "CLK0", "2", "41.30")
    assert [tags(side, 54, 1, 38) for side in sides(cross)] == [("1", "A", "10"), ("2", "B", "6")]
    assert (it.exposure("A"), it.exposure("B")) == ((0, 10, 0), (0, 0, 6))
    for side in sides(cross):
        it.venue.fill(side, 6, "41.30")
    assert await it.events("id", "leaves") == [("accepted", "b"), ("fill", "b", 4), ("accepted", "s"), ("fill", "s", 0)]
    assert (await it.ask_venue("cancel", id="b")).get(41) == sides(cross)[0].get(11)
    assert (it.exposure("A"), it.exposure("B")) == ((6, 4, 0), (-6, 0, 0))


async def test_an_a_cross_goes_as_a_day_order_and_then_a_fill_and_kill(it):
    await ask_for_quotes(it)
    await it.pass_time(5)
    it.json.send("cross", protocol="a", initiator="sell", **CROSS)
    assert [tags(await it.venue.next("D"), 54, 59, 38) for _ in range(2)] == [("2", "0", "6"), ("1", "3", "10")]


async def test_one_c_cross_waits_at_a_time_and_none_goes_through_the_limit(it):
    assert (await it.ask_venue("cross", protocol="c", **CROSS)).text(5549) == "C"
    second = CROSS | {side: terms | {"id": side} for side, terms in SIDES.items()}
    assert (await it.json.ask("cross", protocol="c", **second))["reason"] == "cross_pending"
    await it.pass_time(5)
    assert (await it.json.ask("cross", protocol="c", **second | {"price": "45"}))["reason"] == "dynamic_limit"


async def test_a_g_cross_s_second_order_waits(it):
    assert (await it.rest("a", cross_id="g")).text(548) == "g"
    assert (await it.json.order("b", "sell", 1, "41.00", cross_id="g"))["reason"] == "cross_too_early"
    await it.pass_time(5)
    assert (await it.place("b", "sell", cross_id="g")).text(548) == "g"


@pytest.mark.parametrize("how", ["j", "8"])
async def test_a_cross_that_the_venue_refuses_is_refused_once(it, how):
    cross = await it.ask_venue("cross", protocol="c", **CROSS)
    if how == "j":
        it.venue.send("j", f"45={cross.seq}|372=s|380=3|58=No crosses|")
    else:
        for side in sides(cross):
            it.venue.report(side, "8", "58=No crosses|")
    assert await it.events("id", "request", "text") == [("rejected", "x", "cross", "No crosses")]
    assert it.exposure("A") == it.exposure("B") == (0, 0, 0)


@pytest.mark.parametrize("refusal", ["j|45={seq}|", "b|131={id}|297=5|", "AG|131={id}|658=99|"])
async def test_an_rfq_that_the_venue_refuses_opens_no_cross(it, refusal):
    request = await ask_for_quotes(it)
    it.venue.send("b", f"131={request.text(131)}|297=0|")
    it.venue.send(*f"{refusal}58=No RFQs|".format(seq=request.seq, id=request.text(131)).split("|", 1))
    assert await it.events("id", "account", "request", "text") == [("rejected", "q", "A", "rfq", "No RFQs")]
    await it.pass_time(15)
    assert (await it.json.ask("cross", protocol="r", **CROSS))["reason"] == "no_rfq"


async def test_fix_42_has_no_message_for_a_cross_or_block():
    async with proxy(config=CONFIG, version="4.2") as it:
        for refusal in (await it.json.ask("cross", protocol="c", **CROSS), await it.json.ask("block", **BLOCK)):
            assert refusal["text"] == "the venue's FIX version has no message for this request"
        assert await it.venue.is_asked_nothing()


async def test_a_block_is_held_to_its_range_and_reported(it):
    assert (await it.json.ask("block", **BLOCK | {"price": "0.11"}))["reason"] == "differential_limit"
    report = await it.ask_venue("block", kind="efp", **BLOCK)
    assert tags(report, 828, 55, 32, 31, 75) == ("2", "CLTK0", "50", "0.02", "20200319")
    for side in sides(report):
        it.venue.fill(side, 50, "0.02")
    assert await it.events("id", "account") == [
        (kind, "k", account) for account in "AB" for kind in ("accepted", "fill")
    ]
    assert (it.exposure("A"), it.exposure("B")) == ((50, 0, 0), (-50, 0, 0))


async def test_a_block_that_the_venue_refuses_is_refused_once(it):
    it.venue.send("AR", f"571={(await it.ask_venue('block', **BLOCK)).text(571)}|939=1|58=Too small|")
    assert await it.events("id", "request", "text") == [("rejected", "k", "block", "Too small")]
    assert it.exposure("A") == it.exposure("B") == (0, 0, 0)


async def test_a_block_that_the_venue_only_acknowledges_is_done(it):
    report = await it.ask_venue("block", **BLOCK)
    it.venue.send("AR", f"571={report.text(571)}|150=F|939=0|")
    it.venue.fill(sides(report)[0], 50, "0.02")
    assert await it.events("price") == [("accepted",), ("fill", "0.02")] * 2
    assert (it.exposure("A"), it.exposure("B")) == ((50, 0, 0), (-50, 0, 0))


@pytest.mark.parametrize("symbol", ["55=CLK0|", "55=CLTK0|", ""])
async def test_a_tas_trade_takes_its_price_from_the_venue(it, symbol):
    assert (await it.json.order("far", "buy", 1, "0.11", symbol="CLTK0"))["reason"] == "differential_limit"
    order = await it.rest(symbol="CLTK0", price="-0.03")
    it.venue.fill(order, 10, "-0.03")
    it.venue.send("8", it.venue.report(order, "G", f"{symbol}32=10|31=41.47|14=10|", status="2"))
    assert await it.events("symbol", "price") == [("fill", "CLTK0", "-0.03"), ("priced", "CLK0", "41.47")]
    assert it.exposure() == (10, 0, 0)


async def test_a_spread_s_legs_are_priced_by_the_venue_or_the_operator(it):
    order = await it.rest(symbol="CLTK0M0", price="0.02")
    it.venue.fill(order, 10, "0.02")
    it.venue.report(order, "G", "55=CLM0|32=10|31=42.10|", status="2")
    assert (await it.events("symbol", "side", "price"))[1:] == [("priced", "CLM0", "sell", "42.10")]
    it.json.send("set_price", kind="settlement", symbol="CLK0", price="41.50")
    assert ("priced", "CLK0", "buy", "41.52") in await it.events("symbol", "side", "price")


async def test_a_busted_tas_trade_leaves_no_position(it):
    order = await it.rest(symbol="CLTK0", price="0")
    it.venue.fill(order, 10, "0")
    it.venue.report(order, "H", "32=10|31=0|14=0|")
    assert (await it.events("qty"), it.exposure()) == ([("fill", 10), ("busted", 10)], (0, 0, 0))


async def test_a_fix_client_s_requests_keep_their_tags_and_groups(it):
    fix, party = await it.gate.fix(), "453=1|448=ME|447=D|452=11|"
    run_id = it.gate.hub.engine.run_id
    fix.send("R", "131=q|146=1|55=CLK0|9943=1|", header="50=JANE|")
    request = await it.venue.next("R")
    assert (request.text(50), body(request)) == ("JANE", f"131={run_id}.1.R|146=1|55=CLK0|1=DESK|9943=1|")
    terms = "55=CLK0|60=20200319-14:00:00|40=2|44=41.30|5549=C|9702=1|"
    fix.send("s", f"548=x|549=1|550=0|552=2|54=2|11=s|{party}1=B|38=6|54=1|11=b|38=10|{terms}")
    assert body(await it.venue.next("s")) == (
        f"548={run_id}.1.0|549=1|550=0|552=2|"
        f"54=2|11={run_id}.2.0|{party}1=B|38=6|54=1|11={run_id}.1.0|1=DESK|38=10|{terms}"
    )
    terms = "828=1|570=N|55=CLTK0|32=50|31=0.02|75=20200319|60=20200319-14:00:00|552=2|"
    fix.send("AE", f"571=k|{terms}54=1|37=mine|1=A|{party}54=2|37=yours|11=k2|1=B|")
    buy, sell = (f"37={run_id}.{number}.0|11={run_id}.{number}.0|" for number in (3, 4))
    report = await it.venue.next("AE")
    assert body(report) == f"571={run_id}.3.0|{terms}54=1|{buy}1=A|{party}54=2|{sell}1=B|"
    for refused in reversed(it.venue.received[-3:]):
        it.venue.send("j", f"45={refused.seq}|58={'No. ' * 15}|")
    assert [tags(await fix.read(), 35, 131, 571, 11, 55, 297) for _ in range(5)] == [
        ("b", "q", None, None, None, "0"),
        ("AR", None, "k", None, "CLTK0", None),
        ("8", None, None, "b", "CLK0", None),
        ("8", None, None, "s", "CLK0", None),
        ("b", "q", None, None, None, "5"),
    ]

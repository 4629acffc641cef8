"""What goes to the venue, and what comes back."""

import pytest

from kernels.model.codes import Action, Given
from kernels.model.messages import Command
from tests.servers import DEFAULT_CONFIG, order_body, tags
from tests.upstream.venue import body, proxy

GROUPS = "453=2|448=TRADER|447=D|452=11|448=DESK|447=D|452=76|78=1|79=FUND|80=5|9702=1|1028=N|20001=x=y|"


@pytest.mark.parametrize("venue_version", ["4.2", "4.4"])
@pytest.mark.parametrize(("version", "fill_type"), [("FIX.4.2", "1"), ("FIX.4.4", "F")])
async def test_an_order_goes_out_and_its_reports_come_back_in_its_own_version(venue_version, version, fill_type):
    async with proxy(version=venue_version) as it:
        fix = await it.gate.fix(version=version)
        fix.send("D", order_body("mine", "buy", 5, "41.00") + GROUPS, header="50=JANE|142=US,IL|369=1|")
        order = await it.venue.next("D")
        assert order.begin_string.decode() == f"FIX.{venue_version}"
        assert tags(order, 1, 55, 54, 38, 40, 44, 59) == ("DESK", "CLK0", "1", "5", "2", "41.00", "0")
        assert body(order).endswith(GROUPS)
        assert [tag for tag, _ in order.fields[2:10]] == [35, 49, 56, 34, 52, 50, 142, 11]
        assert it.exposure("DESK") == (0, 5, 0)
        it.venue.report(order, "0")
        it.venue.report(order, "1" if venue_version == "4.2" else "F", "32=2|31=40.99|14=2|", status="1")
        assert tags(await fix.read(), 8, 11, 150, 151) == (version, "mine", "0", "5")
        assert tags(await fix.read(), 11, 150, 32, 31, 151, 6) == ("mine", fill_type, "2", "40.99", "3", "40.99")
        assert it.exposure("DESK") == (2, 3, 0)


async def test_two_clients_may_use_one_id():
    async with proxy() as it:
        fix = await it.gate.fix()
        fix.send("D", order_body("a", "sell", 1, "42.00"))
        theirs, ours = await it.venue.next("D"), await it.place("a")
        assert theirs.get(11) != ours.get(11)
        it.venue.fill(ours, 10, "41.00")
        it.venue.report(theirs, "8", "58=No, thank you|")
        assert await it.events("id", "qty") == [("accepted", "a"), ("fill", "a", 10)]
        assert tags(await fix.read(), 11, 39, 58) == ("a", "8", "venue_rejected: No, thank you")
        assert (it.exposure(), it.exposure("DESK")) == ((10, 0, 0), (0, 0, 0))


async def test_replace_and_cancel_follow_the_chain_of_ids():
    async with proxy() as it:
        fix = await it.gate.fix()
        fix.send("D", order_body("a", "buy", 5, "41.00"))
        it.venue.report(order := await it.venue.next("D"), "0")
        await fix.read()
        fix.send("G", "41=a|37=1|" + order_body("b", "buy", 7, "41.01") + "9702=1|")
        replace = await it.venue.next("G")
        assert tags(replace, 41, 37, 38, 44, 9702) == (order.text(11), "V1", "7", "41.01", "1")
        assert it.exposure("DESK") == (0, 7, 0)
        it.venue.report(replace, "5", f"41={order.text(11)}|", status="0")
        assert tags(await fix.read(), 150, 11, 41, 38) == ("5", "b", "a", "7")
        fix.send("F", "11=c|41=b|55=CLK0|54=1|58=enough|")
        cancel = await it.venue.next("F")
        assert tags(cancel, 41, 58) == (replace.text(11), "enough")
        assert it.exposure("DESK") == (0, 7, 0)
        it.venue.report(cancel, "4")
        assert tags(await fix.read(), 150, 11, 41) == ("4", "c", "b")
        assert it.exposure("DESK") == (0, 0, 0)


async def test_an_order_through_the_limit_halts_and_never_leaves():
    async with proxy() as it:
        order = await it.rest()
        assert (await it.json.order("b", "buy", 1, "44.17", tif="ioc"))["reason"] == "dynamic_limit"
        assert (await it.json.order("c", "buy", 1, "41.00"))["reason"] == "market_not_open"
        assert (await it.json.ask("replace", id="a", price="41.01"))["reason"] == "market_not_open"
        assert await it.venue.is_asked_nothing()
        it.venue.fill(order, 4, "41.00")
        it.venue.report(await it.ask_venue("cancel", id="a"), "4")
        assert await it.events("qty") == [("fill", 4), ("cancelled", 6)]
        await it.pass_time(120)
        status = await it.json.ask("status", symbol="CLK0")
        assert (status["state"], status["lower"], status["upper"]) == ("open", "38.12", "43.88")


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"kind": "market", "price": None}, {40: "2", 44: "41.78"}),
        ({"kind": "stop", "price": None, "stop_price": "42.00"}, {40: "4", 44: "42.50", 99: "42.00"}),
        ({"tif": "gtc", "display_qty": 2}, {59: "1", 210: "2"}),
        ({"tif": "ioc", "min_qty": 3}, {59: "3", 110: "3"}),
        ({"smp_id": "77", "smp": "cancel_incoming"}, {7928: "77", 8000: "N"}),
    ],
)
async def test_json_terms_become_tags(fields, expected):
    async with proxy() as it:
        assert tags(await it.place(**fields), *expected) == tuple(expected.values())


@pytest.mark.parametrize(
    ("version", "field", "arrives"),
    [("4.4", "354=6|355=|38=99|", "354=6|355=\x0138=99|"), ("4.2", "618=6|619=|38=99|", "618=6|619= 38=99|")],
)
async def test_a_data_field_cannot_carry_terms_past_the_gate(version, field, arrives):
    async with proxy(version=version) as it:
        fix = await it.gate.fix()
        fix.send("D", order_body("a", "buy", 1, "41.00") + field)
        order = await it.venue.next("D")
        assert body(order).endswith(arrives)
        assert [value for tag, value in order.fields if tag == 38] == [b"1"]


async def test_an_order_behind_more_cancels_than_one_turn_holds_keeps_its_tags():
    count, name = 24_000, "N" * 32
    async with proxy() as it:
        fix, driver = await it.gate.fix(), it.gate.hub.driver
        streams, written = it.gate.hub.streams, []
        streams[driver.engine.venue_session].set_direct(False)
        streams[driver.engine.venue_session].write = lambda data: written.append(bytes(data))  # too slow to parse
        order = Command(action=Action.ORDER, account=name.encode(), symbol=b"CLK0", side=1, kind=1, tif=1, qty=1)
        order.given, order.price_nanos, order.session = Given.QTY | Given.PRICE, 41 * 10**9, driver.session_row("MANY")
        for number in range(count):
            order.id = b"%d" % number
            driver.submit(order)
        driver.run()
        written.clear()
        driver.submit(Command(action=Action.CANCEL_ALL, session=order.session))
        message = fix.compose("D", order_body("a", "buy", 1, "41.00") + GROUPS)
        connection = streams[driver.session_row("DESK")]
        driver.inbox[: len(message)] = message
        connection.buffer_updated(len(message))
        assert len(written) > 1
        assert b"".join(written).count(b"\x0135=F\x01") == count
        assert GROUPS.replace("|", "\x01").encode() in written[-1]


@pytest.mark.parametrize(("answer", "taken"), [("5", "b"), ("4", None)])
async def test_the_id_of_a_pending_replace_is_in_use(it, answer, taken):
    fix = await it.gate.fix()
    for id in "ac":
        fix.send("D", order_body(id, "buy", 5, "41.00"))
        it.venue.report(await it.venue.next("D"), "0")
        await fix.read()
    fix.send("G", "41=a|" + order_body("b", "buy", 7, "41.00"))
    replace = await it.venue.next("G")
    assert (await fix.order("b", "buy", 1, "41.00")).text(58).startswith("duplicate_id")
    assert (await fix.ask("G", "41=c|" + order_body("b", "buy", 1, "41.00"))).text(58).startswith("duplicate_id")
    await it.place("b")  # another session's
    it.venue.report(replace, answer)
    await it.venue.sync()
    assert not it.gate.hub.engine.pending_ids.count
    for id in "ab":
        fix.send("D", order_body(id, "buy", 1, "41.00"))
        assert id == taken or await it.venue.next("D")
    await fix.ask("1", "112=all taken|")
    assert await it.venue.is_asked_nothing()


async def test_new_price_limits_withdraw_all_that_could_trade_beyond_them():
    config = DEFAULT_CONFIG.replace("dynamic_percent = 7", "special_limits = [2, 4, 6, 8]")
    async with proxy(config=config) as it:
        await it.rest("within", price="41.00")
        await it.rest("stop within", kind="stop_limit", stop_price="41.50", price="41.60")
        beyond = [
            await it.rest("resting", price="43.00"),
            await it.rest("stop", kind="stop_limit", stop_price="42.00", price="43.00"),
            await it.place("unacknowledged", price="43.00"),
            await it.rest("replaced", price="41.00"),
        ]
        await it.ask_venue("replace", id="replaced", price="43.00")
        assert (await it.json.ask("set_product", product="CL", special_limits=[1, 4, 6, 8]))["type"] == "ack"
        cancels = [await it.venue.next("F") for _ in beyond]
        assert {each.text(11).split(".")[1] for each in cancels} == {each.text(11).split(".")[1] for each in beyond}
        assert await it.venue.is_asked_nothing()

"""Whatever the venue says, or fails to say, the client is told the truth and exposure stays right."""

import pytest

from tests.servers import DEFAULT_CONFIG, order_body, tags, until
from tests.upstream.venue import proxy

TOLD = ("request", "reason", "qty", "leaves")


def refuse_change(it, request, more="58=Too late|", status="0"):
    to = 1 if request.text(35) == "F" else 2
    it.venue.send("9", f"37=V|11={request.text(11)}|41={request.text(41)}|39={status}|434={to}|{more}")


async def test_a_fill_without_an_acknowledgement(it):
    it.venue.report(await it.place(), "2", "32=10|31=41|14=10|6=41|151=0|")
    assert await it.events(*TOLD) == [("accepted",), ("fill", 10, 0)]
    assert it.exposure() == (10, 0, 0)


@pytest.mark.parametrize(
    ("msg_type", "rest", "text"),
    [
        ("3", "371=59|373=5|58=Value is incorrect|", "Value is incorrect (tag 59)"),
        ("3", "373=1|", "required tag missing"),
        ("j", "372=D|380=3|", "unsupported message type"),
        ("j", "58=" + "x" * 100 + "|", "x" * 64),
        ("3", "", "the venue gave no reason"),
    ],
)
async def test_a_reject_that_names_only_a_sequence_number(it, msg_type, rest, text):
    await it.rest("before")
    order, _ = await it.place("refused", ref=7), await it.place("after")
    it.venue.send(msg_type, f"45={order.seq}|{rest}")
    assert await it.events("id", "reason", "text", "ref") == [("rejected", "refused", "venue_rejected", text, 7)]
    assert it.exposure() == (0, 20, 0)


async def test_a_business_reject_that_names_only_the_id(it):
    it.venue.send("j", f"372=D|379={(await it.place()).text(11)}|380=2|")
    assert await it.events("text") == [("rejected", "unknown security")]
    assert it.exposure() == (0, 0, 0)


@pytest.mark.parametrize("how", ["9", "9 under the order's id", "3", "j", "8"])
@pytest.mark.parametrize(("request_type", "terms"), [("cancel", {}), ("replace", {"qty": 15})])
async def test_a_refused_change_leaves_the_order_as_it_was(it, how, request_type, terms):
    order = await it.rest()
    request = await it.ask_venue(request_type, id="a", **terms)
    assert it.exposure() == (0, terms.get("qty", 10), 0)
    if how == "9":
        refuse_change(it, request)
    elif how.startswith("9"):
        it.venue.send("9", f"11={order.text(11)}|39=0|")
    elif how == "8":
        it.venue.report(request, "8")
    else:
        it.venue.send(how, f"45={request.seq}|")
    assert await it.events(*TOLD) == [("rejected", request_type, "venue_rejected")]
    assert it.exposure() == (0, 10, 0)
    assert (await it.ask_venue("cancel", id="a")).get(41) == order.get(11)


async def test_a_cancel_confirmed_under_the_original_id(it):
    fix = await it.gate.fix()
    fix.send("D", order_body("a", "buy", 5, "41.00"))
    fix.send("F", "11=b|41=a|55=CLK0|54=1|")
    order, _ = await it.venue.next("D"), await it.venue.next("F")
    it.venue.report(order, "4")
    assert [tags(await fix.read(), 150, 11, 41) for _ in range(2)] == [("0", "a", None), ("4", "b", "a")]
    assert it.exposure("DESK") == (0, 0, 0)


async def test_a_replace_confirmed_under_the_original_id_and_then_again(it):
    order = await it.rest()
    await it.ask_venue("replace", id="a", qty=8)
    first = it.venue.report(order, "5", "38=8|44=41.00|", status="0")
    assert await it.events("qty") == [("replaced", 8)]
    await it.ask_venue("replace", id="a", qty=2)
    it.venue.send("8", first)
    assert (await it.events(), it.exposure()) == ([], (0, 8, 0))
    it.venue.report(order, "5", "38=2|44=41.00|", status="0")
    assert (await it.events("qty"), it.exposure()) == ([("replaced", 2)], (0, 2, 0))


async def test_a_cancel_that_is_never_answered(it):
    await it.rest()
    await it.ask_venue("cancel", id="a")
    assert (await it.json.ask("cancel", id="a"))["reason"] == "bad_order"
    await it.pass_time(4.9)
    assert await it.events() == []
    await it.pass_time(0.1)
    text = "the venue has not answered; the order still counts as working"
    assert await it.events("request", "text") == [("rejected", "cancel", text)]
    await it.venue.next("H")
    for _ in range(2):
        await it.pass_time(5)
    assert await it.venue.is_asked_nothing()
    assert it.exposure() == (0, 10, 0)
    it.json.send("release_order", order_id=1)
    assert await it.events(*TOLD) == [("ack", "release_order"), ("cancelled", "operator", 10)]
    assert it.exposure() == (0, 0, 0)


async def test_each_request_has_its_own_five_seconds(it):
    await it.place()
    await it.pass_time(4)
    await it.ask_venue("cancel", id="a")
    await it.pass_time(4)
    assert await it.events() == []
    assert await it.venue.is_asked_nothing()


async def test_an_unanswered_order_is_asked_after(it):
    await it.place()
    await it.pass_time(5)
    it.venue.report(await it.venue.next("H"), "I", "103=5|", status="8")
    assert await it.events("reason", "text") == [
        ("rejected", "venue_unavailable", "the request did not reach the venue")
    ]
    assert it.exposure() == (0, 0, 0)


@pytest.mark.parametrize(("status", "told", "working"), [("8", "cancelled", 0), ("2", "rejected", 10)])
async def test_a_cancel_of_an_order_that_the_venue_does_not_know(it, status, told, working):
    await it.rest()
    refuse_change(it, await it.ask_venue("cancel", id="a"), "102=1|", status)
    assert (await it.events(), it.exposure()) == ([(told,)], (0, working, 0))


@pytest.mark.parametrize("when", ["while the link is down", "as the link fails"])
async def test_an_order_that_comes_back_to_life_is_cancelled_after_a_logon(it, when):
    order = await it.rest()
    it.json.send("release_order", order_id=1)
    await it.events()
    if when == "as the link fails":
        it.venue.is_deaf = True
        it.venue.fill(order, 2, "41.00")
        await until(lambda: it.exposure() == (2, 8, 0))
        await it.lose_link()
        it.venue.is_deaf = False
    else:
        await it.lose_link()
        it.venue.fill(order, 2, "41.00")
    await it.mend_link()
    _, cancel = await it.venue.next("H"), await it.venue.next("F")
    assert (cancel.get(41), it.exposure()) == (order.get(11), (2, 8, 0))
    it.venue.report(cancel, "4", "14=2|")
    await it.venue.sync()
    await it.lose_link()
    await it.mend_link()
    assert await it.venue.is_asked_nothing()


@pytest.mark.parametrize(("msg_type", "done"), [("G", "5"), ("F", "4")])
async def test_a_change_that_awaits_the_venue_is_known_by_its_id(it, msg_type, done):
    fix = await it.gate.fix()
    fix.send("D", order_body("a", "buy", 5, "41.00"))
    it.venue.report(await it.venue.next("D"), "0")
    await fix.read()
    change = "41=a|" + order_body("b", "buy", 7, "41.00")
    fix.send(msg_type, change)
    request = await it.venue.next(msg_type)
    assert tags(await fix.ask(msg_type, change, header="97=Y|"), 35, 150, 39, 38) == ("8", "I", "0", "5")
    assert tags(await fix.ask("H", "11=b|55=CLK0|54=1|"), 150, 39, 37) == ("I", "0", "V1")
    other = await it.gate.fix("OTHER")
    assert tags(await other.ask("H", "11=b|55=CLK0|54=1|"), 39, 37) == ("8", "NONE")
    it.venue.report(request, done)
    assert tags(await fix.read(), 150, 11) == (done, "b")


async def test_an_order_that_comes_back_to_life_is_cancelled_and_its_fills_count(it):
    order = await it.place()
    refuse_change(it, await it.ask_venue("cancel", id="a"), "102=1|", "8")
    it.venue.report(order, "0")
    cancel = await it.venue.next("F")
    assert cancel.get(41) == order.get(11)
    it.venue.fill(order, 3, "41.00")
    assert await it.events(*TOLD) == [("accepted",), ("cancelled", "requested", 10), ("fill", 3, 0)]
    assert it.exposure() == (3, 7, 0)
    assert (await it.json.ask("replace", id="a", qty=20))["reason"] == "unknown_order"
    it.venue.report(cancel, "4", "14=3|")
    assert (await it.events(), it.exposure()) == ([], (3, 0, 0))


@pytest.mark.parametrize(
    ("first", "again"),
    [("17=X|14=4|", "17=X|14=4|"), ("17=X|", "17=X|"), ("17=X|14=4|", "17=Y|14=4|")],
    ids=["the same", "no CumQty", "a new ExecID"],
)
async def test_a_fill_that_is_sent_again_counts_once(it, first, again):
    order = await it.rest()
    for marks in (first, again):
        it.venue.report(order, "F", f"32=4|31=41.00|{marks}", status="1")
    assert (await it.events(*TOLD), it.exposure()) == ([("fill", 4, 6)], (4, 6, 0))


async def test_fills_that_share_an_exec_id_all_count(it):
    order = await it.rest()
    for total in (4, 8):
        it.venue.report(order, "F", f"17=0|32=4|31=41.00|14={total}|", status="1")
    assert (await it.events("qty"), it.exposure()) == ([("fill", 4), ("fill", 4)], (8, 2, 0))


@pytest.mark.parametrize(("average", "price"), [("6=40.96|", "40.94"), ("6=0|", "41.00"), ("", "41.00")])
async def test_a_fill_that_was_never_told_is_made_up_for(it, average, price):
    order = await it.rest()
    it.venue.fill(order, 2, "41.00")
    it.venue.report(order, "4", f"38=10|44=41.00|14=6|{average}")
    assert await it.events("qty", "price") == [("fill", 2, "41.00"), ("fill", 4, price), ("cancelled", 4)]
    assert it.exposure() == (6, 0, 0)


async def test_a_fill_while_a_cancel_is_pending(it):
    order = await it.rest()
    cancel = await it.ask_venue("cancel", id="a")
    it.venue.report(cancel, "6")
    it.venue.fill(order, 10, "41.00")
    refuse_change(it, cancel, "102=1|", "8")
    assert await it.events(*TOLD) == [("fill", 10, 0), ("rejected", "cancel", "unknown_order")]
    assert it.exposure() == (10, 0, 0)


@pytest.mark.parametrize(
    ("qty", "filled", "confirmed", "told", "exposure"),
    [
        (15, 4, True, [("replaced", 15, 11)], (4, 11, 0)),
        (15, 10, True, [("replaced", 15, 5)], (10, 5, 0)),
        (15, 10, False, [("rejected", "replace", "venue_rejected")], (10, 0, 0)),
        (5, 7, True, [("replaced", 7, 0)], (7, 0, 0)),
        (5, 7, False, [("rejected", "replace", "venue_rejected")], (7, 3, 0)),
    ],
)
async def test_a_fill_while_a_replace_is_pending(it, qty, filled, confirmed, told, exposure):
    order = await it.rest()
    replace = await it.ask_venue("replace", id="a", qty=qty)
    it.venue.fill(order, filled, "41.00")
    assert await it.events(*TOLD) == [("fill", filled, 10 - filled)]
    assert it.exposure() == (filled, max(qty, 10) - filled, 0)
    if confirmed:
        it.venue.report(replace, "5", f"14={filled}|", status="1")
    else:
        refuse_change(it, replace)
    assert (await it.events(*TOLD), it.exposure()) == (told, exposure)
    assert it.gate.hub.engine.working_orders == bool(exposure[1])


async def test_a_fill_under_the_new_id_confirms_the_replace(it):
    await it.rest()
    it.venue.fill(await it.ask_venue("replace", id="a", qty=15), 12, "41.00")
    assert (await it.events(*TOLD), it.exposure()) == ([("replaced", 15, 15), ("fill", 12, 3)], (12, 3, 0))


async def test_an_old_refusal_sent_again_leaves_a_new_replace_pending(it):
    await it.rest()
    refuse_change(it, old := await it.ask_venue("replace", id="a", qty=12))
    await it.json.read()
    await it.ask_venue("replace", id="a", qty=15)
    refuse_change(it, old)
    assert (await it.events(), it.exposure()) == ([], (0, 15, 0))


async def test_a_cancel_behind_a_refused_replace_is_sent_again_under_the_right_id(it):
    order = await it.rest()
    replace, cancel = await it.ask_venue("replace", id="a", qty=15), await it.ask_venue("cancel", id="a")
    assert cancel.get(41) == replace.get(11)
    refuse_change(it, replace)
    refuse_change(it, cancel, "102=1|", "8")
    again = await it.venue.next("F")
    assert again.get(41) == order.get(11)
    assert (await it.events("request"), it.exposure()) == ([("rejected", "replace")], (0, 10, 0))
    it.venue.report(again, "4")
    assert (await it.events("reason"), it.exposure()) == ([("cancelled", "requested")], (0, 0, 0))


@pytest.mark.parametrize(
    ("exec_type", "tif", "reason"),
    [
        ("4", "day", "venue"),
        ("C", "gtc", "expired"),
        ("3", "day", "expired"),
        ("8", "day", "venue"),
        ("3", "gtc", None),
    ],
)
async def test_an_order_that_the_venue_ends_unasked(it, exec_type, tif, reason):
    it.venue.report(await it.rest(tif=tif), exec_type)
    assert await it.events("reason") == ([("cancelled", reason)] if reason else [])
    assert it.exposure() == (0, 0 if reason else 10, 0)


async def test_an_order_that_the_venue_changes_unasked(it):
    it.venue.report(await it.rest(), "D", "38=14|44=40.90|", status="0")
    assert (await it.events("qty", "price"), it.exposure()) == ([("replaced", 14, "40.90")], (0, 14, 0))


async def test_fills_beyond_the_order_and_after_its_end_count(it):
    over, late = await it.rest("over", display_qty=2), await it.rest("late", "sell", price="42.00", display_qty=2)
    it.venue.fill(over, 12, "41.00")
    it.venue.report(late, "4")
    it.venue.fill(late, 3, "42.00")
    assert await it.events("qty", "leaves") == [("fill", 12, 0), ("cancelled", 10), ("fill", 3, 0)]
    assert (it.exposure(), it.gate.hub.engine.refills) == ((9, 0, 0), 0)


@pytest.mark.parametrize("kept", [0, 4], ids=["CumQty falls", "CumQty stays"])
async def test_a_bust_undoes_its_fill_once(it, kept):
    order = await it.rest()
    fill = it.venue.fill(order, 4, "41.00")
    it.venue.send("8", it.venue.report(order, "H", f"32=4|31=41.00|14={kept}|", status="0"))
    it.venue.send("8", fill)
    it.venue.fill(order, 1, "41.00", total=kept + 1)
    assert await it.events("qty", "trade_id") == [("fill", 4, 1), ("busted", 4, 1), ("fill", 1, 2)]
    assert it.exposure() == (1, 5, 0)


async def test_a_correction_changes_the_quantity_and_the_cost(it):
    order = await it.rest()
    it.venue.fill(order, 10, "41.00")
    it.venue.report(order, "G", "55=CLK0|32=7|31=40.90|14=7|6=40.90|", status="1")
    assert [event[:2] for event in await it.events("qty")] == [("fill", 10), ("busted", 3), ("priced", 7)]
    assert it.exposure() == (7, 0, 0)
    (holding,) = it.gate.hub.engine.holdings
    assert holding.loss_ticks == 7 * (4090 - holding.mark_ticks)


async def test_untidy_and_stray_messages_do_no_harm(it):
    order = await it.rest()
    for stray in ("11=theirs|", "11=1.1.0|", f"11={order.text(11).replace('.1.', '.2.')}|", ""):
        it.venue.send("8", stray + "17=S|150=F|39=2|32=5|31=41|14=5|")
    for msg_type, body in (("B", "148=news|"), ("3", "45=x|"), ("j", "45=999|"), ("X", "268=9|"), ("AR", "939=1|")):
        it.venue.send(msg_type, body)
    it.venue.report(order, "F", "58=|32=4.0|31=40.990000000000002|14=4|14=4|57=ME|", status="1")
    assert (await it.events("qty", "price"), it.exposure()) == ([("fill", 4, "40.99")], (4, 6, 0))
    assert it.gate.hub.engine.counters.stray_venue_reports == 4


async def test_an_order_counts_before_the_venue_answers():
    async with proxy(config=DEFAULT_CONFIG + "[accounts.A]\nmax_position = 15\n") as it:
        await it.place("a")
        assert (await it.json.order("b", "buy", 6, "41.00"))["reason"] == "max_position"


async def test_a_kill_is_tried_again_when_its_cancel_is_refused_or_ignored(it):
    await it.rest()
    first = await it.ask_venue("cancel", id="a")
    it.json.send("set_account", account="A", state="killed")
    await it.events()
    refuse_change(it, first)
    refused = await it.venue.next("F")
    await it.pass_time(5)
    _, last = await it.venue.next("H"), await it.venue.next("F")
    refuse_change(it, refused)
    it.venue.report(last, "4")
    assert await it.events("reason") == [("rejected", "venue_rejected"), ("cancelled", "account_killed")]


async def test_the_end_of_the_day_cancels_stops_and_unanswered_orders_too(it):
    await it.rest("kept", tif="gtc")
    orders = [
        await it.rest("a"),
        await it.rest("b", kind="stop_limit", stop_price="42", price="42"),
        await it.place("c"),
    ]
    it.json.send("new_day")
    assert {(await it.venue.next("F")).get(41) for _ in orders} == {order.get(11) for order in orders}
    assert await it.venue.is_asked_nothing()


async def test_an_order_goes_by_its_cancel_s_id_while_the_venue_has_yet_to_answer(it):
    fix, other = await it.gate.fix("FIX"), await it.gate.fix("OTHER")
    for id in ("a", "b"):
        fix.send("D", order_body(id, "buy", 1, "41.00") + "1=A|")
        it.venue.report(await it.venue.next("D"), "0")
        await fix.read()
    for id in ("a", "b"):  # the id is used twice, and the first cancel is refused
        fix.send("F", f"11=c|41={id}|")
        cancel = await it.venue.next("F")
        assert tags(await fix.ask("H", "11=c|54=1|"), 150, 11, 39) == ("I", id, "0")
        assert tags(await other.ask("H", "11=c|54=1|"), 39) == ("8",)
        it.venue.send("9", f"37=NONE|11={cancel.text(11)}|41={cancel.text(41)}|39=0|434=1|102=2|")
        assert (await fix.read()).msg_type == b"9"
        assert tags(await fix.ask("H", "11=c|54=1|"), 39) == ("8",)

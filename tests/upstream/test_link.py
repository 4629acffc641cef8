"""Logging on, losing the venue, and reconciling."""

import asyncio
import ssl

import pytest

from gateway.errors import UserError
from gateway.upstream import connection, dialer
from tests.servers import Wall, order_body, running, tags, until
from tests.support import certificate
from tests.upstream.venue import ScriptedVenue, proxy

TOLD = ("id", "request", "reason", "qty")


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(dialer, "READY_WAIT_S", 0.01)


def refuse_status_requests(venue):
    def take(request):
        if request.text(35) == "H":
            venue.send("j", f"45={request.seq}|372=H|380=3|")
        else:
            venue.requests.put_nowait(request)

    venue.on_request = take


async def test_the_logon_has_the_credentials_and_the_log_does_not(monkeypatch, caplog):
    monkeypatch.setenv("VENUE_PASSWORD", "open sesame")
    caplog.set_level("DEBUG")
    async with proxy('username = "me"\npassword_env = "VENUE_PASSWORD"\nheartbeat_s = 7') as it:
        assert it.gate.hub.engine.venue_up
        expected = ("LIMITGATE_PROXY", "LIMITGATE", "7", "Y", "me", "open sesame")
        assert tags(it.venue.logons[0], 49, 56, 108, 141, 553, 554) == expected
    assert "Logged on to the venue" in caplog.text
    assert "sesame" not in caplog.text
    assert it.venue.received[-1].text(35) == "5"


@pytest.mark.parametrize(
    ("lines", "problem"),
    [
        ('password_env = "NO_SUCH_VARIABLE"', "upstream.password_env: the environment variable NO_SUCH_VARIABLE"),
        ('tls = true\nca_file = "none.pem"', "upstream.ca_file: cannot read .*none.pem"),
        (f'tls = true\nca_file = "{__file__}"', "upstream.ca_file: .* holds no PEM certificate"),
    ],
)
async def test_a_config_that_cannot_work_is_refused(lines, problem):
    with pytest.raises(UserError, match=problem):
        async with proxy(lines):
            pass


async def test_tls_checks_the_venue_s_certificate(tmp_path, monkeypatch, caplog):
    cert, key = certificate(tmp_path)
    context, venue = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH), ScriptedVenue(Wall())
    context.load_cert_chain(cert, key)
    await venue.listen(ssl=context)
    async with proxy(f'tls = true\nca_file = "{cert}"', venue=venue) as it:
        it.venue.fill(await it.place(), 10, "41.00")
        assert await it.events() == [("accepted",), ("fill",)]
    monkeypatch.setattr(dialer, "READY_WAIT_S", 0.01)
    await venue.listen(ssl=context)
    async with proxy("tls = true", venue=venue) as it:
        await until(lambda: "its certificate is not trusted" in caplog.text)
        assert len(venue.logons) == 1


async def test_it_serves_without_the_venue_and_backs_off(impatient, monkeypatch, caplog):
    waits, sleep = [], asyncio.sleep

    async def hurry(seconds):
        if asyncio.current_task().get_coro().__name__ == "_stay_connected":
            waits.append(seconds)
        await sleep(min(seconds, 0.002))

    monkeypatch.setattr(asyncio, "sleep", hurry)
    monkeypatch.setattr(dialer, "FIRST_RETRY_S", 1)
    monkeypatch.setattr(dialer, "LAST_RETRY_S", 5)
    venue = ScriptedVenue(Wall())
    venue.password = "unknown to the gateway"
    async with proxy(venue=venue) as it:
        assert (await it.json.order("a", "buy", 1, "41.00"))["reason"] == "venue_unavailable"
        await until(lambda: len(waits) >= 5)
        assert waits[:5] == [1, 2, 4, 5, 5]
        assert caplog.text.count("Our Logon was refused: Wrong password") == 1
        venue.password = None
        await until(lambda: it.gate.hub.engine.venue_up)
        assert await venue.is_asked_nothing()


async def test_a_venue_that_ignores_test_requests_is_used_all_the_same(monkeypatch):
    monkeypatch.setattr(connection, "PROBE_TIMEOUT_S", 0.01)
    venue = ScriptedVenue(Wall())
    send = venue.send
    venue.send = lambda msg_type, body="": msg_type == "0" or send(msg_type, body)
    async with proxy(venue=venue) as it:
        assert (await it.place()).get(38) == b"10"


async def test_it_will_not_be_its_own_venue(impatient, caplog):
    venue = ScriptedVenue(Wall())
    await venue.listen()
    venue.close()
    async with running(upstream=venue.address, fix_port=venue.address[1]) as gate:
        await until(lambda: "the gateway's own FIX port" in caplog.text)
        assert (await (await gate.json()).order("a", "buy", 1, "41.00"))["reason"] == "venue_unavailable"


async def test_nothing_is_queued_while_the_venue_is_down_and_what_was_missed_is_recovered(it):
    order = await it.rest()
    await it.lose_link()
    for request, terms in (("cancel", {}), ("replace", {"qty": 5})):
        assert (await it.json.ask(request, id="a", **terms))["reason"] == "venue_unavailable"
    assert (await it.json.order("b", "buy", 1, "41.00"))["reason"] == "venue_unavailable"
    assert (await it.json.ask("rfq", id="r", account="A", symbol="CLK0"))["reason"] == "venue_unavailable"
    it.venue.fill(order, 4, "41.00")
    await it.mend_link()
    assert not it.venue.logons[-1].flag(141)
    it.venue.report(await it.venue.next("H"), "I", "14=4|38=10|", status="1")
    assert await it.venue.is_asked_nothing()
    assert (await it.events(*TOLD), it.exposure()) == ([("fill", "a", 4)], (4, 6, 0))


async def test_a_kill_while_the_venue_is_down_is_sent_when_it_is_back(it):
    await it.rest()
    await it.lose_link()
    it.json.send("set_account", account="A", state="killed")
    await it.events()
    assert it.exposure() == (0, 10, 0)
    await it.mend_link()
    await it.venue.next("H")
    cancel = await it.venue.next("F")
    assert 37 not in cancel
    it.venue.report(cancel, "4")
    assert (await it.events("reason"), it.exposure()) == ([("cancelled", "account_killed")], (0, 0, 0))


@pytest.mark.parametrize("has_status", [True, False])
async def test_requests_lost_on_the_way_are_refused_and_never_sent_late(it, has_status):
    await it.rest("changed")
    kept = await it.rest("cancelled")
    it.venue.is_deaf = True
    it.json.send("order", id="new", account="A", symbol="CLK0", side="buy", qty=1, price="41")
    it.json.send("replace", id="changed", qty=20)
    it.json.send("cancel", id="cancelled")
    await until(lambda: it.exposure() == (0, 31, 0))
    await it.lose_link()
    it.venue.is_deaf, seen = False, len(it.venue.received)

    def answer(request):
        if request.text(35) == "F":
            it.venue.report(request, "4")
        elif not has_status:
            it.venue.send("3", f"45={request.seq}|372=H|373=11|")
        else:
            it.venue.report(request, "I", status="0" if request.text(11)[-4:] in (".1.0", ".2.0") else "8")

    it.venue.on_request = answer
    await it.mend_link()
    await it.venue.sync()
    assert await it.events(*TOLD) == [
        ("rejected", "changed", "replace", "venue_unavailable"),
        ("cancelled", "cancelled", "requested", 10),
        ("rejected", "new", "order", "venue_unavailable"),
    ]
    assert it.exposure() == (0, 10, 0)
    assert [tags(late, 35, 41) for late in it.venue.received[seen:] if late.text(35) in "DFG"] == [("F", kept.text(11))]


@pytest.mark.parametrize(("terms", "told", "working"), [("38=20|", "replaced", 20), ("38=10|", "rejected", 10)])
async def test_a_status_that_echoes_the_id_is_judged_by_its_terms(it, terms, told, working):
    await it.rest()
    await it.ask_venue("replace", id="a", qty=20)
    await it.lose_link()
    it.venue.on_request = lambda request: it.venue.report(request, "I", terms, status="0")
    await it.mend_link()
    await it.venue.sync()
    assert (await it.events(), it.exposure()) == ([(told,)], (0, working, 0))


async def test_the_answer_to_an_earlier_status_request_says_nothing_of_a_later_replace(it):
    order = await it.rest()
    await it.lose_link()
    await it.mend_link()
    await it.venue.next("H")
    await it.ask_venue("replace", id="a", qty=20)
    await it.pass_time(5)
    it.venue.report(order, "I", "38=10|44=41.00|", status="0")
    assert (await it.events(), it.exposure()) == ([], (0, 20, 0))


async def test_a_replace_that_was_given_up_cannot_bring_a_filled_order_back(it):
    order = await it.rest()
    replace = await it.ask_venue("replace", id="a", qty=20)
    await it.pass_time(5)
    it.venue.report(await it.venue.next("H"), "I", status="8")
    await it.venue.next("H")
    it.venue.fill(order, 10, "41.00")
    it.venue.report(replace, "5", "38=20|14=10|", status="1")
    assert (await it.venue.next("F")).get(41) == replace.get(11)


async def test_a_replace_that_took_effect_unheard_survives_the_denial_of_its_old_id(it):
    await it.rest()
    replace = await it.ask_venue("replace", id="a", qty=20)
    await it.lose_link()
    await it.mend_link()
    new, old = await it.venue.next("H"), await it.venue.next("H")
    assert new.get(11) == replace.get(11)
    it.venue.report(new, "I", status="0")
    it.venue.report(old, "I", status="8")
    assert (await it.events(), it.exposure()) == ([("replaced",)], (0, 20, 0))


async def test_a_venue_that_has_lost_its_numbers_and_some_orders(it, caplog):
    for id in ("lost", "filled", "kept"):
        await it.rest(id)
    await it.lose_link()
    it.venue.forget_numbers()
    await it.mend_link()
    assert tags(it.venue.logons[-1], 34, 141) == ("1", "Y")
    assert "both restart at 1" in caplog.text
    it.venue.send("j", f"45={(await it.venue.next('H')).seq}|372=H|380=1|")
    it.venue.report(await it.venue.next("H"), "I", "14=10|6=40.95|", status="2")
    it.venue.report(await it.venue.next("H"), "I", "14=0|6=0|", status="0")
    assert await it.events(*TOLD, "price") == [("cancelled", "lost", "venue", 10), ("fill", "filled", 10, "40.95")]
    assert it.exposure() == (10, 10, 0)


async def test_a_venue_that_is_ahead_of_us_keeps_its_reports(it):
    order = await it.rest()
    await it.lose_link()
    it.venue.next_in += 1000
    it.venue.fill(order, 10, "41.00")
    await it.mend_link()
    assert not any(logon.flag(141) for logon in it.venue.logons[1:])
    assert await it.events(*TOLD) == [("fill", "a", 10)]


async def test_a_venue_that_allows_no_reset():
    venue = ScriptedVenue(Wall())
    venue.next_in, venue.next_out, venue.allows_reset = 50, 70, False
    async with proxy(venue=venue) as it:
        assert [tags(logon, 34, 141) for logon in venue.logons] == [("1", "Y"), ("2", None), ("50", None)]
        await it.rest()


async def test_reset_on_logon():
    async with proxy("reset_on_logon = true") as it:
        await it.lose_link()
        await it.mend_link()
        assert [tags(logon, 34, 141) for logon in it.venue.logons] == [("1", "Y")] * 2
        it.venue.send("3", f"45={(await it.place()).seq}|")
        assert await it.events() == [("rejected",)]


@pytest.mark.parametrize("silent", [False, True])
@pytest.mark.parametrize("cancels", [False, True])
async def test_without_status_only_cancel_on_disconnect_ends_an_order(cancels, silent):
    async with proxy(f"cancel_on_disconnect = {str(cancels).lower()}") as it:
        day, _ = await it.rest("day"), await it.rest("gtc", tif="gtc")
        await it.lose_link()
        it.venue.fill(day, 4, "41.00")
        if not silent:
            refuse_status_requests(it.venue)
        await it.mend_link()
        await it.pass_time(5 * silent)
        assert await it.events(*TOLD) == [("fill", "day", 4), *[("cancelled", "day", "disconnect", 6)] * cancels]
        assert it.exposure() == (4, 10 if cancels else 16, 0)


async def test_a_silent_venue_is_dropped(it):
    await it.lose_link()
    await it.mend_link()
    await it.venue.sync()
    it.venue.is_deaf = True
    for _ in range(2):
        it.gate.wall.advance(40)
        it.gate.hub.tick()
    assert (await it.json.order("a", "buy", 1, "41.00"))["reason"] == "venue_unavailable"


async def test_a_venue_that_stops_reading_gets_only_cancels(it):
    await it.rest()
    fix, engine = await it.gate.fix(), it.gate.hub.engine
    it.venue.writer.transport.pause_reading()
    for number in range(2, 2000):
        fix.send("D", order_body(number, "buy", 1, "41.00") + f"9999={'x' * 60_000}|")
        await until(lambda number=number: engine.last_order_id == number or engine.venue_behind)
        if engine.venue_behind:
            break
    refusal = await it.json.order("b", "buy", 1, "41.00")
    assert (refusal["reason"], refusal["text"][:24]) == ("venue_unavailable", "the venue is not reading")
    it.json.send("cancel", id="a")
    it.venue.writer.transport.resume_reading()
    while (await it.venue.requests.get()).text(35) != "F":
        pass
    await until(lambda: not it.gate.hub.engine.venue_behind)

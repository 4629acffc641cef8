"""What a restart restores, after a kill (from the journal) and after a clean stop (from its snapshot)."""

import json
import os
from types import SimpleNamespace

import pytest

from gateway.journal import snapshotter
from gateway.journal.folder import Folder
from gateway.server.options import Sizes
from gateway.units import format_time
from tests.journal.folders import audit, differences, killed, recovered, running
from tests.servers import DEFAULT_CONFIG, Wall, order_body, tags, until
from tests.support import limitgate

HOURS = DEFAULT_CONFIG.replace('lead = "CLK0"', 'lead = "CLK0"\nhours = { open = "17:00", close = "16:00" }')


@pytest.fixture(params=["killed", "stopped"])
def after(request, data):
    """Call it while the first gateway runs. Gives the folder for the second."""
    return lambda: killed(data) if request.param == "killed" else data


@pytest.mark.parametrize("sync", [False, True])
async def test_books_keep_their_priority_and_ids_go_on(data, after, sync):
    async with running(data, sync=sync) as gate:
        desk = await gate.json("DESK")
        for id in "abc":
            await desk.order(id, "sell", 2, "41.30")
        await desk.ask("replace", id="a", qty=3)
        folder = after()
    async with running(folder, sync=sync) as gate:
        desk = await gate.json("DESK")
        assert (await desk.order("b", "sell", 1, "41.30"))["reason"] == "duplicate_id"
        assert (await (await gate.json()).order("x", "buy", 7, "41.30"))["order_id"] == 4
        assert [((fill := await desk.read())["id"], fill["seq"]) for _ in range(3)] == [("b", 6), ("c", 7), ("a", 8)]
        assert not differences(gate.hub.driver, recovered(folder))


async def test_positions_windows_and_operator_changes_stand(data, after):
    async with running(data) as gate:
        desk = await gate.json("DESK")
        await desk.ask("set_account", account="A", max_position=5)
        await desk.ask("set_dynamic_limits", product="BZ", percent=15)
        await desk.order("a", "buy", 5, "39.00")
        await (await gate.json()).order("b", "sell", 5, "39.00", account="B")
        folder = after()
    async with running(folder) as gate:
        desk = await gate.json("OTHER")
        assert (await desk.order("c", "buy", 1, "39.00"))["reason"] == "max_position"
        assert (await desk.ask("status", symbol="CLK0"))["upper"] == "41.88"
        assert (await desk.ask("status", symbol="BZK0"))["upper"] == "51.75"


async def test_a_halt_runs_on_and_what_fell_due_meanwhile_happens_in_order_at_its_own_time(data, after):
    wall = Wall()
    async with running(data, HOURS, wall) as gate:
        desk = await gate.json("DESK")
        await desk.order("trigger", "buy", 1, "45.00")
        await desk.order("a", "buy", 3, "45.00")
        await desk.order("b", "sell", 1, "45.00")
        folder = after()
    wall.advance(60)
    async with running(folder, HOURS, wall) as gate:
        status = await (await gate.json()).ask("status", symbol="MCLK0")
        assert (status["state"], status["until"][:19]) == ("halted", "2020-03-19T14:02:00")
    wall.advance(24 * 3600)
    async with running(folder, HOURS, wall) as gate:
        desk = await gate.json("DESK")
        missed = [((event := await desk.read())["type"], event["id"], event["time"][11:19]) for _ in range(3)]
        assert missed == [("fill", "a", "14:02:00"), ("fill", "b", "14:02:00"), ("cancelled", "a", "21:00:00")]
        assert (await desk.ask("status", symbol="CLK0"))["state"] == "open"


async def test_a_fix_client_keeps_its_numbers_and_gets_the_same_messages_resent(data, after):
    async with running(data) as gate:
        desk = await gate.fix()
        first = [await desk.order("a", "sell", 2, "41.30"), await desk.order("b", "buy", 1, "41.001")]
        folder = after()
        desk.drop()
    async with running(folder) as gate:
        again = await gate.fix(log_on=False)
        again.seq = desk.seq
        logon = await again.ask("A", "98=0|108=30|")
        assert logon.msg_type == b"A" and logon.seq in (4, 5)  # a clean stop may have sent a Logout
        again.send("2", "7=2|16=3|")
        for original in first:
            resent = await again.read()
            assert tags(resent, 34, 17, 11, 39, 58, 122, 43) == (*tags(original, 34, 17, 11, 39, 58, 52), "Y")


async def test_a_json_client_gets_what_it_missed(data, after):
    async with running(data) as gate:
        desk = await gate.json("DESK")
        told = [await desk.order(id, "sell", 1, "41.30") for id in "abc"]
        folder = after()
    async with running(folder) as gate:
        desk = await gate.json("DESK", since=1)
        assert [await desk.read(), await desk.read()] == told[1:]


async def test_cancel_on_disconnect_applies_to_a_crash_before_any_auction(data):
    config, wall = DEFAULT_CONFIG + "\n[sessions.DESK]\ncancel_on_disconnect = true\n", Wall()
    async with running(data, config, wall) as gate:
        desk = await gate.json("DESK")
        await desk.order("trigger", "buy", 1, "45.00")
        await desk.order("a", "buy", 1, "45.00")
        await (await gate.json()).order("b", "sell", 1, "45.00")
        folder = killed(data)
    wall.advance(600)
    async with running(folder, config, wall) as gate:
        assert (await (await gate.json("DESK")).read())["reason"] == "disconnect"


async def test_a_clock_that_steps_back_does_not_take_the_engine_along(data, after, caplog):
    wall = Wall()
    async with running(data, wall=wall) as gate:
        latest = (await (await gate.json()).order("a", "buy", 1, "41.00"))["time"]
        wall.advance(-10)
        assert tags(await (await gate.fix()).order("b", "buy", 1, "41.00"), 60) == ("20200319-14:00:00.000",)
        folder = after()
    wall.advance(-86_400)
    async with running(folder, wall=wall) as gate:
        desk = await gate.json("NEW")
        assert (await desk.order("c", "buy", 1, "41.00"))["time"] == latest
        assert "The clock is behind the journal" in caplog.text
        wall.advance(2 * 86_400)
        assert (await desk.order("d", "buy", 1, "41.00"))["time"] == format_time(wall.now_ns)


async def test_replay_gives_the_original_events_and_a_what_if(data, tmp_path):
    async with running(data) as gate:
        desk = await gate.json("DESK")
        await desk.ask("subscribe")
        for id, side, price in (("a", "sell", "41.30"), ("b", "buy", "41.30"), ("c", "buy", "45.00")):
            desk.send("order", id=id, account="A", symbol="CLK0", side=side, qty=1, price=price)
        told = [await desk.read() for _ in range(12)]
        assert audit(data) == told  # while it runs
    replay = limitgate("replay", data)
    assert (replay.returncode, [json.loads(line) for line in replay.stdout.splitlines()]) == (0, told)
    (wider := tmp_path / "wider.toml").write_text(DEFAULT_CONFIG.replace("percent = 7", "percent = 15"))
    what_if = limitgate("replay", data, "--config", wider)
    assert what_if.stderr == "6 events: 3 accepted, 2 fill, 1 trade\n"


@pytest.fixture
def one_core():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    yield
    os.sched_setaffinity(0, allowed)


async def test_on_one_core_the_loop_readies_the_pages_and_all_is_kept(data, after, one_core):
    """Its segments are long enough to be written out in pieces."""
    async with running(data, journal_sizes=Sizes(segment_bytes=2 << 20, snapshot_bytes=1 << 40)) as gate:
        fix, port = await gate.fix(), gate.hub.port
        for first in range(0, 50_000, 1000):
            for id in range(first, first + 1000):
                fix.send("D", order_body(id, "buy", 1, "41.00") + "59=1|")
            while f"\x0111={first + 999}\x01".encode() not in fix.unread:
                fix.unread = fix.unread[-20:] + await fix.reader.read(1 << 20)
        await until(lambda: port.journal_mapped > port.journal.used)
        folder = after()
    assert len(list(folder.glob("*.journal"))) > 1
    assert recovered(folder).engine.working_orders == 50_000


def test_a_snapshot_that_finds_no_idle_core_is_made_again_with_a_share_of_one(monkeypatch, tmp_path):
    started = []

    class Starved(SimpleNamespace):
        def __init__(self, module, arguments, on_line, can_wait):
            super().__init__(can_wait=can_wait, is_alive=lambda: True, abandon=lambda: started.append("abandoned"))
            started.append(can_wait)

    monkeypatch.setattr(snapshotter, "Child", Starved)
    maker = snapshotter.Snapshotter(Folder(tmp_path))
    assert [maker.begin(number) for number in (3, 5, 7)] == [True, True, False]
    assert started == [True, "abandoned", False]

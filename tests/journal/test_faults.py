"""Torn and damaged files, a second gateway, and disks that fill or fail."""

import asyncio
import errno
import logging
import os
import shutil
import threading
from types import SimpleNamespace

import aiohttp
import pytest

from gateway.errors import UserError
from gateway.journal import folder, frames, segment, writer
from gateway.journal.folder import MAGIC, Folder
from gateway.server.options import Sizes
from kernels.port.frames import Frame
from tests.journal.folders import audit, differences, killed, overwrite, recovered, running
from tests.servers import DEFAULT_CONFIG, until

TINY = Sizes(segment_bytes=16_000, snapshot_bytes=1 << 40)


async def trade(gate, count, prefix="o"):
    desk = await gate.json()
    for number in range(count):
        assert (await desk.order(f"{prefix}{number}", "buy", 1, "41.00"))["type"] == "accepted"
    return desk


async def refusal(data):
    with pytest.raises(UserError) as raised:
        async with running(data):
            pass
    return str(raised.value)


def starts_of_commands(data):
    stored = Folder(data).read(1)
    return list(frames.find_frames(stored.data, len(MAGIC), Frame.COMMANDS))


def flip(path, offset):
    overwrite(path, offset, bytes([path.read_bytes()[offset] ^ 0x10]))


@pytest.fixture
async def crashed(data, monkeypatch):
    """Ten orders, and then a kill before any sync."""
    monkeypatch.setattr(writer, "FLUSH_S", 1e6)
    async with running(data) as gate:
        await trade(gate, 10)
        return killed(data)


@pytest.fixture
async def long(data):
    """A killed gateway's journal of several segments."""
    async with running(data, journal_sizes=TINY) as gate:
        await trade(gate, 300)
        await asyncio.wrap_future(gate.hub.storage._syncer.submit(int))
        return killed(data)


@pytest.mark.parametrize("how", ["zeros", "short file", "garbage"])
async def test_a_torn_tail_is_dropped_with_a_log_line(crashed, caplog, how):
    path, last = Folder(crashed).segment(1), starts_of_commands(crashed)[-1]
    if how == "short file":
        os.truncate(path, last + 43)
    else:
        overwrite(path, last + 43, (b"\0" if how == "zeros" else b"\xa5") * 500)
    for _ in range(2):
        async with running(crashed) as gate:
            assert gate.hub.engine.working_orders == 9
    assert caplog.text.count(f"{path}: dropped a torn tail") == 1 and f"at offset {last}" in caplog.text
    assert len(audit(crashed)) == 9


@pytest.mark.parametrize("into", [0, 4, 8, 16, 50])
async def test_damage_further_in_refuses_to_start_and_changes_nothing(crashed, into):
    path, at = Folder(crashed).segment(1), starts_of_commands(crashed)[-2]
    flip(path, at + into)
    before = path.read_bytes()
    assert f"{path}: the journal is damaged at offset {at}" in await refusal(crashed)
    assert path.read_bytes() == before
    with pytest.raises(UserError, match=f"offset {at}"):
        audit(crashed)


@pytest.mark.parametrize("offset", [3, 100])
async def test_a_damaged_beginning_is_not_taken_for_an_empty_journal(crashed, offset):
    flip(Folder(crashed).segment(1), offset)
    assert "damaged at offset 0" in await refusal(crashed)


async def test_after_a_loss_of_power_a_hole_is_a_torn_tail_unless_it_had_been_synced(crashed, tmp_path, monkeypatch):
    async with running(synced := tmp_path / "synced", sync=True) as gate:
        await trade(gate, 10)
        synced = killed(synced, "synced and lost")
    for data in (crashed, synced):
        overwrite(Folder(data).segment(1), starts_of_commands(data)[-4], bytes(64))
    monkeypatch.setattr(folder, "boot_id", lambda: "another")
    assert recovered(crashed).engine.working_orders == 6
    assert "damaged at offset" in await refusal(synced)


async def test_damage_is_found_after_a_clean_stop_too(data):
    async with running(data) as gate:
        await trade(gate, 3)
    flip(Folder(data).segment(1), starts_of_commands(data)[-1] + 20)
    assert "0000000001.journal: the journal is damaged at offset" in await refusal(data)


async def test_a_damaged_snapshot_is_named_and_can_be_done_without(data):
    async with running(data) as gate:
        await trade(gate, 3)
    path, driver = Folder(data).snapshot(2), gate.hub.driver
    whole = path.read_bytes()
    for offset in range(0, len(whole), 211):
        flip(path, offset)
        try:
            assert not differences(driver, recovered(data))  # a zip has bytes that nothing reads
        except UserError as error:
            assert str(error).startswith(f"{path}: it is damaged")
        path.write_bytes(whole)
    os.truncate(path, len(whole) // 2)
    assert "without it, the segments before it are used" in await refusal(data)
    path.unlink()
    assert not differences(driver, recovered(data))


@pytest.mark.parametrize("which", [0, 1, -1])
async def test_a_missing_segment_is_named(long, which):
    files = Folder(long)
    number = [number for number in files.numbers("journal") if files.read(number).end][which]
    for lost in files.numbers("journal")[number - 1 :] if which == -1 else [number]:
        files.segment(lost).unlink()
    assert f"{files.segment(number)} is missing" in await refusal(long)


async def test_a_segment_that_is_cut_short_or_misnamed_is_named(long):
    files = Folder(long)
    whole = files.segment(2).read_bytes()
    os.truncate(files.segment(2), len(whole) - len(folder.end_note(True)))
    assert "0000000002.journal: the journal is damaged" in await refusal(long)
    shutil.copy(files.segment(1), files.segment(2))
    assert "written as segment 1" in await refusal(long)


async def test_another_process_makes_snapshots_and_older_segments_can_then_be_archived(data):
    async with running(data, journal_sizes=Sizes(16_000, 20_000)) as gate:
        await trade(gate, 300)
        await until(lambda: gate.hub.storage.figures()["snapshots"])
        await trade(gate, 5, "later")
        first = Folder(data).numbers("snapshot")[0]
        everything = audit(data)
        for number in range(1, first):
            Folder(data).segment(number).unlink()
        assert not differences(gate.hub.driver, recovered(data))
        assert 5 <= len(kept := audit(data)) < 300 and kept == everything[-len(kept) :]


async def test_a_second_gateway_on_one_folder_is_refused(data):
    async with running(data) as gate:
        assert await refusal(data) == f"{data} is in use by another gateway (process {os.getpid()})"
        await trade(gate, 1)


async def test_a_file_or_an_empty_folder_gets_a_plain_message(data):
    with pytest.raises(UserError, match="has no journal"):
        audit(data.parent)
    data.touch()
    assert "is a file, not a folder" in await refusal(data)


async def test_no_password_is_stored(data, monkeypatch):
    monkeypatch.setenv("DESK_PASSWORD", "swordfish")
    config = DEFAULT_CONFIG + '\n[sessions."DESK#1"]\npassword_env = "DESK_PASSWORD"  # it\'s swordfish\n'
    async with running(data, config) as gate:
        await (await gate.fix("DESK#1", log_on=False)).log_on("554=swordfish|")
        gate.close()
    assert "swordfish" not in recovered(data).config.text and "DESK#1" in recovered(data).config.sessions
    assert b"swordfish" not in Folder(data).segment(1).read_bytes()


@pytest.fixture
def disk(monkeypatch):
    """Set `full` on it."""

    def allocate(*args, allocate=segment._allocate):
        if disk.full:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        allocate(*args)

    disk = SimpleNamespace(full=False)
    monkeypatch.setattr(segment, "_allocate", allocate)
    monkeypatch.setattr(writer, "FLUSH_S", 0.01)
    return disk


async def health(gate):
    async with aiohttp.request("GET", "http://{}:{}/healthz".format(*gate.addresses.http)) as response:
        return response.status, (await response.json())["problem"]


async def order_until_refused(gate):
    desk, accepted = await gate.json("DESK"), 0
    while (answer := await desk.order(f"o{accepted}", "buy", 1, "41.00"))["type"] == "accepted":
        accepted += 1
    assert (answer["reason"], answer["text"]) == ("capacity", "the journal's disk is full, and only cancels are taken")
    return desk, accepted


@pytest.mark.parametrize("sync", [False, True])
async def test_a_full_disk_refuses_orders_takes_cancels_and_recovers_by_itself(data, disk, sync):
    async with running(data, journal_sizes=Sizes(100_000), sync=sync) as gate:
        disk.full = True
        desk, accepted = await order_until_refused(gate)
        assert await health(gate) == (503, f"the journal has no room in {data}: No space left on device")
        assert (await desk.ask("cancel", id="o0"))["type"] == "cancelled"
        while_full = killed(data)
        disk.full = False
        await until(lambda: not gate.hub.engine.refusing_orders)
        assert await health(gate) == (200, None)
        await trade(gate, 1)
    async with running(while_full) as gate:
        assert gate.hub.engine.working_orders == accepted - 1
        await trade(gate, 1)


async def test_clients_that_use_up_the_last_room_are_dropped_and_nothing_is_lost(data, disk):
    async with running(data, journal_sizes=Sizes(100_000)) as gate:
        disk.full = True
        desk, accepted = await order_until_refused(gate)
        desk.write(b'{"type": "cancel", "id": "none"}\n' * 50_000)
        await desk.until_closed()
        assert await (await gate.json()).until_closed() == b""
        assert (await health(gate))[0] == 503
        assert not differences(gate.hub.driver, recovered(data))
        disk.full = False
        await until(lambda: not gate.hub.engine.refusing_orders)
        await trade(gate, 1, "later")
    assert recovered(data).engine.working_orders == accepted + 1


async def test_a_start_on_a_full_disk_is_refused_and_harms_nothing(crashed, disk):
    disk.full = True
    assert "No space left on device" in await refusal(crashed)
    disk.full = False
    async with running(crashed) as gate:
        assert gate.hub.engine.working_orders == 10


async def test_with_sync_answers_wait_for_the_disk_and_share_its_syncs(data, monkeypatch):
    async with running(data, sync=True) as gate:
        desks = [await gate.json(f"DESK{number}") for number in range(10)]
        released, sync, before = threading.Event(), segment.Segment.sync, gate.hub.storage.figures()["syncs"]
        monkeypatch.setattr(segment.Segment, "sync", lambda *args: released.wait(30) and sync(*args))
        answers = [asyncio.ensure_future(desk.order("a", "buy", 1, "41.00")) for desk in desks]
        await until(lambda: gate.hub.engine.working_orders == 10)
        done, _ = await asyncio.wait(answers, timeout=0.05)
        released.set()
        assert not done
        assert {answer["type"] for answer in await asyncio.gather(*answers)} == {"accepted"}
        assert gate.hub.storage.figures()["syncs"] - before <= 2


async def test_a_sync_that_fails_stops_the_gateway_with_no_answer(data, monkeypatch, caplog):
    def fail(*_):
        raise OSError(errno.EIO, os.strerror(errno.EIO))

    with pytest.raises(UserError, match=f"cannot write the journal in {data}: Input/output error"):
        async with running(data, sync=True) as gate:
            desk = await gate.json("DESK")
            monkeypatch.setattr(segment.Segment, "sync", fail)
            desk.send("order", id="a", account="A", symbol="CLK0", side="buy", qty=1, price="41.00")
            told = asyncio.ensure_future(desk.until_closed())
            await asyncio.Event().wait()
    assert await told == b""
    assert not [record for record in caplog.records if record.levelno >= logging.ERROR]

"""The API and the metrics, with a real journal and with an outside venue."""

import contextlib

from tests.http.api import CONFIG, order, served
from tests.http.test_ctl import ctl, rows
from tests.servers import running, until


async def test_a_command_outlives_a_restart(tmp_path):
    async with served(data=tmp_path / "data", sync=True) as gate:
        before = await gate.api.metrics()
        await ctl("kill A")
        after = await gate.api.metrics()
        assert (after["journal_enabled",], after["journal_failing",]) == (1, 0)
        assert all(after[name,] > before[name,] for name in ("journal_bytes_total", "journal_syncs_total"))
    async with served(data=tmp_path / "data") as gate:
        assert (await gate.api.metrics())["account_state", "A"] == 2
        assert (await gate.api.command("halt", product="CL"))[1]["request"] == "halt"


async def test_an_order_that_the_venue_has_lost_is_seen_and_released():
    async with contextlib.AsyncExitStack() as venue_life:
        venue = await venue_life.enter_async_context(running(CONFIG))
        async with served(upstream=venue.gateway.fix) as gate:
            await until(lambda: gate.hub.engine.venue_up)
            assert (await order(await gate.json(), "1", "buy", 1, "41"))["type"] == "accepted"
            found = await gate.api.metrics()
            assert (found["venue_up",], found["connections", "fix"]) == (1, 0)
            await venue_life.aclose()
            await until(lambda: not gate.hub.engine.venue_up)
            assert (await gate.api.metrics())["venue_up",] == 0
            assert (await rows("health"))[0]["problem"] == "the venue is not connected"
            [working] = await rows("orders --account A")
            assert working["acknowledged"]
            await ctl(f"release-order {working['order_id']}")
            assert await rows("orders") == []

"""The Python client and the pytest fixture."""

import asyncio
import re
import subprocess
import sys
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from gateway import client as api
from gateway.client import connect
from tests.servers import DEFAULT_CONFIG, running, until
from tests.support import ROOT

GUARDED = DEFAULT_CONFIG + "[sessions.ALGO]\ncancel_on_disconnect = true\n"


def run_pytest(folder, source):
    (folder / "test_user.py").write_text(source)
    command = [sys.executable, "-m", "pytest", "-q", "-p", "gateway.testing", "-o", f"pythonpath={ROOT}"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=200)


def test_the_example_in_the_manual_passes_in_a_project_of_its_own(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)[1]
    bad_config = (
        "class TestOwnConfig:\n"
        "    @pytest.fixture\n"
        "    def limitgate_config(self): return 'absent.toml'\n"
        "    def test_it(self, limitgate): pass\n"
    )
    no_operator = (
        "class TestNoOperator:\n"
        "    @pytest.fixture\n"
        "    def limitgate_config(self): return 'own.toml'\n"
        "    def test_it(self, limitgate):\n"
        "        limitgate.operate('clock', time='2020-03-02T15:00:00Z')\n"
        "        with pytest.raises(ValueError, match='cannot go back'): limitgate.advance(-1)\n"
    )
    (tmp_path / "own.toml").write_text(DEFAULT_CONFIG.replace("operator = true", ""))
    output = run_pytest(tmp_path, example + bad_config + no_operator).stdout
    assert "2 passed, 1 error" in output
    assert "limitgate did not start: limitgate: absent.toml" in output


async def test_answers_are_returned_and_other_events_are_queued():
    async with running(manual_clock=True) as gate, connect(*gate.gateway.json, session="ME") as me:
        await me.subscribe("CLK0", quotes=True)
        answers = await asyncio.gather(
            me.order("a", "A", "CLK0", "sell", 5, Decimal("41.30")),
            me.replace("a", qty=7),
            me.order("b", "B", "CLK0", "buy", 2, kind="market"),
            me.cancel("a"),
            me.cancel("a"),
        )
        assert list(map(type, answers)) == [api.Accepted, api.Replaced, api.Accepted, api.Cancelled, api.Rejected]
        assert (answers[3].qty, answers[4].reason) == (5, "unknown_order")
        trade = await me.receive(api.Trade)
        assert (trade.price, trade.qty, trade.time) == (Decimal("41.30"), 2, datetime(2020, 3, 19, 14, tzinfo=UTC))
        rest = me.unread()
        assert [event.id for event in rest if isinstance(event, api.Fill)] == ["b", "a"]
        assert {type(event) for event in rest} == {api.Fill, api.Quote}
        with pytest.raises(TimeoutError):
            await me.receive(timeout_s=0)


async def test_what_the_gateway_cannot_read_or_refuses_raises():
    async with running() as gate, connect(*gate.gateway.json, session="ME") as me:
        with pytest.raises(api.RequestError, match="hold"):
            await me.order("a", "A", "CLK0", "hold", 1, "41.00")
        with pytest.raises(api.RequestError, match="unknown_symbol"):
            await me.status("XX")
        with pytest.raises(api.RequestError, match="--clock manual"):
            await me.advance(1)
        with pytest.raises(api.RequestError, match="connected already"):
            async with connect(*gate.gateway.json, session="ME"):
                pass
        with pytest.raises(ConnectionError):
            await me.request("status", symbol="X" * 70_000)


@pytest.mark.parametrize(("fails", "answer"), [(False, api.Cancelled), (True, api.Rejected)])
async def test_only_leaving_by_an_exception_counts_as_a_drop(fails, answer):
    async with running(GUARDED) as gate:
        try:
            async with connect(*gate.gateway.json, session="ALGO") as algo:
                await algo.order("a", "A", "CLK0", "buy", 1, "41.00")
                if fails:
                    raise KeyError
        except KeyError:
            pass
        await until(lambda: not gate.hub.connections)
        async with connect(*gate.gateway.json, session="ALGO", since=0) as algo:
            assert (await algo.receive()).id == "a"
            assert isinstance(await algo.cancel("a"), answer)


async def test_a_stopping_gateway_ends_the_stream():
    async with running() as gate:
        me = api.Client(*await asyncio.open_connection(*gate.gateway.json))
        await me.status("CLK0")
    events = []
    with pytest.raises(ConnectionError, match="closed the connection"):
        async for event in me:
            events.append(event)
    assert [event.text for event in events] == ["the gateway is stopping"]


async def test_a_decimal_is_sent_without_an_exponent():
    async with running() as gate, connect(*gate.gateway.json) as client:
        ten, forty = Decimal(10).normalize(), Decimal("40.00").normalize()
        await client.order("1", "A", "CLK0", "buy", 1, forty)
        assert (await client.replace("1", qty=2)).price == 40
        await client.operate("set_product", product="CL", special_limits=[ten * level for level in (1, 2, 3, 4)])

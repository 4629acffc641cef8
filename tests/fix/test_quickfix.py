"""An unmodified QuickFIX initiator, with dictionary validation on, against the gateway."""

import pytest

from tests.quickfix_peer import ANY_CLOCK, quickfix
from tests.servers import DEFAULT_CONFIG, order_body, running, tags

both_versions = pytest.mark.parametrize("version", ["FIX.4.2", "FIX.4.4"])


@both_versions
async def test_it_trades_is_refused_through_the_limit_and_fills_in_the_auction(version):
    async with running(DEFAULT_CONFIG + ANY_CLOCK) as gate, quickfix(gate.addresses.fix, version=version) as desk:
        other = await gate.json()
        assert tags(await desk.order("a", "sell", 5, "41.30"), 150, 151) == ("0", "5")
        await other.order("b", "buy", 2, "41.30")
        assert tags(await desk.read(), 39, 32, 31, 151) == ("1", "2", "41.30", "3")
        assert tags(await desk.ask("G", "41=a|" + order_body("c", "sell", 5, "44.00")), 150, 151) == ("5", "3")
        cancel = "11=d|41=c|55=CLK0|54=2|60=20200319-14:00:00|"
        assert tags(await desk.ask("F", cancel), 150, 14) == ("4", "2")
        assert tags(await desk.ask("F", cancel), 35, 102) == ("9", "1")

        refusal = await desk.order("e", "buy", 1, "45.00")
        assert tags(refusal, 39, 58) == ("8", "dynamic_limit: 45.00 is above the upper limit of 44.16")
        await desk.order("f", "buy", 1, "45.00")
        await (await gate.json("SELLER")).order("g", "sell", 1, "45.00")
        gate.wall.advance(120)
        assert tags(await desk.read(), 11, 39, 31) == ("f", "2", "45.00")


async def test_with_a_file_store_it_gets_the_fill_that_came_while_it_was_dead(tmp_path):
    async with running(DEFAULT_CONFIG + ANY_CLOCK) as gate:
        async with quickfix(gate.addresses.fix, store=tmp_path) as desk:
            await desk.order("a", "sell", 5, "41.30")
            await desk.drain()
        await (await gate.json()).order("b", "buy", 5, "41.30")
        async with quickfix(gate.addresses.fix, store=tmp_path) as desk:
            assert [tags(report, 11, 39) for report in await desk.drain()] == [("a", "2")]
            await desk.log_out()
            await desk.log_on()
            assert tags(await desk.order("c", "buy", 1, "41.00"), 39) == ("0",)


async def test_the_peer_fails_a_test_on_a_message_that_its_dictionary_refuses():
    async with running(DEFAULT_CONFIG + ANY_CLOCK) as gate, quickfix(gate.addresses.fix) as desk:
        (connection,) = gate.hub.streams.values()
        connection.send(b"f", [(55, "CLK0"), (326, 77)])
        with pytest.raises(AssertionError, match="371=326"):
            await desk.read()
        desk.rejects.clear()

import logging

import pytest

from gateway.errors import UserError
from gateway.journal import layout
from gateway.server.hub import Hub
from tests.journal.simulator import simulate_many

SEEDS_EACH = 50


@pytest.fixture(autouse=True)
def quiet(caplog):
    caplog.set_level(logging.CRITICAL, "limitgate")


@pytest.mark.parametrize("first", range(0, 200, SEEDS_EACH))
async def test_nothing_is_lost_or_doubled_and_a_snapshot_equals_a_full_replay(first):
    met = await simulate_many(range(first, first + SEEDS_EACH))
    assert all(met[what] for what in ("torn", "waiting_cross", "unpriced", "halted", "priced", "forwarded")), met


async def test_a_venues_refusal_carries_nothing_over_from_before_a_snapshot():
    await simulate_many([575])


async def test_it_catches_an_answer_that_leaves_before_the_sync(monkeypatch):
    monkeypatch.setattr(Hub, "after_stored", lambda hub, action: action())
    with pytest.raises(AssertionError, match=r"since must|too low|lost or doubled"):
        await simulate_many(range(1, 20, 2))


async def test_it_catches_a_field_that_a_snapshot_forgets(monkeypatch):
    def convert(stored, rows, theirs, convert=layout.convert):
        convert(stored, rows, theirs)
        if "cross_eligible_qty" in rows.dtype.names:
            rows["cross_eligible_qty"] = 0

    monkeypatch.setattr(layout, "convert", convert)
    with pytest.raises((AssertionError, UserError)):
        await simulate_many(range(50))

"""The bundled scenarios do what their comments say."""

import json

import pytest

from gateway.config import bundled
from tests.cli.replays import printed_lines
from tests.support import limitgate

# Each scenario's watched symbols, and in order its refusals, trades and final prices, and those symbols' statuses.
STORIES = {
    "2020-03-19": (
        "CLK0 BZK0 CLM0",
        """
        14:00:00 CLK0 open 38.40 44.16
        14:10:00 trade CLK0 5 43.50
        14:10:00 CLK0 open 40.62 44.16
        14:20:00 rejected b2 dynamic_limit
        14:20:00 CLK0 halted
        14:20:00 CLM0 halted
        14:20:00 BZK0 open 41.85 48.15
        14:20:30 CLK0 halted 44.40
        14:22:00 trade CLK0 10 44.40
        14:22:00 CLK0 open 41.52 47.28
        14:22:00 CLM0 open 39.06 44.94
        14:30:00 CLK0 open 38.21 50.59
        14:30:00 CLM0 open 35.70 48.30
        14:30:00 BZK0 open 38.25 51.75
        14:40:00 trade CLK0 5 49.00
        14:45:00 rejected b4 dynamic_limit
        14:45:00 CLM0 halted
        14:47:00 CLM0 open 35.70 48.30
        """,
    ),
    "special-limits": (
        "GCJ7",
        """
        15:00:00 GCJ7 open 2900.0 3100.0
        15:00:00 GCJ7 open 2900.0 3100.0 monitored
        15:01:00 trade GCJ7 2 3100.0
        15:01:00 rejected b2 price_limit
        15:02:00 GCJ7 halted 2900.0 3100.0
        15:04:00 GCJ7 open 2800.0 3200.0
        16:00:00 GCJ7 open 2800.0 3200.0 monitored
        16:01:00 trade GCJ7 3 3200.0
        16:02:00 GCJ7 open 2700.0 3300.0
        18:30:00 GCJ7 open 2700.0 3300.0 monitored
        """,
    ),
    "crosses": (
        "",
        """
        15:00:03 rejected g-sell cross_too_early
        15:00:05 trade CLH7 10 70.00
        15:01:05 trade CLH7 4 70.02
        15:01:05 trade CLH7 6 70.01
        15:02:10 rejected r no_consent
        15:02:10 rejected r cross_too_early
        15:02:15 trade LOM7C7000 10 4.10
        15:03:05 trade EUUM7C1100 10 0.0220
        15:03:05 trade EUUM7C1100 10 0.0220
        15:03:05 trade EUUM7C1100 30 0.0220
        15:04:05 trade EUUM7P1100 10 0.0176
        15:04:05 trade EUUM7P1100 40 0.0175
        """,
    ),
    "priced-later": (
        "",
        """
        14:00:00 trade ESQH7 5 24.00
        14:45:00 priced ESH7 5 6005.77
        14:50:00 trade ESQH7 5 24.10
        14:55:00 busted ESH7 5
        15:00:00 rejected tas-buy differential_limit
        15:00:00 trade CLTM7 5 -0.01
        15:00:00 trade CLTM7-CLTZ7 2 0.02
        15:00:00 trade BZLM7 20 0.03
        16:31:00 priced BZM7 20 73.44
        17:00:00 trade ESTH7 10 24.55
        19:30:00 rejected late market_closed
        19:35:00 priced CLM7 5 69.84
        19:35:00 priced CLM7 2 69.87
        19:35:00 priced CLZ7 2 68.50
        21:05:00 priced ESH7 10 5999.67
        21:45:00 priced ESH7 10 5999.86
        """,
    ),
}
FIELDS = {
    "error": "type text",
    "rejected": "type id reason",
    "trade": "type symbol qty price",
    "priced": "type symbol qty price",
    "busted": "type symbol qty",
    "status": "symbol state lower upper opening_price",
}


def story(events, watched):
    for event in events:
        is_told = event["symbol"] in watched.split() if event["type"] == "status" else event.get("side") != "sell"
        if event["type"] in FIELDS and is_told:
            words = [str(event[key]) for key in FIELDS[event["type"]].split() if event[key]]
            yield " ".join([event["time"][11:19], *words, *["monitored"] * ("monitoring_until" in event)])


@pytest.mark.parametrize("path", sorted(bundled("scenarios").glob("*.jsonl")), ids=lambda path: path.stem)
def test_a_scenario_tells_its_story(path):
    watched, wanted = STORIES[path.stem]
    told = list(story(map(json.loads, printed_lines(path)), watched))
    assert told == [row.strip() for row in wanted.strip().splitlines()]


def test_a_scenario_is_run_by_its_name():
    result = limitgate("replay", "crosses")
    assert result.returncode == 0
    assert result.stderr.startswith(f"Replaying {bundled('scenarios/crosses.jsonl')}\n")
    assert json.loads(result.stdout.splitlines()[0])["id"] == "g-buy"

"""The kernels run a replay's plain lines in batches, and Python the rest one by one. The output must not tell which."""

import json
import random

import pytest

from gateway.config import parse
from gateway.jsonl.events import encode_lines
from gateway.jsonl.scenario import Scenario
from gateway.units import format_time, parse_time
from tests.cli.replays import printed_lines
from tests.fix.market import MARKET
from tests.fuzz.mutation import SEEDS, damage_bytes

START_NS = parse_time("2020-03-19T13:00:00Z")
ODD_TIMES = ["2020-03-19T14:00:60Z", "2020-02-30T14:00:00Z", "2020-03-19T14:00:00.Z", "2116-01-01T00:00:00Z", 5, ""]
OTHERS = [
    {"type": "status", "symbol": "CLK0"},
    {"type": "logon", "session": "B"},
    {"type": "logon", "session": "never used"},
    {"type": "cancel_all"},
    {"type": "rfq", "id": "q", "account": "A", "symbol": "CLK0"},
    {"type": "set_account", "account": "A", "max_loss": 50_000},
]


def spelled(rng, time_ns):
    whole, fraction = format_time(time_ns)[:19], f"{time_ns % 10**9:09}".rstrip("0")
    return rng.choice(
        [format_time(time_ns)] * 9 + [f"{whole}{'.' * bool(fraction)}{fraction}Z", f"{whole}.{fraction}0+00:00"]
    )


def request(rng):
    it = {"type": rng.choice(["order"] * 3 + ["cancel", "replace"]), "id": rng.choice([rng.randrange(60), "é" * 30])}
    it["id"] = it["id"] if rng.random() < 0.02 else rng.randrange(60)
    symbol, cents = rng.choice([("CLK0", 4128)] * 5 + [("ZCK0", 350), ("CLTK0", 0)])
    if it["type"] != "cancel":
        it |= {
            "qty": rng.randrange(9),
            "price": f"{(cents + rng.randint(-3, rng.choice([3] * 200 + [400]))) / 100:.2f}",
        }
    if it["type"] == "order":
        it |= {"account": rng.choice("AB"), "symbol": symbol, "side": rng.choice(["buy", "sell"])}
    return it | rng.choice([{}, {}, {"ref": rng.randrange(99)}, {"ref": "r"}, {"session": rng.choice("ABC")}])


def script(rng, count):
    time_ns = START_NS
    yield json.dumps({"type": "clock", "time": format_time(time_ns)})
    for _ in range(count):
        it = rng.choice(OTHERS) if rng.random() < 0.004 else request(rng)
        time_ns += rng.choice([0, 1, 1000, 10**9, 40 * 10**9])
        if rng.random() < 0.7:
            odd = rng.choice([*ODD_TIMES, format_time(time_ns - 10**11)])
            it = it | {"time": odd if rng.random() < 0.005 else spelled(rng, time_ns)}
        line = json.dumps(it, ensure_ascii=False, separators=rng.choice([(",", ":"), (", ", ": ")]))
        if rng.random() < 0.005 and "time" not in it:
            line = damage_bytes(rng, line.encode(), b'{}",:0.- ').decode(errors="ignore")
        yield rng.choice([line] * 300 + ["", "# a comment"]).replace("\r", "").replace("\n", "")


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("more_config", ["", "[sessions.C]\ndrop_copy = true\n"], ids=["", "a drop copy"])
def test_a_file_prints_what_its_lines_do_one_by_one(tmp_path, monkeypatch, seed, more_config):
    config, lines = parse(MARKET + more_config), list(script(random.Random(seed), 4000))
    scenario = Scenario(config, START_NS)
    events = [event | {"line": number} for number, line in enumerate(lines, 1) for event in scenario.feed(line)]
    (path := tmp_path / "day.jsonl").write_text("\n".join(lines), encoding="utf-8")
    fed, feed = [], Scenario.feed
    monkeypatch.setattr(Scenario, "feed", lambda *args: fed.append(1) or feed(*args))
    assert printed_lines(path, config) == encode_lines(events).splitlines()
    assert len(fed) < 600 or more_config
    assert {"fill", "trade", "status", "rejected", "replaced", "error"} <= {event["type"] for event in events}

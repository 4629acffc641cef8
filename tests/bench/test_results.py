import numpy as np
import pytest

from bench.flows.flow import Feeder
from bench.flows.generated import PERIOD_NS, START_NS, Shape, generate
from bench.flows.market import Market
from bench.flows.scenario import market_only
from bench.report import summary
from bench.results import PERCENTILES, Figure, Latency, Row, at_least, at_most
from bench.rig import turns
from bench.wire.client import Trial
from gateway.config import bundled, parse
from kernels.model.codes import Action, Event, Reason


def test_percentiles_are_of_all_rounds_and_within_a_thousandth_or_two():
    random, due_ns = np.random.default_rng(1), np.arange(50_000) * 100_000
    samples = [random.lognormal(mean, 1, len(due_ns)).astype(np.int64) for mean in (10, 12)]
    latency = Latency("it", 10_000, [Trial(due_ns, due_ns + 500, due_ns + each, 0) for each in samples])
    for percentile in (*PERCENTILES, 100):
        exact = np.percentile(np.concatenate(samples), percentile, method="inverted_cdf")
        assert latency.us(percentile) == pytest.approx(exact / 1000, rel=0.002)
    assert latency.at(50).by_round == pytest.approx([np.median(each) / 1000 for each in samples])
    assert (latency.count, latency.late_us(99), latency.kept_up) == (100_000, 0.5, True)


def test_a_contestant_that_falls_behind_has_not_kept_up():
    due_ns = np.arange(1000) * 1000
    assert not Latency("it", 1e6, [Trial(due_ns, due_ns, due_ns * 11 // 10 + 1, 0)]).kept_up


@pytest.mark.parametrize(
    ("row", "cells"),
    [
        (Row("m", Figure(23, "µs"), "echo", Figure(20, "µs"), at_most(1.15)), "23.0 µs,echo,20.0 µs,1.15,,≤ 1.15,met"),
        (
            Row("m", Figure(24, "µs"), "echo", Figure(20, "µs"), at_most(1.15)),
            "24.0 µs,echo,20.0 µs,1.20,,≤ 1.15,missed",
        ),
        (Row("m", Figure(290, "/s"), "q", Figure(10, "/s"), at_least(30)), "290/s,q,10.0/s,29.0,,≥ 30,missed"),
        (Row("m", Figure(1.5, "s"), target=at_most(2)), "1.50 s,,,,,≤ 2 s,met"),
        (
            Row("m", Figure.median([2, 4, 9], "ns"), "p", Figure.median([2, 2, 3], "ns")),
            "4.00 ns,p,2.00 ns,2.00,1.50 to 2.50,,",
        ),
        (Row("m", None, "p", target=at_most(2), problem="pip install p"), ",p,,,,≤ 2,skipped"),
        (Row("m", None, problem="wrong", failed=True), ",,,,,,FAILED"),
    ],
)
def test_a_row_of_the_table(row, cells):
    lines = summary([row]).splitlines()
    assert ",".join(cell.strip() for cell in lines[2].split("|")[2:-1]) == cells
    assert lines[-1].endswith(row.problem)


def test_no_contestant_always_goes_first():
    assert list(turns(3, 3)) == [0, 1, 2, 1, 2, 0, 2, 0, 1]


def test_the_flow_has_every_kind_of_request_and_leaves_the_book_empty_each_lap():
    flow = generate(Shape(Market(20, 30, parents=1), 40_000, window_entries=3))
    answers, refused = flow.answers, flow.answers.events == Event.REJECTED
    assert set(flow.commands["action"]) == {Action.ORDER, Action.CANCEL, Action.REPLACE}
    assert {Reason.MAX_ORDER_QTY, Reason.DYNAMIC_LIMIT} <= set(answers.reasons[refused])
    assert refused.mean() < 0.03 and answers.filled_qty.max() > 40
    feeder = Feeder(flow.config, START_NS)
    for lap in range(3):
        assert Event.REJECTED not in feeder.feed(flow.opening, lap * PERIOD_NS)[0].events
        assert feeder.feed(flow.commands, lap * PERIOD_NS)[0].equal(answers)
        assert feeder.engine.working_orders == 0


def test_a_users_config_keeps_its_market_and_loses_its_venue_and_passwords():
    whole = parse(
        bundled("full.toml").read_text().partition("\n[upstream]")[0] + '\n[upstream]\naddress = "127.0.0.1:1"'
    )
    kept = market_only(whole)
    assert (kept.products, kept.differentials, kept.accounts) == (whole.products, whole.differentials, whole.accounts)
    assert whole.upstream.address and not kept.upstream.address and list(kept.sessions) == ["*"]

"""The command, its plot, and real market data."""

import importlib.util
import json
import re
import sys

import numpy as np
import pytest

from gateway.backtest import trace
from gateway.backtest.plot import draw
from gateway.cli.backtest import backtest as command
from gateway.errors import UserError
from tests.backtest.backtesting import backtest, halts, result_of
from tests.support import ROOT, limitgate, missing, outside_data

PRICES = "time,price\n2020-04-02T14:00Z,100\n2020-04-02T14:01Z,108\n2020-04-02T14:05Z,110\n"


def needs_extra():
    if not all(map(importlib.util.find_spec, ("matplotlib", "databento_dbn"))):
        missing("the backtest extra")


def test_json_from_standard_input():
    done = limitgate("backtest", "-", "--settlement", "-100", "--tick", "0.25", "--percent", 7, "--json", input=PRICES)
    assert (done.returncode, done.stderr) == (0, "")
    assert halts(json.loads(done.stdout)) == ["2020-04-02T14:01:00 upper 108.00 107.00"]


def test_the_example_in_the_manual(saved, capsys):
    page = (ROOT / "docs/backtest.md").read_text()
    prices, output = re.findall(r"```(?:csv|text)\n(.*?)```", page, re.DOTALL)[:2]
    command(str(saved(prices)), settlement="20.31", tick="0.01", percent=["7,15"])
    assert capsys.readouterr().out == output


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tick": None}, "describe the contract"),
        ({"tick": "0"}, "--tick: '0'"),
        ({"percent": None}, "no percentage is given"),
        ({"percent": ["7,x"]}, "--percent: 'x'"),
        ({"percent": [str(number) for number in range(1, 18)]}, "the most is 16"),
        ({"settlement": "20.315"}, "--settlement: '20.315'"),
        ({"timezone": "Chicago/America"}, "--timezone: 'Chicago/America' is not a time zone"),
        ({"date_order": "us"}, "--date-order: 'us'"),
        ({"config": ROOT / "config/full.toml"}, "--tick: the config has the tick"),
        ({"tick": None, "config": ROOT / "config/full.toml"}, "choose one with --symbol"),
        ({"tick": None, "symbol": "CLK1"}, "'CLK1' is not a contract of default.toml"),
        ({"plot": ROOT / "plot.txt"}, "must end in one of .png"),
        ({"plot": ROOT / "nowhere/plot.png"}, "there is no folder"),
    ],
)
def test_bad_options_are_named(saved, options, message):
    with pytest.raises(UserError, match=message):
        command(str(saved(PRICES)), **{"tick": "0.01", "percent": ["7"]} | options)


def test_a_plot_is_refused_at_once_without_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(UserError, match="--plot needs the backtest extra"):
        command("unread.csv", tick="0.01", percent=["7"], plot=tmp_path / "plot.png")


def test_the_plot_shows_price_limits_and_halts(saved):
    needs_extra()
    first, second = draw(result_of(saved(PRICES), settlement="50", percent="14,30", traced=True)).axes
    lower, upper, price, triggers = (line.get_ydata() for line in first.lines)
    np.testing.assert_array_equal(lower, [93, np.nan, np.nan, 101, 103])
    np.testing.assert_array_equal(upper, [107, np.nan, np.nan, 115, 115])
    assert (list(price), list(triggers)) == ([100, 108, 110], [108])
    assert (first.get_title("left"), second.get_title("left")) == ("14%: 1 halt", "30%: no halt")


def test_the_plot_is_saved_whatever_the_symbol(saved, tmp_path):
    needs_extra()
    command(str(saved(PRICES)), tick="0.01", percent=["7"], symbol="$\\frac{$ 原油", plot=tmp_path / "plot.png")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_long_trace_is_thinned_and_keeps_its_extremes():
    prices, thinned = np.sin(np.arange(300_000.0)), trace.Trace()
    prices[123_457] = 9
    for times in np.split(np.arange(300_000), 10):
        thinned.add(times, prices[times], prices[times])
    points = thinned.points()
    assert trace.MAX_POINTS // 2 <= len(points) <= trace.MAX_POINTS
    assert (points["high"].max(), points["low"].min(), points["last"][-1]) == (9, prices.min(), prices[-1])


def test_crude_on_2020_04_02():
    path = outside_data("market/WTICO_USD_2020-04-02_1330-1500Z.csv")
    answer = backtest(path, settlement="20.31", percent="7,15")
    firsts = [halts(answer, "time", "side", lane=lane)[0] for lane in (0, 1)]
    assert firsts == ["2020-04-02T14:31:00 upper", "2020-04-02T14:36:00 upper"]


@pytest.mark.parametrize(
    ("name", "tick", "kind", "count"),
    [
        ("6EH4.XCME_1min_bars_20240101_20240131.csv.gz", "0.00005", "bars", 29_996),
        ("BRENTCMDUSD_H1.csv", "0.01", "bars", 55_638),
        ("WTICO_USD_2020-03-08_2202-2300Z.csv", "0.01", "bars", 59),
        ("WTICO_USD_2020-04-21_0810-0950Z.csv", "0.01", "bars", 100),
        ("esh4-glbx-mdp3-20231225.mbo.dbn.zst", "0.25", "trades", 2_973),
        ("esu4-20240701.mbp-1.dbn.zst", "0.25", "trades", 120),
        ("esu4-20240701.trades.dbn.zst", "0.25", "trades", 120),
    ],
)
def test_real_files_are_read_whole(name, tick, kind, count):
    path = outside_data(f"market/{name}")
    needs_extra()
    assert backtest(path, tick=tick, settlement=None)[kind] == count

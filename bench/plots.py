"""Latency by percentile and by rate."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter, StrMethodFormatter

from bench.report import Run
from bench.results import PERCENTILES, Latency


def _finish(axes: Axes, title: str, across: str) -> None:
    axes.set(title=title, xlabel=across, ylabel="round trip, µs", yscale="log")
    low, high = axes.get_ylim()
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")


def _by_percentile(axes: Axes, part: str, latencies: Sequence[Latency]) -> None:
    """Each line ends where its samples do."""
    one_rate = len({each.rate for each in latencies}) == 1
    for latency in latencies:
        one_in = np.geomspace(1.1, max(latency.count, 2), 200)
        label = latency.name if one_rate else f"{latency.name}, {latency.rate:,.0f}/s"
        percentiles = (100 - 100 / one_in).tolist()
        found = latency.histogram.get_percentile_to_value_dict(percentiles)
        axes.plot(one_in, [found[each] / 1000 for each in percentiles], label=label)
    axes.set_xscale("log")
    axes.set_xticks([100 / (100 - each) for each in PERCENTILES], [f"p{each}" for each in PERCENTILES])
    axes.xaxis.set_minor_formatter(NullFormatter())
    _finish(axes, f"{part}, at {latencies[0].rate:,.0f} requests a second" if one_rate else part, "percentile")


def _by_rate(axes: Axes, points: Sequence[Latency]) -> None:
    for place, name in enumerate(dict.fromkeys(point.name for point in points)):
        own = [point for point in points if point.name == name]
        for percentile, style in ((50, "o-"), (99, ".--")):
            times_us = [point.us(percentile) for point in own]
            axes.plot([point.rate for point in own], times_us, style, color=f"C{place}", label=f"{name}, p{percentile}")
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.xaxis.set_minor_formatter(NullFormatter())
    _finish(axes, "FIX round trip by rate", "requests offered a second")


def draw(run: Run, folder: Path) -> None:
    for name, findings in run.parts.items():
        rates = {each.rate for each in findings.latencies}
        sweep = findings.sweep or (findings.latencies if len(rates) == len(findings.latencies) > 1 else [])
        for kind, latencies in (("percentile", findings.latencies), ("rate", sweep)):
            if not latencies:
                continue
            figure = Figure(figsize=(8, 4.5), dpi=110, layout="constrained")
            if kind == "rate":
                _by_rate(figure.subplots(), latencies)
            else:
                _by_percentile(figure.subplots(), name, latencies)
            figure.savefig(folder / f"{name}-by-{kind}.png")

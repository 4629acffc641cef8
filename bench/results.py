"""What a run has measured."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from hdrh.histogram import HdrHistogram

from bench.wire.client import Trial

PERCENTILES = (50, 90, 99, 99.9, 99.99)
_LONGEST_NS = 3600 * 10**9
_KEPT_UP_SHARE, _KEPT_UP_P50_US = 0.95, 1000


class Target(NamedTuple):
    """A bound on the ratio, or on our own figure where there is no peer."""

    relation: Literal["at most", "at least"]
    bound: float

    def is_met(self, value: float) -> bool:
        return value <= self.bound if self.relation == "at most" else value >= self.bound


def at_most(bound: float) -> Target:
    return Target("at most", bound)


def at_least(bound: float) -> Target:
    return Target("at least", bound)


class Figure(NamedTuple):
    value: float
    unit: str
    by_round: Sequence[float] = ()

    @classmethod
    def median(cls, by_round: Sequence[float], unit: str) -> "Figure":
        return cls(statistics.median(by_round), unit, by_round)


@dataclass(frozen=True)
class Row:
    measure: str
    ours: Figure | None
    against: str = ""
    peer: Figure | None = None
    target: Target | None = None
    problem: str = ""  # why a figure is missing
    failed: bool = False

    @property
    def ratio(self) -> float | None:
        return self.ours.value / self.peer.value if self.ours and self.peer else None

    @property
    def ratios(self) -> list[float]:
        """Round by round, which shows how noisy the machine was."""
        if not (self.ours and self.peer):
            return []
        return [ours / peer for ours, peer in zip(self.ours.by_round, self.peer.by_round, strict=False)]

    @property
    def verdict(self) -> str:
        if self.problem or not self.ours:
            return "FAILED" if self.failed else "skipped"
        if not self.target:
            return ""
        return "met" if self.target.is_met(self.ours.value if self.ratio is None else self.ratio) else "missed"


def _histogram(*samples_ns: np.ndarray) -> HdrHistogram:
    histogram = HdrHistogram(1, _LONGEST_NS, 3)
    values = np.maximum(np.concatenate(samples_ns), 1)
    # Values of one bucket are recorded together: it keeps 11 bits, and a call for each of a million is slow.
    dropped_bits = np.maximum(np.frexp(values)[1] - 11, 0)
    for value, count in zip(*np.unique(values >> dropped_bits << dropped_bits, return_counts=True), strict=True):
        histogram.record_value(int(value), int(count))
    return histogram


class Latency:
    """One contestant's round trips at one rate, over all rounds, each timed from when its request was due."""

    def __init__(self, name: str, rate: float, trials: Sequence[Trial]) -> None:
        self.name, self.rate = name, rate
        self.histogram = _histogram(*(trial.latencies_ns for trial in trials))
        self.lateness = _histogram(*(trial.noticed_ns - trial.due_ns for trial in trials))
        self.achieved_rate = statistics.median(trial.per_second for trial in trials)
        self.refused = sum(trial.refused for trial in trials)
        self.count: int = self.histogram.get_total_count()
        self._rounds = [np.percentile(trial.latencies_ns, PERCENTILES) / 1000 for trial in trials]

    def us(self, percentile: float) -> float:
        return float(self.histogram.get_value_at_percentile(percentile)) / 1000

    def late_us(self, percentile: float) -> float:
        """How long after it was due the generator got to a request. It is part of every round trip."""
        return float(self.lateness.get_value_at_percentile(percentile)) / 1000

    def at(self, percentile: float) -> Figure:
        place = PERCENTILES.index(percentile)
        return Figure(self.us(percentile), "µs", [float(each[place]) for each in self._rounds])

    @property
    def kept_up(self) -> bool:
        return self.achieved_rate >= _KEPT_UP_SHARE * self.rate and self.us(50) <= _KEPT_UP_P50_US


@dataclass
class Findings:
    """Of one part."""

    rows: list[Row] = field(default_factory=list)
    latencies: list[Latency] = field(default_factory=list)
    sweep: list[Latency] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    seconds: float = 0

"""A range of prices over time, for a plot. It is thinned as it grows, so any length of file fits."""

import numpy as np

MAX_POINTS = 4_000
POINT = np.dtype([("time_ns", "i8"), ("low", "f8"), ("high", "f8"), ("last", "f8")])


class Trace:
    def __init__(self) -> None:
        self._parts = [np.empty(0, POINT)]
        self._count = 0
        self._width_ns = 1

    def add(self, times_ns: np.ndarray, lows: np.ndarray, highs: np.ndarray) -> None:
        """In order of time. NaN is no price."""
        points = np.empty(len(times_ns), POINT)
        points["time_ns"], points["low"], points["high"], points["last"] = times_ns, lows, highs, (lows + highs) / 2
        self._parts.append(points)
        self._count += len(points)
        if self._count > 16 * MAX_POINTS:
            self.points()

    def points(self) -> np.ndarray:
        """For each slice of time: when it starts, its lowest low and highest high, and its last price."""
        points = np.concatenate(self._parts)
        if not len(points):
            return points
        while len(starts := np.flatnonzero(np.diff(points["time_ns"] // self._width_ns, prepend=-1))) > MAX_POINTS:
            self._width_ns *= 2
        thinned = points[starts]
        thinned["low"] = np.fmin.reduceat(points["low"], starts)
        thinned["high"] = np.fmax.reduceat(points["high"], starts)
        thinned["last"] = points["last"][np.append(starts[1:], len(points)) - 1]
        self._parts, self._count = [thinned], len(thinned)
        return thinned

"""A page of metrics whose series are fixed.

prometheus-client takes microseconds over each sample, which for a large config would stall orders for a tenth of a
second. So it lays the page out once, and a scrape writes only the numbers, and only in the parts where some changed.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import msgspec
import numpy as np
from prometheus_client import Metric, generate_latest

from gateway.http.pace import Pace

PART_SERIES = 48
Labels = Mapping[str, str]
_encode = msgspec.json.encode


@dataclass(slots=True)
class _Part:
    template: bytes
    values: np.ndarray
    written: bytes = b""  # the values that `text` shows
    text: bytes = b""


class Exposition:
    """Add each family, call `finish`, and before each `render` fill in the families' `values`."""

    def __init__(self) -> None:
        self._families: list[Metric] = []
        self._parts: list[_Part] = []
        self.values: dict[str, np.ndarray] = {}

    def add(self, name: str, kind: str, text: str, series: Iterable[Labels] = ({},)) -> None:
        family = Metric(f"limitgate_{name}", text, kind)
        suffix = {"counter": "_total", "histogram": "_bucket"}.get(kind, "")
        for labels in series:
            family.add_sample(family.name + suffix, dict(labels), 0)
        for suffix in ("_count", "_sum") if kind == "histogram" else ():
            family.add_sample(family.name + suffix, {}, 0)
        self._families.append(family)

    def collect(self) -> list[Metric]:
        return self._families

    def finish(self) -> None:
        values, start = np.zeros(sum(len(family.samples) for family in self._families)), 0
        for family in self._families:
            self.values[family.name.removeprefix("limitgate_")] = values[start : start + len(family.samples)]
            start += len(family.samples)
        lines, comments = [], b""
        for line in generate_latest(self).replace(b"%", b"%%").splitlines(keepends=True):
            if line.startswith(b"#"):
                comments += line
            else:
                lines.append(comments + line.rpartition(b" ")[0] + b" %b\n")
                comments = b""
        lines[-1] += comments
        for start in range(0, len(lines), PART_SERIES):
            end = start + PART_SERIES
            self._parts.append(_Part(b"".join(lines[start:end]), values[start:end]))
        self._families.clear()

    async def render(self, pace: Pace) -> list[bytes]:
        for part in self._parts:
            if (present := part.values.tobytes()) != part.written:
                numbers = _encode(part.values.tolist())[1:-1].replace(b"null", b"NaN").split(b",")
                part.written, part.text = present, part.template % tuple(numbers)
            await pace.step()
        return [part.text for part in self._parts]

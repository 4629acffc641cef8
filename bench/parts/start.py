"""From starting the process to its `ready` line."""

import time

from bench.results import Figure, Row, at_most
from bench.rig import Rig
from gateway.config import bundled


def _start_s(rig: Rig, env: dict[str, str] | None = None) -> float:
    child = rig.launch(bundled("default.toml").read_text(), env=env)
    child.ready()
    seconds = time.perf_counter() - child.started_s
    child.stop()
    return seconds


def start(rig: Rig) -> None:
    """A start with the kernels compiled already."""
    seconds = [_start_s(rig) for _ in range(rig.rounds(3))]
    rig.findings.rows.append(Row("Warm start", Figure.median(seconds, "s"), target=at_most(2)))


def first_compile(rig: Rig) -> None:
    """A start with an empty cache. It runs only when named."""
    seconds = _start_s(rig, {"LIMITGATE_CACHE_DIR": str(rig.path("cache"))})
    rig.findings.rows.append(Row("First start, which compiles", Figure(seconds, "s"), target=at_most(90)))

"""The parts of the benchmark, by name. Each adds to its rig's findings."""

from collections.abc import Callable

from bench.parts import engine, neighbours, sockets, start
from bench.rig import Rig

PARTS: dict[str, Callable[[Rig], None]] = {
    "fix": sockets.fix,
    "throughput": sockets.throughput,
    "sweep": sockets.sweep,
    "json": sockets.json,
    "engine": engine.engine,
    "scale": engine.scale,
    "fairness": neighbours.fairness,
    "start": start.start,
    "compile": start.first_compile,
}
ONLY_WHEN_NAMED = ("compile",)
TAKE_ANY_FLOW = ("fix", "throughput", "sweep", "json", "engine")

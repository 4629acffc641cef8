"""`limitgate replay` of a long file."""

import json
import os
import re
import sys
import time
from collections import Counter
from collections.abc import Iterator
from itertools import count, islice
from pathlib import Path

import numpy as np

from bench.flows.flow import Flow
from bench.flows.generated import PERIOD_NS, generate
from bench.results import Figure, Row, at_least
from bench.rig import Rig, turns
from bench.wire.dialects import json_requests
from gateway.config import parse
from gateway.jsonl.events import encode_lines
from gateway.jsonl.scenario import Scenario
from gateway.textfile import open_text
from gateway.units import format_time
from kernels.model.codes import Event

_SLOW_SHARE = 20  # the peer reads only this part of the file, at the same rate as it would all


def _lines(flow: Flow) -> Iterator[str]:
    """As `json.dumps` writes them, each with its time."""
    texts = [json.dumps(request)[1:] for request in json_requests(flow)]
    for lap in count():
        for time_ns, text in zip((flow.commands["time_ns"] + lap * PERIOD_NS).tolist(), texts, strict=True):
            yield f'{{"time": "{format_time(time_ns // 1000 * 1000)}", {text}\n'


def _whole_command(rig: Rig, file: Path, config: Path, accepted: int) -> float:
    command = ["sh", "-c", f'exec "$@" >{os.devnull}', "sh", *rig.settings.under, sys.executable, "-m", "gateway"]
    child = rig.start("limitgate replay", [*command, "replay", file, "--config", config])
    code, seconds = child.process.wait(), time.perf_counter() - child.started_s
    if code or not re.search(rf"\b{accepted:,} accepted", child.log.read_text()):
        raise child.failure(f"did not accept {accepted:,} orders")
    return seconds


def _line_by_line(file: Path, config: str, lines: int) -> float:
    scenario, counts = Scenario(parse(config)), Counter[str]()
    with open_text(file) as text, open(os.devnull, "wb") as out:
        began_s = time.perf_counter()
        for number, line in enumerate(islice(text.lines_or_none(), lines), 1):
            events = scenario.feed(line)
            for event in events:
                event["line"] = number
            out.write(encode_lines(events))
            counts.update(event["type"] for event in events)
        return time.perf_counter() - began_s


def replay(rig: Rig) -> None:
    """Lines a second through `limitgate replay`, beside Python reading each line."""
    flow, lines, file = generate(rig.shape()), rig.sized(1_000_000, 4_000), rig.path("day.jsonl")
    with file.open("w") as out:
        out.writelines(islice(_lines(flow), lines))
    config, accepted = rig.file("config.toml", flow.config), np.resize(flow.answers.events == Event.ACCEPTED, lines)
    contestants = (
        lambda: lines / _whole_command(rig, file, config, int(accepted.sum())),
        lambda: lines // _SLOW_SHARE / _line_by_line(file, flow.config, lines // _SLOW_SHARE),
    )
    rates: tuple[list[float], list[float]] = [], []
    for place in turns(2, rig.rounds(3)):
        rates[place].append(contestants[place]())
    ours, slow = (Figure.median(own, "/s") for own in rates)
    rig.findings.rows.append(Row(f"Replay of {lines:,} plain lines", ours, "a line at a time", slow, at_least(15)))
    rig.findings.notes.append(
        "Ours is the whole command, with its start. The other is the path that a line takes if it is not plain, "
        f"through msgspec and one call into the engine, without a start and over 1/{_SLOW_SHARE} of the file."
    )

"""A file of commands: where it is, which config it is for, and when it starts."""

import os
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import msgspec

from gateway.config import Config, bundled, load
from gateway.errors import UserError
from gateway.jsonl.events import Json
from gateway.jsonl.requests import Request
from gateway.jsonl.scenario import Scenario, clock_time
from gateway.textfile import TextFile

MAX_AHEAD_CHARS = 2**24

_NAMES_CONFIG = re.compile(r"#\s*config:(.+\.toml)", re.IGNORECASE)
_Line = str | None


class _Timed(msgspec.Struct):
    time: str


def locate(file: str) -> str:
    """A bare name that is no file here stands for the bundled scenario of that name."""
    if not re.fullmatch(r"\w[\w-]*", file) or os.path.lexists(file):
        return file
    scenarios = {path.stem: path for path in sorted(bundled("scenarios").glob("*.jsonl"))}
    if file not in scenarios:
        raise UserError(f"{file}: no such file, and the bundled scenarios are {', '.join(scenarios)}")
    return str(scenarios[file])


def _time_of(line: _Line) -> int | None:
    try:
        return clock_time(Request(time=msgspec.json.decode(line or "", type=_Timed).time), 0)
    except (ValueError, RecursionError):
        return None


def _read_to_first_time(text: TextFile, lines: Iterator[_Line]) -> tuple[list[_Line], int | None]:
    """It never waits on a pipe for more, since the sender may be waiting for an answer."""
    ahead, chars = [], 0
    for line in lines:
        ahead.append(line)
        chars += len(line or " ")
        if time_ns := _time_of(line):
            return ahead, time_ns
        if chars > MAX_AHEAD_CHARS or (text.total_bytes is None and not text.lines_in_hand):
            break
    return ahead, None


def _own_config(text: TextFile, first_line: _Line) -> Config:
    """The one that a first line such as `# config: desk.toml` names, relative to the file; else the default."""
    match = _NAMES_CONFIG.fullmatch((first_line or "").strip())
    try:
        return load(Path(text.name).parent / match[1].strip() if match else None)
    except UserError as error:
        raise UserError(f"{error} (line 1 of {text.name} names this config; --config overrides it)") from None


def scenario_events(text: TextFile, config: Config | None) -> Iterator[list[Json]]:
    """Each line's events, marked with its number."""
    lines = text.lines_or_none()
    ahead, first_ns = _read_to_first_time(text, lines)
    scenario = Scenario(config or _own_config(text, ahead[0] if ahead else None), first_ns)
    for number, line in enumerate(chain(ahead, lines), 1):
        events = scenario.feed(line)
        for event in events:
            event["line"] = number
        yield events

"""`limitgate replay`."""

import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.common import ConfigOption, loading, progress_bar
from gateway.errors import UserError

if TYPE_CHECKING:
    from gateway.jsonl.events import Json


def _scenario_events(file: str, config: Path | None) -> Iterator[list["Json"]]:
    from gateway.config import load
    from gateway.jsonl.scenario_file import locate, scenario_events
    from gateway.textfile import open_text

    loaded, path = load(config) if config else None, locate(file)
    if path != file:
        print(f"Replaying {path}", file=sys.stderr)
    with open_text(path) as text, progress_bar("Replaying", text.total_bytes) as show_progress:
        for events in scenario_events(text, loaded):
            yield events
            show_progress(text.consumed_bytes)


def _journal_events(folder: Path, config: Path | None) -> Iterator[list["Json"]]:
    from gateway.config import load
    from gateway.journal.audit import Audit

    audit = Audit(folder, load(config) if config else None)
    if audit.first > 1:
        print(f"The segments before {audit.first} are not in {folder}, so nor are their events", file=sys.stderr)
    with progress_bar("Replaying", audit.total_bytes) as show_progress:
        for done_bytes, events in audit.events():
            yield events
            show_progress(done_bytes)


def replay(
    file: Annotated[
        str,
        typer.Argument(
            help="Commands as .jsonl or .jsonl.gz, - for standard input, a data folder, or a bundled scenario's name."
        ),
    ],
    config: ConfigOption = None,
) -> None:
    """Run commands through the engine on their own times, and print the events as JSON lines."""
    with loading():
        from gateway.jsonl.events import encode_lines
        from gateway.units import counted

    counts: Counter[str] = Counter()
    first_error = None
    if Path(file).suffix in (".journal", ".snapshot") and Path(file).stem.isdigit():
        raise UserError(f"{file} is one part of a data folder; replay the whole folder, {Path(file).parent}")
    if Path(file).suffix.lower() == ".toml":
        raise UserError(f"{file} is a config; give it with --config, beside a file of commands")
    is_folder = file != "-" and Path(file).is_dir()
    for events in _journal_events(Path(file), config) if is_folder else _scenario_events(file, config):
        sys.stdout.buffer.write(encode_lines(events))
        if file == "-":
            sys.stdout.buffer.flush()
        counts.update(event["type"] for event in events)
        if counts["error"] and first_error is None:
            first_error = next(event for event in events if event["type"] == "error")
    sys.stdout.buffer.flush()
    summary = ", ".join(f"{count:,} {kind}" for kind, count in counts.most_common())
    print(f"{counted(counts.total(), 'event')}{': ' if summary else ''}{summary}", file=sys.stderr)
    if first_error:
        print(f"The first error is in line {first_error.get('line')}: {first_error['text']}", file=sys.stderr)
        raise typer.Exit(1)

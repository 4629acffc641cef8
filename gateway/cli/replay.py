"""`limitgate replay`."""

import contextlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.common import ConfigOption, loading, progress_bar
from gateway.errors import UserError

if TYPE_CHECKING:
    from gateway.jsonl.transcript import Transcript


def _replay_scenario(file: str, config: Path | None, transcript: "Transcript") -> None:
    from gateway.config import load
    from gateway.jsonl.scenario_file import locate, open_scenario
    from gateway.jsonl.transcript import Reader
    from gateway.textfile import open_text

    loaded, path = load(config) if config else None, locate(file)
    if path != file:
        print(f"Replaying {path}", file=sys.stderr)
    with open_text(path) as text, progress_bar("Replaying", text.total_bytes) as show_progress:
        scenario, blocks = open_scenario(text, loaded)
        with contextlib.closing(Reader(scenario, transcript)) as reader:
            for block in blocks:
                reader.feed(block)
                sys.stdout.buffer.flush()  # on a pipe, the sender may be waiting for an answer
                show_progress(text.consumed_bytes)


def _replay_journal(folder: Path, config: Path | None, transcript: "Transcript") -> None:
    from gateway.config import load
    from gateway.journal.audit import Audit

    audit = Audit(folder, load(config) if config else None)
    if audit.first > 1:
        print(f"The segments before {audit.first} are not in {folder}, so nor are their events", file=sys.stderr)
    with progress_bar("Replaying", audit.total_bytes) as show_progress:
        for done_bytes, events in audit.events():
            transcript.add(events)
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
        from gateway.jsonl.transcript import Transcript
        from gateway.units import counted

    if Path(file).suffix in (".journal", ".snapshot") and Path(file).stem.isdigit():
        raise UserError(f"{file} is one part of a data folder; replay the whole folder, {Path(file).parent}")
    if Path(file).suffix.lower() == ".toml":
        raise UserError(f"{file} is a config; give it with --config, beside a file of commands")
    is_folder = file != "-" and Path(file).is_dir()
    transcript = Transcript(sys.stdout.buffer.write)
    if is_folder:
        _replay_journal(Path(file), config, transcript)
    else:
        _replay_scenario(file, config, transcript)
    counts, first_error = transcript.counts, transcript.first_error
    sys.stdout.buffer.flush()
    summary = ", ".join(f"{count:,} {kind}" for kind, count in counts.most_common())
    print(f"{counted(counts.total(), 'event')}{': ' if summary else ''}{summary}", file=sys.stderr)
    if first_error:
        print(f"The first error is in line {first_error.get('line')}: {first_error['text']}", file=sys.stderr)
        raise typer.Exit(1)

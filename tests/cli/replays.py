"""`limitgate replay` of a file, in this process."""

import contextlib
import io

from gateway.jsonl.scenario_file import open_scenario
from gateway.jsonl.transcript import Reader, Transcript
from gateway.textfile import open_text


def printed_lines(path, config=None):
    out = io.BytesIO()
    with open_text(path) as text:
        scenario, blocks = open_scenario(text, config)
        with contextlib.closing(Reader(scenario, transcript := Transcript(out.write))) as reader:
            for block in blocks:
                reader.feed(block)
    assert transcript.counts.total() == out.getvalue().count(b"\n")
    return out.getvalue().splitlines()

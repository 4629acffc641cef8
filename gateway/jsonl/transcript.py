"""A scenario's events as the lines that `limitgate replay` prints. The kernels read and answer its plain lines."""

import ctypes
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

import msgspec

from gateway.engine import memory
from gateway.engine.driver import Output
from gateway.engine.kernel.port import Encoding, Script, entries, undispatched
from gateway.engine.kernel.records import Table
from gateway.jsonl.events import EVENTS, Json, encode_lines
from gateway.jsonl.scenario import Scenario
from gateway.textfile import tidy_line

_PIECE_BYTES = 128 * 1024  # of the inbox


class Transcript:
    """Writes events, and counts them by type."""

    def __init__(self, write: Callable[[bytes | memoryview], object]) -> None:
        self.write, self.counts = write, Counter[str]()
        self.first_error: Json | None = None

    def add(self, events: list[Json]) -> None:
        self.write(encode_lines(events))
        self.counts.update(event["type"] for event in events)
        if self.counts["error"] and self.first_error is None:
            self.first_error = next(event for event in events if event["type"] == "error")


class Reader:
    """Runs a scenario's text, with the events that `Scenario.feed` would give line by line."""

    def __init__(self, scenario: Scenario, transcript: Transcript) -> None:
        self._scenario, self._driver, self._transcript = scenario, scenario.driver, transcript
        self._script = Script(first_line=1)
        self._addresses = scenario.driver.address, ctypes.addressof(self._script)
        self._decode, self._encode = undispatched(entries.decode_script), undispatched(entries.encode_script)

    def close(self) -> None:
        memory.free_rings(self._script.in_order)

    def feed(self, block: str) -> None:
        """Whole lines."""
        data, at = block.encode(errors="surrogatepass"), 0
        while at < len(data):
            size = min(len(data) - at, _PIECE_BYTES)
            self._driver.inbox[: size + 1] = data[at : at + size] + b"\0"
            at = self._feed_piece(data, at, size)
        for event, count in enumerate(self._script.counts):
            if count:
                self._transcript.counts[EVENTS[event]] += count
                self._script.counts[event] = 0

    def _feed_piece(self, data: bytes, first: int, size: int) -> int:
        """The inbox has `size` bytes of the data from `first` on. Gives where the line after those starts."""
        at = first
        while at < first + size:
            if stop := self._take_plain(at - first):
                at = first + stop
            else:
                start, at = at, data.find(b"\n", at) + 1 or len(data)
                events = self._scenario.feed(tidy_line(data[start:at].decode(errors="surrogatepass")))
                self._add(events, self._script.first_line)
                self._script.first_line += 1
        return at

    def _add(self, events: Iterable[Json], line: int) -> None:
        self._transcript.add([event | {"line": line} for event in events])

    def _take_plain(self, start: int) -> int:
        """Run one batch. Gives where it stops in the inbox, or 0 if there is none."""
        driver, script = self._driver, self._script
        if not self._scenario.is_under_way():
            return 0
        row = self._scenario.session_row()
        script.session = row if driver.port.links[row].encoding == Encoding.RECORDS else 0
        script.time_ns, script.until_ns = driver.time_ns, self._scenario.next_step_ns()
        stop = self._decode(*self._addresses, start)
        if stop == start:
            return 0
        driver.time_ns, first_number = script.time_ns, driver.engine.events + 1
        self._write(driver.gather(driver.turn(driver.address, 0, 0, 0, 0)), first_number)
        script.first_line += driver.port.refs.used
        return int(stop)

    def _write(self, outputs: list[Output], first_number: int) -> None:
        script, driver, notices = self._script, self._driver, self._script.notices
        held = [b"".join(data for session, _, data in outputs if bool(session) is wanted) for wanted in (True, False)]
        _point(script.reports, held[0])
        _point(notices, held[1])
        while script.in_order.head < script.in_order.tail or notices.used < notices.capacity or first_number:
            size, first_number = self._encode(*self._addresses, first_number), 0
            if size:
                self._transcript.write(
                    driver.lines[:size] if driver.port.lines_are_ascii else _mended(driver.lines[:size])
                )
            elif notices.used < notices.capacity:
                notice, notices.used = notices[notices.used], notices.used + 1
                self._add(filter(None, [self._scenario.events.notice(notice)]), script.first_line + notice.ref - 1)


def _point(table: Table[Any], data: bytes) -> None:
    table.address = ctypes.cast(data, ctypes.c_void_p).value or 0  # type: ignore[arg-type]
    table.capacity, table.used = len(data) // ctypes.sizeof(table.item), 0


def _mended(lines: memoryview) -> bytes:
    """A name that was cut short may end in half a character."""
    return encode_lines(msgspec.json.Decoder().decode_lines(str(lines, "utf-8", "replace")))

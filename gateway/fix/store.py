"""A session's FIX numbers and sent messages, which live in the engine so that the journal restores them."""

import heapq
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from gateway.server.hub import Hub
from kernels.model.codes import Action
from kernels.model.messages import Report

OTHERS_KEPT = 1_024


class EngineStore:
    """A report is resent by encoding it again. Other messages are kept only for as long as this store is."""

    def __init__(self, hub: Hub, row: int, encode_again: Callable[[Report], bytes | None]) -> None:
        self._hub, self._row, self._encode_again = hub, row, encode_again
        self._state = hub.engine.sessions[row]
        self._others: deque[tuple[int, bytes]] = deque(maxlen=OTHERS_KEPT)
        self.carries_report = False  # the message being sent is the session's next report

    @property
    def next_in(self) -> int:
        return self._state.next_in

    @next_in.setter
    def next_in(self, seq: int) -> None:
        self._hub.keep(Action.RECEIVED, self._row, 0, seq)

    @property
    def next_out(self) -> int:
        return self._state.next_out

    @next_out.setter
    def next_out(self, seq: int) -> None:
        carried, self.carries_report = self.carries_report, False
        self._hub.keep(Action.SENT, self._row, self._state.sent + carried, seq)

    def skip_report(self) -> None:
        self._hub.keep(Action.SENT, self._row, self._state.sent + 1, self._state.next_out)

    def reset(self) -> None:
        self._others.clear()
        self._hub.keep(Action.RESET_SEQUENCE, self._row, 0, 0)

    def keep(self, seq: int, raw: bytes) -> None:
        if not self.carries_report:
            self._others.append((seq, raw))

    def sent(self, begin: int, end: int) -> Iterator[tuple[int, bytes]]:
        return heapq.merge(self._reports(begin, end), [kept for kept in self._others if begin <= kept[0] <= end])

    def _reports(self, begin: int, end: int) -> Iterator[tuple[int, bytes]]:
        reports = self._state.reports
        numbers = np.concatenate([piece["fix_seq"] for piece in reports.arrays()])
        first = max(self._state.reset_position - reports.head, 0)
        for place in np.flatnonzero((numbers[first:] >= begin) & (numbers[first:] <= end)):
            report = Report.from_buffer_copy(reports[reports.head + first + int(place)])
            if raw := self._encode_again(report):
                yield report.fix_seq, raw

"""What other work on the gateway does to one client's tail."""

import contextlib
import http.client
import json
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode

from bench.errors import Failed, Missing
from bench.flows.generated import generate
from bench.processes import Address
from bench.results import Latency, Row, Target, at_most
from bench.rig import RATE, TURN_S, Contestant, Rig, per_second, turns
from bench.wire.client import PATIENCE_S, Client, Trial, connect, log_on, run_together
from bench.wire.dialects import Login, as_fix

CONNECTIONS = 200
_QUIET_RATE = RATE // 5


def _tails(measure: str, ours: Latency, against: str, theirs: Latency, target: Target | None) -> list[Row]:
    """The target is for p99. On a machine that stalls by itself, p90 shows more of the gateway."""
    return [
        Row(f"{measure}, p90", ours.at(90), against, theirs.at(90)),
        Row(f"{measure}, p99", ours.at(99), against, theirs.at(99), target),
    ]


def _beside_flood(quiet: Client, flooder: Client, count: int, flood_count: int) -> tuple[Trial, Trial]:
    """Only the quiet requests that fell due while the flood lasted count."""
    calm, flood = run_together(
        (quiet, quiet.prepare(count, _QUIET_RATE)), (flooder, flooder.prepare(flood_count, None, window=flood_count))
    )
    during = calm.due_ns <= flood.answered_ns.max()
    return Trial(calm.due_ns[during], calm.noticed_ns[during], calm.answered_ns[during], calm.refused), flood


def fairness(rig: Rig) -> None:
    """A quiet client's p99 among 200 connections, one of them flooding."""
    calm, loud = (generate(rig.shape(contracts=range(first, first + 5))) for first in (0, 5))
    alone, crowded = rig.limitgate("quiet client alone", as_fix(calm, Login())).client, rig.gateway(calm.config)
    quiet = rig.client("quiet client beside a flood", crowded.fix, alone.script)
    flooder = rig.client("flooder", crowded.fix, as_fix(loud, Login("FLOOD")))
    for number in range(CONNECTIONS - 2):
        log_on(rig.enter_context(connect(crowded.fix)), Login(f"IDLE{number}"))
    rig.warm_up([Contestant(client) for client in (alone, quiet, flooder)])
    turn_s = rig.sized(0.25, 0.03)
    count, flood_count = round(_QUIET_RATE * turn_s), round(flooder.run(rig.sized(50_000, 2_000)).per_second * turn_s)
    by_itself, shared = [], []
    for place in turns(2, rig.rounds(12)):
        if place:
            shared.append(_beside_flood(quiet, flooder, count, flood_count))
        else:
            by_itself.append(alone.run(count, _QUIET_RATE))
    before = Latency(alone.name, _QUIET_RATE, by_itself)
    after = Latency(quiet.name, _QUIET_RATE, [trial for trial, _ in shared])
    rig.findings.latencies += [before, after]
    measure = f"A quiet client among {CONNECTIONS} connections, one flooding"
    rig.findings.rows += _tails(measure, after, "itself alone", before, at_most(3))
    rig.findings.notes.append(
        f"The flooder kept its socket full, and was answered {per_second([flood for _, flood in shared]).value:,.0f} "
        f"times a second. It trades other contracts, and {CONNECTIONS - 2} sessions are logged on and idle. "
        "One thread generates both loads, so the flood's system calls count against the gateway too."
    )


class Watcher:
    """Asks for what Prometheus and a signed-in console's page do, once a second each."""

    def __init__(self, rig: Rig, address: Address) -> None:
        self._rig, self._query = rig, dict[str, object]()
        self._web = http.client.HTTPConnection(*address, timeout=PATIENCE_S)
        rig.callback(self._web.close)
        self._thread = rig.enter_context(ThreadPoolExecutor(1, initializer=self._stand_aside))

    def _stand_aside(self) -> None:
        """The gateway's work for a watcher is what we measure, and not the watcher's own."""
        os.sched_setaffinity(0, {self._rig.cores.watcher})
        if not self._rig.settings.quick:
            os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))

    def _get(self, path: str) -> bytes:
        self._web.request("GET", path, headers={"Authorization": f"Bearer {self._rig.token}"})
        response = self._web.getresponse()
        if response.status != http.HTTPStatus.OK:
            raise Failed(f"GET {path} gave {response.status}")
        return response.read()

    def _watch(self, over: threading.Event) -> None:
        while True:
            over.wait(0.25)
            metrics = self._get("/metrics")
            over.wait(0.5)
            state = json.loads(self._get(f"/console/state?{urlencode(self._query)}"))
            if b"limitgate_" not in metrics or "accounts" not in state:
                raise Failed("the metrics or the console came back without their figures")
            self._query = {
                "run": state["run"],
                "since": state["history"]["next"],
                "refusals": state["refusals"]["next"],
            }
            if over.wait(0.3):  # a turn lasts a second, so it has one of each
                return

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        over = threading.Event()
        work = self._thread.submit(self._watch, over)
        try:
            yield
        finally:
            over.set()
            work.result()


def console(rig: Rig) -> None:
    """The FIX round trip's p99 with a console open and a scrape each second."""
    script = as_fix(rig.flow(), Login())
    gateway = rig.gateway(script.flow.config)
    client, watcher = rig.client("limitgate", gateway.fix, script), Watcher(rig, gateway.http)
    contestants, count = [Contestant(client), Contestant(client, watcher.watching)], rig.sized(RATE, 500)
    trials = rig.take_turns(contestants, 6, lambda client: client.run(count, RATE))
    unwatched, watched = (Latency(name, RATE, own) for name, own in zip(("unwatched", "watched"), trials, strict=True))
    rig.findings.latencies += [unwatched, watched]
    measure = "FIX round trip with a console and a scrape each second"
    rig.findings.rows += _tails(measure, watched, "itself unwatched", unwatched, at_most(1.2))
    rig.findings.notes.append("The console's requests are the page's own, signed in; no browser runs.")


def snapshot(rig: Rig) -> None:
    """The FIX round trip's p99 while a snapshot is being written."""
    script = as_fix(rig.flow(), Login())
    gateway = rig.gateway(script.flow.config)
    client = rig.client("limitgate", gateway.fix, script)
    if rig.settings.under:
        raise Missing("run it without --under")
    while not (writers := gateway.child.children()):
        client.run(50_000)
    writer, count = os.pidfd_open(writers[0]), round(RATE * TURN_S)
    rig.callback(os.close, writer)
    trials: tuple[list[Trial], list[Trial]] = [], []
    with contextlib.suppress(ProcessLookupError):  # it has finished
        for place in turns(2, rig.rounds(60)):
            signal.pidfd_send_signal(writer, signal.SIGCONT if place else signal.SIGSTOP)
            client.run(count // 4, RATE)
            trials[place].append(client.run(count, RATE))
        signal.pidfd_send_signal(writer, signal.SIGCONT)
    if not all(trials):
        raise Failed("the snapshot was written before it could be measured")
    alone, beside = (Latency(name, RATE, own) for name, own in zip(("alone", "beside a snapshot"), trials, strict=True))
    rig.findings.latencies += [alone, beside]
    rig.findings.rows += _tails("FIX round trip beside a snapshot", beside, "itself alone", alone, None)
    rig.findings.notes.append(
        "The process that writes it shares the gateway's core, and is stopped for every other turn."
    )

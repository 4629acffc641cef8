"""What other work on the gateway does to one client's tail."""

from bench.flows.generated import generate
from bench.results import Latency, Row, at_most
from bench.rig import RATE, TURN_S, Contestant, Rig, per_second, turns
from bench.wire.client import Client, Trial, connect, log_on, run_together
from bench.wire.dialects import Login, as_fix

CONNECTIONS = 200
_QUIET_RATE = RATE // 5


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
    turn_s = rig.sized(TURN_S, 0.03)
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
    measure = f"A quiet client's p99 among {CONNECTIONS} connections, one flooding"
    rig.findings.rows.append(Row(measure, after.at(99), "its p99 alone", before.at(99), at_most(5)))
    rig.findings.notes.append(
        f"The flooder kept its socket full, and was answered {per_second([flood for _, flood in shared]).value:,.0f} "
        f"times a second. It trades other contracts, and {CONNECTIONS - 2} sessions are logged on and idle. "
        "One thread generates both loads, so the flood's system calls count against the gateway too."
    )

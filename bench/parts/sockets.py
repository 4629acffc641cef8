"""One gateway over loopback: round trips, throughput, and the rate at which it stops keeping up."""

from bench.errors import Missing
from bench.peers import quickfix
from bench.results import Figure, Latency, Row, Target, at_least, at_most
from bench.rig import RATE, Contestant, Rig, per_second
from bench.wire.client import PIPELINE, Client, Trial
from bench.wire.dialects import Login, Script, as_fix, as_json

ECHO = "uvloop echo"
SWEEP_RATES = [rate * 1000 for rate in (5, 10, 20, 35, 50, 100, 200, 350, 500, 750, 1000, 1500, 2000, 3000)]
_PIPELINED_TURN_S = 0.3


def _quickfix(rig: Rig, script: Script, measure: str, target: Target | None = None) -> list[Contestant]:
    try:
        return [quickfix.start(rig, script)]
    except Missing as missing:
        rig.findings.rows.append(Row(measure, None, quickfix.NAME, target=target, problem=str(missing)))
        return []


def _describe(rig: Rig, contestant: Contestant) -> None:
    client = contestant.client
    rig.findings.notes.append(f"Flow: {client.script.flow.mix()}. Verified: {client.check.value}.")


def fix(rig: Rig) -> None:
    """The FIX round trip, sleeping and with --busy-poll, beside an echo and QuickFIX."""
    script, measure = as_fix(rig.flow(), Login()), "FIX round trip, p50"
    contestants = [
        rig.limitgate("limitgate", script),
        rig.limitgate("limitgate --busy-poll", script, "--busy-poll"),
        rig.echo(ECHO, script),
        *_quickfix(rig, script, measure),
    ]
    ours, busy, echo, *peers = rig.round_trips(contestants, 80)
    rig.findings.rows += [
        Row(measure, ours.at(50), ECHO, echo.at(50), at_most(1.15)),
        Row("FIX round trip, p99", ours.at(99), ECHO, echo.at(99), at_most(1.5)),
        Row("FIX round trip with --busy-poll, p50", busy.at(50), f"{ECHO}, sleeping", echo.at(50), at_most(0.8)),
        *(Row(measure, ours.at(50), peer.name, peer.at(50)) for peer in peers),
    ]
    _describe(rig, contestants[0])
    rig.findings.notes.append(
        "The echo returns the requests' bytes unread. Our reports are longer, and fills are extra."
    )


def json(rig: Rig) -> None:
    """The JSON round trip, beside an echo."""
    script = as_json(rig.flow())
    contestants = [rig.limitgate("limitgate, JSON", script), rig.echo(f"{ECHO}, JSON", script)]
    ours, echo = rig.round_trips(contestants, 60)
    rig.findings.rows.append(Row("JSON round trip, p50", ours.at(50), ECHO, echo.at(50), at_most(1.4)))
    _describe(rig, contestants[0])


def pipelined(rig: Rig, contestants: list[Contestant], rounds: int) -> list[Figure]:
    """Each turn takes about the same time, whatever the contestant's speed."""
    counts: dict[Client, int] = {}

    def turn(client: Client) -> Trial:
        if client not in counts:
            counts[client] = rig.sized(round(client.run(2 * PIPELINE).per_second * _PIPELINED_TURN_S) + PIPELINE, 2_000)
        return client.run(counts[client])

    return [per_second(trials) for trials in rig.take_turns(contestants, rounds, turn)]


def throughput(rig: Rig) -> None:
    """Pipelined FIX orders a second on one core, beside QuickFIX."""
    script, measure, target = as_fix(rig.flow(), Login()), "Pipelined FIX orders, one core", at_least(30)
    contestants = [rig.limitgate("limitgate", script), rig.echo(ECHO, script), *_quickfix(rig, script, measure, target)]
    ours, echo, *peers = pipelined(rig, contestants, 7)
    rig.findings.rows += [Row(measure, ours, quickfix.NAME, peer, target) for peer in peers]
    rig.findings.rows.append(Row(measure, ours, "the generator's ceiling, against the echo", echo))
    _describe(rig, contestants[0])
    rig.findings.notes.append(f"One connection, with at most {PIPELINE:,} requests unanswered.")


def sweep(rig: Rig) -> None:
    """FIX round trips at rising rates, until each contestant no longer keeps up."""
    script, measure = as_fix(rig.flow(), Login()), "Highest rate kept up with"
    contestants = [rig.limitgate("limitgate", script), rig.echo(ECHO, script), *_quickfix(rig, script, measure)]
    knees = {each.client.name: 0 for each in contestants}
    rig.warm_up(contestants)
    clients, seconds = [each.client for each in contestants], rig.sized(0.4, 0.02)
    misses = dict.fromkeys(clients, 0)
    for rate in rig.sized(SWEEP_RATES, [RATE, 5 * RATE]):
        for client in clients:
            if misses[client] < 2:  # one miss may be the machine's doing
                point = Latency(client.name, rate, [client.run(round(rate * seconds), rate)])
                rig.findings.sweep.append(point)
                misses[client] = 0 if point.kept_up else misses[client] + 1
                knees[client.name] = rate if point.kept_up else knees[client.name]
    ours = Figure(knees.pop("limitgate"), "/s")
    rig.findings.rows += [
        Row(measure, ours, name, Figure(knee, "/s") if knee else None) for name, knee in knees.items()
    ]
    rig.findings.notes.append("To keep up is to answer at 95% of the offered rate or more, with a p50 within 1 ms.")

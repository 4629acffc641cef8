"""One gateway over loopback: round trips, throughput, and the rate at which it stops keeping up."""

from bench.peers import copier, quickfix
from bench.peers.copier import ECHO, SPINNING_ECHO
from bench.results import Figure, Latency, Row, Target, at_least, at_most
from bench.rig import RATE, Contestant, Rig, per_second, turns
from bench.wire.client import PIPELINE, Client, Trial
from bench.wire.dialects import Login, Script, as_fix, as_json

SWEEP_RATES = [rate * 1000 for rate in (5, 10, 20, 35, 50, 100, 200, 350, 500, 750, 1000, 1500, 2000, 3000)]
_SHOWN_RATES = (50_000, 200_000)
_PIPELINED_TURN_S, _SWEEP_TURN_S, _SWEEP_ROUNDS = 0.3, 0.05, 8


def _quickfix(rig: Rig, script: Script, measure: str, target: Target | None = None) -> list[Contestant]:
    return rig.optional(measure, quickfix.NAME, lambda: quickfix.start(rig, script), target)


def _describe(rig: Rig, contestant: Contestant) -> None:
    client = contestant.client
    rig.findings.notes.append(f"Flow: {client.script.flow.mix()}. Verified: {client.check.value}.")


def fix(rig: Rig) -> None:
    """The FIX round trip beside a C echo, both asleep and both spinning; and beside QuickFIX."""
    script, measure, spinning = as_fix(rig.flow(), Login()), "FIX round trip", "FIX round trip with --busy-poll"
    contestants = [
        rig.limitgate("limitgate", script),
        copier.echo(rig, script),
        rig.limitgate("limitgate --busy-poll", script, "--busy-poll"),
        copier.spinning_echo(rig, script),
        *_quickfix(rig, script, f"{measure}, p50"),
    ]
    ours, echo, busy, busy_echo, *peers = rig.round_trips(contestants, 80)
    for percentile, target in ((50, at_most(1.15)), (99, at_most(1.5))):
        rig.findings.rows += [
            Row(f"{measure}, p{percentile}", ours.at(percentile), ECHO, echo.at(percentile), target),
            Row(f"{spinning}, p{percentile}", busy.at(percentile), SPINNING_ECHO, busy_echo.at(percentile), target),
        ]
    rig.findings.rows += [Row(f"{measure}, p50", ours.at(50), peer.name, peer.at(50)) for peer in peers]
    _describe(rig, contestants[0])
    rig.findings.notes.append(
        "The echo returns the requests' bytes unread. Our reports are longer, and fills are extra."
    )


def json(rig: Rig) -> None:
    """The JSON round trip, beside a C echo."""
    script = as_json(rig.flow())
    contestants = [rig.limitgate("limitgate, JSON", script), copier.echo(rig, script)]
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
    script, measure, target = as_fix(rig.flow(), Login()), "Pipelined FIX orders, one core", at_least(45)
    contestants = [
        rig.limitgate("limitgate", script),
        copier.echo(rig, script),
        *_quickfix(rig, script, measure, target),
    ]
    ours, echo, *peers = pipelined(rig, contestants, 7)
    rig.findings.rows += [Row(measure, ours, quickfix.NAME, peer, target) for peer in peers]
    rig.findings.rows.append(Row(measure, ours, "the generator's ceiling, against the C echo", echo))
    _describe(rig, contestants[0])
    rig.findings.notes.append(f"One connection, with at most {PIPELINE:,} requests unanswered.")


def _at_rate(rig: Rig, clients: list[Client], rate: int) -> dict[str, Latency]:
    trials: list[list[Trial]] = [[] for _ in clients]
    for place in turns(len(clients), rig.rounds(_SWEEP_ROUNDS)):
        trials[place].append(clients[place].run(round(rate * rig.sized(_SWEEP_TURN_S, 0.02)), rate))
    return {client.name: Latency(client.name, rate, own) for client, own in zip(clients, trials, strict=True)}


def sweep(rig: Rig) -> None:
    """FIX round trips at rising rates, until each contestant no longer keeps up."""
    script, measure = as_fix(rig.flow(), Login()), "Highest rate kept up with"
    contestants = [rig.limitgate("limitgate", script), copier.echo(rig, script), *_quickfix(rig, script, measure)]
    knees = {each.client.name: 0 for each in contestants}
    rig.warm_up(contestants)
    misses = {each.client: 0 for each in contestants}
    for rate in rig.sized(SWEEP_RATES, [RATE, 5 * RATE]):
        clients = [client for client, missed in misses.items() if missed < 2]  # one miss may be the machine's doing
        points = _at_rate(rig, clients, rate)
        rig.findings.sweep += points.values()
        for client, point in zip(clients, points.values(), strict=True):
            misses[client] = 0 if point.kept_up else misses[client] + 1
            knees[client.name] = rate if point.kept_up else knees[client.name]
        if rate in _SHOWN_RATES and points.keys() >= {"limitgate", ECHO}:
            rig.findings.latencies += [points["limitgate"], points[ECHO]]
            rig.findings.rows += [
                Row(
                    f"FIX round trip at {rate:,} a second, p{at}", points["limitgate"].at(at), ECHO, points[ECHO].at(at)
                )
                for at in (50, 99)
            ]
    ours = Figure(knees.pop("limitgate"), "/s")
    rig.findings.rows += [
        Row(measure, ours, name, Figure(knee, "/s") if knee else None) for name, knee in knees.items()
    ]
    rig.findings.notes.append("To keep up is to answer at 95% of the offered rate or more, with a p50 within 1 ms.")

"""What keeping everything costs: time on each order, time to recover, and memory over a long run."""

import time

from bench.errors import Failed
from bench.flows.generated import generate
from bench.results import Figure, Row, at_least, at_most
from bench.rig import Rig
from bench.wire.client import Client, connect
from bench.wire.dialects import Login, as_fix
from gateway.journal.folder import Folder
from gateway.journal.player import Player
from kernels.model.codes import Event

_CHUNK = 250_000


def _send(client: Client, total: int) -> None:
    while client.sent < total:
        client.run(min(_CHUNK, total - client.sent))


def journal(rig: Rig) -> None:
    """What the journal adds to the FIX round trip, by default and with --sync."""
    script, bare = as_fix(rig.flow(), Login()), "no journal"
    contestants = [rig.limitgate(bare, script, journal=False), rig.limitgate("journal", script)]
    without, default = rig.round_trips(contestants, 60)
    # After the others: its writes to the disk would go on into their turns.
    (synced,) = rig.round_trips([rig.limitgate("journal with --sync", script, "--sync")], 20)
    rig.findings.rows += [
        Row("FIX round trip with the journal, p50", default.at(50), bare, without.at(50), at_most(1.1)),
        Row("FIX round trip with --sync, p50", synced.at(50), bare, Figure(without.us(50), "µs")),
    ]


def recovery(rig: Rig) -> None:
    """Commands a second that a killed gateway's journal is played at."""
    flow, folder = generate(rig.shape()), Folder(rig.path("data"))
    lap = len(flow.commands)
    laps, rest = rig.sized(20, 1), lap // 2  # it is killed with a full book
    gateway = rig.gateway(flow.config, "--data", folder.path, journal=False)
    client = rig.client("limitgate", gateway.fix, as_fix(flow, Login()))
    _send(client, laps * lap + rest)
    gateway.child.kill()
    for number in folder.numbers("snapshot"):  # so that every command is played
        folder.snapshot(number).unlink()
    accepted, rates = flow.answers.events == Event.ACCEPTED, []
    for _ in range(rig.rounds(3)):
        player, began_s = Player(), time.perf_counter()
        folder.recover(player)
        rates.append(client.sent / (time.perf_counter() - began_s))
        if not player.driver or player.driver.engine.counters.accepted != laps * accepted.sum() + accepted[:rest].sum():
            raise Failed("the recovered engine has not accepted the orders that the client was told of")
    played, gateway = client.sent, rig.gateway(flow.config, "--data", folder.path, journal=False)
    restart_s = time.perf_counter() - gateway.child.started_s
    client.move_to(connect(gateway.fix))
    client.run(client.left_of_lap())
    client.close()
    rig.findings.rows += [
        Row("Recovery from the journal, commands", Figure.median(rates, "/s"), target=at_least(1_000_000)),
        Row(f"Restart after SIGKILL, playing {played:,} commands", Figure(restart_s, "s")),
    ]
    rig.findings.notes.append(
        "The journal is of pipelined orders, has no snapshot, and is read from the page cache. After the restart the "
        "client finishes its lap, and every cancel, replace and fill is as if there had been no crash."
    )


def memory(rig: Rig) -> None:
    """The gateway's memory after 2 and after 20 million orders, with the book's size steady."""
    flow, first = generate(rig.shape()), rig.sized(2_000_000, 3_000)
    gateway = rig.gateway(flow.config)
    client = rig.client("limitgate", gateway.fix, as_fix(flow, Login()))
    own, resident = [], []
    for total in (first, 10 * first):
        _send(client, total)
        own.append(Figure(gateway.child.memory_mb("RssAnon"), "MB"))
        resident.append(gateway.child.memory_mb("VmRSS"))
    measure = f"Memory after {10 * first:,} orders"
    rig.findings.rows.append(Row(measure, own[1], f"itself after {first:,}", own[0], at_most(1.05)))
    rig.findings.notes.append(
        f"This is anonymous resident memory. With libraries and the mapped journal it went from {resident[0]:,.0f} to "
        f"{resident[1]:,.0f} MB. The child process that writes a snapshot is not counted."
    )

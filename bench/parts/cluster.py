"""A leader and a standby, with the journal on NATS JetStream."""

import contextlib
import http.client
import json
import time

from bench.flows.generated import Shape, generate
from bench.parts.sockets import pipelined
from bench.peers import nats
from bench.processes import LOOPBACK, START_S, Child, free_ports
from bench.results import Figure, Latency, Row, at_most
from bench.rig import RATE, Contestant, Rig
from bench.wire.client import PATIENCE_S, connect
from bench.wire.dialects import Login, as_fix

_RATE = RATE // 10
_ALONE = "one gateway with --data"


def _standby(rig: Rig, config: str, urls: str) -> Child:
    (port,) = free_ports(1)
    child = rig.launch(config, "--cluster", urls, "--http-port", port, core=rig.cores.other)
    while child.process.poll() is None and time.perf_counter() < child.started_s + START_S:
        web = http.client.HTTPConnection(LOOPBACK, port, timeout=PATIENCE_S)
        with contextlib.suppress(OSError), contextlib.closing(web):
            web.request("GET", "/healthz")
            if json.load(web.getresponse())["role"] == "standby":
                return child
        time.sleep(0.05)
    raise child.failure("did not stand by")


def _measure(rig: Rig, contestant: Contestant) -> tuple[Latency, Figure]:
    return rig.round_trips([contestant], 4, _RATE, turn_s=0.5)[0], pipelined(rig, [contestant], 3)[0]


def cluster(rig: Rig) -> None:
    """Round trip, throughput and takeover with --cluster, on three NATS servers."""
    script, takeovers_s = as_fix(generate(Shape(commands=rig.sized(10_000, 1_000))), Login()), []
    # Not in turns: the cluster is still at work after its answers, and would slow the other down.
    alone, alone_rate = _measure(rig, rig.limitgate(_ALONE, script))
    urls = nats.start(rig)
    first = rig.gateway(script.flow.config, "--cluster", urls, journal=False)
    leader, standby = first.child, _standby(rig, script.flow.config, urls)
    client = rig.client("limitgate --cluster", first.fix, script)
    clustered, rate = _measure(rig, Contestant(client))
    for number in range(rig.rounds(2)):
        standby = _standby(rig, script.flow.config, urls) if number else standby
        client.run(rig.sized(_RATE, 50), _RATE)
        killed_s = time.perf_counter()
        leader.kill()
        client.move_to(connect(standby.ready(3 * PATIENCE_S)["fix"]))
        client.run(1)
        takeovers_s.append(time.perf_counter() - killed_s)
        client.run(client.left_of_lap())
        leader = standby
    rig.findings.rows += [
        Row("Takeover, from SIGKILL to the standby's first answer", Figure.median(takeovers_s, "s"), target=at_most(5)),
        Row("FIX round trip with --cluster, p50", clustered.at(50), _ALONE, alone.at(50)),
        Row("FIX round trip with --cluster, p99", clustered.at(99), _ALONE, alone.at(99)),
        Row("Pipelined FIX orders with --cluster", rate, _ALONE, alone_rate),
    ]
    rig.findings.notes.append(
        f"The {nats.SERVERS} NATS servers and the standby all run on core {rig.cores.other}, and the leader and its "
        f"event publisher on core {rig.cores.server}. Real servers have cores of their own, and a network between "
        "them. After each takeover the client finishes its lap, and every cancel, replace and fill is as if "
        "there had been none."
    )

"""Whether what the gateway holds makes it slower."""

import socket
import time
from dataclasses import replace

import numpy as np

from bench.errors import Failed
from bench.flows.flow import Flow
from bench.flows.generated import START_NS, generate, resting_orders
from bench.flows.market import Market
from bench.parts.engine import Laps, race
from bench.results import Figure, Row, at_most
from bench.rig import Rig, turns
from bench.wire.client import Check, connect, log_on, send_fix
from bench.wire.dialects import Login, as_fix
from gateway.fix.tags import MsgType, Tag
from kernels.risk.accounts import MAX_FAMILY

_ASKS = 200


def _with_resting(rig: Rig, flow: Flow, count: int) -> Laps:
    laps = Laps(flow)
    laps.feeder.feed(resting_orders(rig.shape(), count, START_NS))
    if laps.feeder.engine.working_orders != count:
        raise Failed(f"{laps.feeder.engine.working_orders:,} orders rest, not {count:,}")
    return laps


def _engines(rig: Rig) -> None:
    most = rig.sized(1_000_000, 2_000)
    flow, deep = (generate(rig.shape(market=Market(parents=count), halts=False)) for count in (0, MAX_FAMILY - 1))
    engines = [_with_resting(rig, flow, most), _with_resting(rig, flow, most // 10), Laps(deep), Laps(flow)]
    crowded, tenth, nested, flat = race(rig, [each.in_batches for each in engines], 9)
    rig.findings.rows += [
        Row(f"Engine time per order beside {most:,} resting", crowded, "itself beside a tenth", tenth, at_most(1.3)),
        Row(f"Engine time per order with {MAX_FAMILY - 1} levels of parents", nested, "itself with none", flat),
    ]


def _ask_after_nothing(link: socket.socket, login: Login, first_seq: int) -> float:
    """The median round trip of a status request under an id that no order has, in µs."""
    times_ns = []
    for seq in range(first_seq, first_seq + _ASKS):
        began_ns = time.perf_counter_ns()
        send_fix(link, login, seq, MsgType.ORDER_STATUS_REQUEST, [(Tag.CL_ORD_ID, f"none{seq}"), (Tag.SIDE, 1)])
        if b"\x0139=8\x01" not in link.recv(4096):
            raise Failed("a status request under an unknown id was not refused")
        times_ns.append(time.perf_counter_ns() - began_ns)
    return float(np.median(times_ns)) / 1000


def _proxy_with(rig: Rig, count: int, login: Login) -> socket.socket:
    flow = generate(rig.shape(halts=False))
    venue = rig.gateway(flow.config, journal=False, core=rig.cores.other).fix
    gateway = rig.gateway(flow.config, "--upstream", f"{venue[0]}:{venue[1]}")
    commands = resting_orders(rig.shape(), count, START_NS)
    resting = replace(flow, commands=commands, answers=Laps(flow).feeder.feed(commands)[0])
    rig.client("limitgate --upstream", gateway.fix, as_fix(resting, Login()), Check.SUCCESS).run(count)
    log_on(link := rig.enter_context(connect(gateway.fix)), login)
    return link


def state(rig: Rig) -> None:
    """Time per order beside a million resting ones, and in a deep account tree; a status request among many orders."""
    _engines(rig)
    most, login = rig.sized(100_000, 500), Login("ASKER")
    links = [_proxy_with(rig, count, login) for count in (most, most // 10)]
    times: tuple[list[float], list[float]] = [], []
    for place in turns(2, rig.rounds(9)):
        times[place].append(_ask_after_nothing(links[place], login, 2 + _ASKS * len(times[place])))
    many, tenth = (Figure.median(own, "µs") for own in times)
    measure = f"A status request under an unknown id, with {most:,} orders at a venue"
    rig.findings.rows.append(Row(measure, many, "itself with a tenth", tenth, at_most(1.3)))
    rig.findings.notes.append("Each parent has every limit, so an order is checked and counted once for each level.")

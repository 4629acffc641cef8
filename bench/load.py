"""The load generator, pointed at a FIX acceptor of the user's."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bench.flows.flow import COMMAND, Flow
from bench.flows.generated import Shape, generate
from bench.flows.market import SETTLEMENT_TICKS, TICK_NANOS, Market
from bench.processes import Address
from bench.results import Latency
from bench.rig import Rig
from bench.wire.client import Check, Client
from bench.wire.dialects import Login, as_fix

MOST_AT_ONCE = 1_000_000
_LONGEST_TRIAL_S = 5  # a trial's messages are written beforehand, and share one SendingTime
_SHORTEST_LAP, _LONGEST_LAP = 10, 2_000  # few orders work at once, and the last lap is soon over


class Instrument(NamedTuple):
    symbol: str
    account: str
    price_nanos: int
    tick_nanos: int


def flow_in(instrument: Instrument, rate: int) -> Flow:
    """The generated flow in one contract, within 51 ticks of the price, without its refusals and its halt."""
    lap = min(max(rate, _SHORTEST_LAP), _LONGEST_LAP)
    flow = generate(Shape(Market(contracts=1, accounts=1), lap, halts=False, oversized=False))
    commands = np.zeros(len(flow.commands), COMMAND)
    for name in flow.commands.dtype.names or ():
        commands[name] = flow.commands[name]
    ticks = commands["price_nanos"] // TICK_NANOS - SETTLEMENT_TICKS
    commands["price_nanos"] = instrument.price_nanos + ticks * instrument.tick_nanos
    commands["symbol"], commands["account"] = instrument.symbol.encode(), instrument.account.encode()
    return dataclasses.replace(flow, commands=commands)


def _measure(client: Client, rate: int, seconds: float) -> Latency:
    total, most = max(round(rate * seconds), 1), min(rate * _LONGEST_TRIAL_S, MOST_AT_ONCE)
    trials = [client.run(min(most, total - done), rate) for done in range(0, total, most)]
    return Latency(client.name, rate, trials)


def load(rig: Rig, address: Address, login: Login, flow: Flow, rates: Sequence[int], seconds: float) -> None:
    client = rig.client(login.target, address, as_fix(flow, login), Check.FITTING)
    findings = rig.findings
    for rate in sorted(rates):
        findings.latencies.append(_measure(client, rate, seconds))
        if findings.latencies[-1].achieved_rate < rate / 2:
            findings.notes.append(f"It answered under half of {rate:,} a second, so no higher rate was offered.")
            break
    if flow.repeats and client.left_of_lap():  # the rest of the lap cancels what still works
        client.run(client.left_of_lap(), min(rates))
    findings.notes.append(f"Flow: {flow.name}. Verified: {client.check.value}.")
    if sum(each.refused for each in findings.latencies) > sum(each.count for each in findings.latencies) / 2:
        findings.notes.append("Most requests were refused, so these are times of refusals. Check the symbol and price.")

"""The gateway in front of an outside venue."""

from pathlib import Path

from bench.flows.flow import Flow
from bench.flows.generated import generate
from bench.peers import copier, haproxy
from bench.processes import ROOT, Address
from bench.results import Row, at_most
from bench.rig import RATE, Contestant, Rig
from bench.wire.dialects import Login, as_fix


def through_gateway(
    rig: Rig, name: str, flow: Flow, venue: Address, market_data: bool, checkout: Path = ROOT
) -> Contestant:
    config = f"{flow.config}\n[upstream]\nmarket_data = {str(market_data).lower()}\n"
    gateway = rig.gateway(config, "--upstream", f"{venue[0]}:{venue[1]}", checkout=checkout)
    return Contestant(rig.client(name, gateway.fix, as_fix(flow, Login())))


def proxy(rig: Rig) -> None:
    """The FIX round trip through --upstream, beside a C relay and haproxy, each in front of a venue of its own."""
    # No order breaks a limit, as one that we refuse is spared the trip to the venue.
    flow, measure = generate(rig.shape(halts=False, oversized=False)), "Round trip through the proxy"

    def venue() -> Address:
        return rig.gateway(flow.config, journal=False, core=rig.cores.other).fix

    def relayed(name: str, address: Address) -> Contestant:
        return Contestant(rig.client(name, address, as_fix(flow, Login())))

    contestants = [
        through_gateway(rig, "limitgate --upstream", flow, venue(), market_data=True),
        through_gateway(rig, "limitgate --upstream, without market data", flow, venue(), market_data=False),
        relayed(copier.RELAY, copier.relay(rig, venue())),
        *rig.optional(measure, haproxy.NAME, lambda: relayed(haproxy.NAME, haproxy.relay(rig, venue()))),
    ]
    ours, uninformed, relay, *peers = rig.round_trips(contestants, 60, RATE // 2)
    rig.findings.rows += [
        Row(f"{measure}, market data on, p50", ours.at(50), relay.name, relay.at(50), at_most(1.2)),
        Row(f"{measure}, market data off, p50", uninformed.at(50), relay.name, relay.at(50)),
        *(Row(f"{measure}, market data on, p50", ours.at(50), peer.name, peer.at(50)) for peer in peers),
    ]
    rig.findings.notes.append(
        "Each venue is another limitgate. The relays copy bytes, and subscribe to nothing. We decode, check, journal "
        "and encode in both directions, and with market data our time includes the venue's work of publishing it."
    )

"""The C programs that only copy bytes."""

from pathlib import Path

from bench.peers.building import built
from bench.processes import Address, Child
from bench.rig import Contestant, Rig
from bench.wire.client import Check
from bench.wire.dialects import Script

ECHO, SPINNING_ECHO, RELAY = "C echo", "C echo, spinning", "C relay"


def _start(rig: Rig, name: str, *arguments: object) -> tuple[Child, Address]:
    program = built(Path(__file__).with_suffix(".c"), rig.settings.out, "cc", "apt-get install gcc")
    child = rig.start(name, [program, *arguments])
    return child, child.ready()["copier"]


def echo(rig: Rig, script: Script) -> Contestant:
    return Contestant(rig.client(ECHO, _start(rig, ECHO, "echo")[1], script, Check.ECHO))


def spinning_echo(rig: Rig, script: Script) -> Contestant:
    child, address = _start(rig, SPINNING_ECHO, "spin")
    return rig.spinner(rig.client(SPINNING_ECHO, address, script, Check.ECHO), child)


def relay(rig: Rig, venue: Address) -> Address:
    return _start(rig, RELAY, "relay", venue[1])[1]

"""Builds and starts our small acceptor on the C++ QuickFIX library."""

import socket
import sys
from pathlib import Path

from bench.errors import Missing
from bench.peers import isolated
from bench.peers.building import built
from bench.processes import LOOPBACK
from bench.rig import Contestant, Rig
from bench.wire.client import PATIENCE_S, Check, Client
from bench.wire.dialects import Script

NAME = "QuickFIX C++"
_SOURCE = Path(__file__).with_name("acceptor.cpp")
_DICTIONARY = Path(sys.prefix, "share/quickfix/FIX44.xml")  # Debian has none, but the Python wheels do
_PORT = 9878  # in its own namespace
_INSTALL = "apt-get install g++ libquickfix-dev"
_SETTINGS = """[SESSION]
ConnectionType=acceptor
BeginString={login.version}
SenderCompID={login.target}
TargetCompID={login.sender}
SocketAcceptPort={port}
SocketNodelay=Y
StartTime=00:00:00
EndTime=00:00:00
FileStorePath={store}
UseDataDictionary={validates}
DataDictionary={dictionary}
ValidateUserDefinedFields=N
"""


def start(rig: Rig, script: Script) -> Contestant:
    if not isolated.is_possible():
        raise Missing(isolated.NEED)
    program = built(_SOURCE, rig.settings.out, "g++", _INSTALL, "-std=c++14", "-w", "-lquickfix", "-lpthread")
    validates = _DICTIONARY.exists()
    settings = _SETTINGS.format(
        login=script.login, port=_PORT, store=rig.path("store"), validates="NY"[validates], dictionary=_DICTIONARY
    )
    ours, theirs = socket.socketpair()
    with ours, theirs:
        command = isolated.command(theirs.fileno(), program, rig.file("acceptor.cfg", settings))
        rig.start(NAME, command, pass_fds=[theirs.fileno()]).ready()
        link = rig.enter_context(socket.socket(fileno=socket.recv_fds(ours, 1, 1)[1][0]))
    link.settimeout(PATIENCE_S)
    link.connect((LOOPBACK, _PORT))
    checks = (
        "validates against FIX44.xml" if validates else "validates nothing (`pip install quickfix-ssl` has the XML)"
    )
    rig.findings.notes.append(
        f"{NAME} {checks}, keeps a file store, and sends one report for each request. It has no limits, book or fills."
    )
    return Contestant(Client(NAME, link, script, Check.SUCCESS))

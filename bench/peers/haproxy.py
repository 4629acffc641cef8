"""A plain TCP relay."""

import os
import shutil

from bench.errors import Missing
from bench.processes import LOOPBACK, Address, free_ports
from bench.rig import Rig

NAME = "haproxy in TCP mode"
_CONFIG = """global
    nbthread 1
    maxconn 100
listen relay
    mode tcp
    timeout connect 10s
    timeout client 1h
    timeout server 1h
    bind {host}:{port}
    server venue {venue[0]}:{venue[1]}
"""


def relay(rig: Rig, venue: Address) -> Address:
    program = shutil.which("haproxy", path=f"{os.environ.get('PATH', '')}:/usr/sbin")
    if program is None:
        raise Missing("apt-get install haproxy")
    (port,) = free_ports(1)
    config = rig.file("haproxy.cfg", _CONFIG.format(host=LOOPBACK, port=port, venue=venue))
    rig.start(NAME, [program, "-db", "-f", config]).wait_for_port(port)
    return LOOPBACK, port

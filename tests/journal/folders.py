"""Data folders as a crash leaves them, and what they hold."""

import shutil

import numpy as np

from gateway.config import parse
from gateway.engine.driver import warm
from gateway.journal import snapshot
from gateway.journal.audit import Audit
from gateway.journal.folder import Folder
from gateway.journal.player import Player
from gateway.server.options import Sizes
from tests import servers

SMALL = Sizes(segment_bytes=1 << 20, snapshot_bytes=1 << 40)


def running(data, config=servers.DEFAULT_CONFIG, wall=None, journal_sizes=SMALL, **options):
    return servers.running(config, wall, data=data, journal_sizes=journal_sizes, **options)


def killed(data, name="killed"):
    """A copy of a running gateway's folder, which is what SIGKILL would leave now."""
    return shutil.copytree(data, data.with_name(name))


def audit(data, what_if=None):
    return [event for _, events in Audit(data, what_if and parse(what_if)).events() for event in events]


def recovered(data):
    warm()
    player = Player()
    Folder(data).recover(player)
    return player.driver


def differences(first, second):
    """The fields in which two engines differ."""
    found = []
    for (name, ours), (_, theirs) in zip(snapshot.arrays(first.engine), snapshot.arrays(second.engine), strict=True):
        if ours.tobytes() != theirs.tobytes():
            found += [f"{name}.{key}" for key in ours.dtype.names if not np.array_equal(ours[key], theirs[key])]
    return found


def overwrite(path, offset, data):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(data)

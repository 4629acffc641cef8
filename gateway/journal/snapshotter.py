"""A process that makes a snapshot out of the journal's closed segments, so that the gateway never stops for one."""

import logging
import os
import subprocess
import sys
import threading
from pathlib import Path

from gateway.engine.driver import warm
from gateway.errors import UserError
from gateway.journal.folder import Folder, reading
from gateway.journal.player import Player

_NICENESS = 10
log = logging.getLogger("limitgate")


def make_snapshot(folder: Folder, number: int) -> None:
    player = Player()
    first = max((older for older in folder.numbers("snapshot") if older <= number), default=1)
    if first > 1:
        folder.load(player, first)
    for stored in folder.segments(first, number - 1):
        with reading(stored.path):
            if not stored.is_ended:
                raise UserError(f"{stored.path}: the journal is damaged at offset {stored.end}")
            player.apply(stored.intact)
    assert player.driver
    with reading(folder.snapshot(number)):
        folder.write_snapshot(player.driver, number)


class Snapshotter:
    """Runs one such process at a time. Each ends when a pipe from us closes, and so with the gateway."""

    def __init__(self, folder: Folder) -> None:
        self.made = 0
        self._folder = folder
        self._thread: threading.Thread | None = None
        self._child: subprocess.Popen[bytes] | None = None
        self._is_stopping = False

    def begin(self, number: int) -> bool:
        """False if the last one is still at work."""
        if self._thread and self._thread.is_alive():
            return False
        self._thread = threading.Thread(target=self._run, args=(number,), name="journal-snapshot", daemon=True)
        self._thread.start()
        return True

    def _run(self, number: int) -> None:
        search_path = os.pathsep.join(filter(None, [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")]))
        command = [sys.executable, "-P", "-m", __name__, str(self._folder.path), str(number)]
        env, pipe = os.environ | {"PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"}, subprocess.PIPE
        try:
            with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT, env=env) as self._child:
                assert self._child.stdout
                said = self._child.stdout.read().decode(errors="replace").strip()
            fault = (said or f"exit code {self._child.returncode}") if self._child.returncode else None
        except OSError as error:
            fault = str(error)
        if fault is None:
            self.made += 1
            log.info("Wrote %s; the segments before it can be archived", self._folder.snapshot(number))
        elif not self._is_stopping:
            log.warning("No snapshot was made, so a restart will take longer: %s", fault)

    def stop(self) -> None:
        self._is_stopping = True
        while self._thread and self._thread.is_alive():
            if self._child:
                self._child.kill()
            self._thread.join(0.01)


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    os.nice(_NICENESS)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    warm()
    try:
        make_snapshot(Folder(Path(sys.argv[1])), int(sys.argv[2]))
    except UserError as error:
        sys.exit(str(error))

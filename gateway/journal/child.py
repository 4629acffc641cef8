"""A module of ours run as a process of low priority, for work that must not share the loop with orders."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path

import msgspec

from gateway.errors import UserError

_NICENESS = 10


def _give_way(pid: int, at_once: bool) -> None:
    """A process that is only nice keeps the core for its whole slice, while an order waits."""
    os.setpriority(os.PRIO_PROCESS, pid, os.nice(0) + _NICENESS)
    with contextlib.suppress(AttributeError, OSError):  # only Linux has it
        if at_once:
            os.sched_setscheduler(pid, os.SCHED_IDLE, os.sched_param(0))


class Child:
    """A thread starts it, and calls `on_line` with each line that it prints. It never outlives the gateway.

    Its arguments go through a pipe, where no other user can read them.
    """

    def __init__(self, module: str, arguments: object, on_line: Callable[[str], None], can_wait: bool = False) -> None:
        """One that `can_wait` runs only while nothing else wants its core."""
        self.can_wait = can_wait
        self._process: subprocess.Popen[bytes] | None = None
        self._is_killed = False
        self._thread = threading.Thread(target=self._run, args=(module, arguments, on_line), name=module, daemon=True)
        self._thread.start()

    def _run(self, module: str, arguments: object, on_line: Callable[[str], None]) -> None:
        search_path = os.pathsep.join(filter(None, [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")]))
        env = os.environ | {"PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        try:
            # In a group of its own, as a terminal's Ctrl-C is for the gateway.
            with subprocess.Popen([sys.executable, "-P", "-m", module], env=env, process_group=0, **pipes) as process:  # type: ignore[call-overload]
                self._process = process
                _give_way(process.pid, self.can_wait)
                process.stdin.write(msgspec.json.encode(arguments) + b"\n")
                process.stdin.flush()
                for line in process.stdout:
                    on_line(line.decode(errors="replace").rstrip())
            fault = process.returncode < 0 and f"it was ended by {signal.Signals(-process.returncode).name}"
        except OSError as error:
            fault = str(error)
        if fault and not self._is_killed:
            on_line(fault)

    def is_alive(self) -> bool:
        return self._thread.is_alive()

    def abandon(self) -> None:
        """Kill it without waiting, as it may be a while before it has the core to end on."""
        self._is_killed = True
        if self._process:
            self._process.kill()

    def kill(self) -> None:
        while self._thread.is_alive():
            self.abandon()
            self._thread.join(0.01)


def run_as_child(work: Callable[..., object]) -> None:
    def end_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(1)

    arguments = msgspec.json.decode(sys.stdin.buffer.readline() or sys.exit(1))
    threading.Thread(target=end_with_parent, daemon=True).start()
    try:
        work(*arguments)
    except UserError as error:
        sys.exit(str(error))

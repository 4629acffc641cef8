"""Child processes: pinned to a core, and gone when we are."""

import contextlib
import ctypes
import os
import select
import signal
import socket
import subprocess
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from bench.errors import Failed

ROOT = Path(__file__).parents[1]
LOOPBACK = "127.0.0.1"
START_S = 600  # which allows for a first compile
_STOP_S = 10
_SET_PARENT_DEATH_SIGNAL = 1
_prctl = ctypes.CDLL(None).prctl

Address = tuple[str, int]


def free_ports(count: int) -> list[int]:
    with contextlib.ExitStack() as stack:
        return [stack.enter_context(socket.create_server((LOOPBACK, 0))).getsockname()[1] for _ in range(count)]


class Child:
    def __init__(
        self,
        name: str,
        command: Sequence[object],
        core: int,
        log: Path,
        env: dict[str, str] | None = None,
        pass_fds: Sequence[int] = (),
        cwd: Path = ROOT,
    ) -> None:
        def settle() -> None:
            os.sched_setaffinity(0, {core})
            _prctl(_SET_PARENT_DEATH_SIGNAL, int(signal.SIGKILL))

        self.name, self.log, self.started_s = name, log, time.perf_counter()
        with log.open("ab") as stderr:
            self.process = subprocess.Popen(
                [str(word) for word in command],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=stderr,
                bufsize=0,
                cwd=cwd,
                env=os.environ | (env or {}),
                pass_fds=pass_fds,
                process_group=0,  # a session of its own would get its own share of the core, whatever its priority
                preexec_fn=settle,
            )

    def failure(self, what: str) -> Failed:
        last_lines = self.log.read_text(errors="replace").strip().splitlines()[-3:]
        return Failed(f"{self.name} {what}: {' / '.join(last_lines) or 'it logged nothing'}")

    def ready(self, patience_s: float = START_S) -> dict[str, Address]:
        """Wait for a line such as `ready fix=HOST:PORT`."""
        stdout = self.process.stdout
        assert stdout
        words = stdout.readline().decode().split() if select.select([stdout], [], [], patience_s)[0] else []
        if words[:1] != ["ready"]:
            raise self.failure("did not start")
        places = (word.replace("=", ":").split(":") for word in words[1:])
        return {name: (host, int(port)) for name, host, port in places}

    def wait_for_port(self, port: int) -> None:
        while self.process.poll() is None and time.perf_counter() < self.started_s + 30:
            with contextlib.suppress(OSError), socket.create_connection((LOOPBACK, port), 1):
                return
            time.sleep(0.02)
        raise self.failure("did not listen")

    def signal(self, number: int) -> None:
        """To its whole group, so that it also reaches a program that runs under a profiler."""
        if self.process.poll() is None:
            os.killpg(self.process.pid, number)

    @contextlib.contextmanager
    def awake(self) -> Iterator[None]:
        self.signal(signal.SIGCONT)
        try:
            yield
        finally:
            self.signal(signal.SIGSTOP)

    def children(self) -> list[int]:
        """Their process ids."""
        found = []
        for status in Path("/proc").glob("[0-9]*/stat"):
            with contextlib.suppress(OSError):
                if int(status.read_text().rpartition(")")[2].split()[1]) == self.process.pid:
                    found.append(int(status.parent.name))
        return found

    def memory_mb(self, kind: str = "VmRSS") -> float:
        lines = Path(f"/proc/{self.process.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(kind)) * 1024 / 1e6

    def kill(self) -> None:
        self.signal(signal.SIGKILL)
        self.process.wait()
        assert self.process.stdout
        self.process.stdout.close()

    def stop(self) -> None:
        self.signal(signal.SIGCONT)
        self.signal(signal.SIGTERM)
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(_STOP_S)
        self.kill()

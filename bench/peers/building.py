"""Building a peer from its source, once for each version of that."""

import hashlib
import shutil
import subprocess
from pathlib import Path

from bench.errors import Missing


def built(source: Path, folder: Path, compiler: str, install: str, *flags: str) -> Path:
    """`install` is the line that a user who cannot build it needs."""
    program = folder / f".{source.stem}-{hashlib.sha256(source.read_bytes()).hexdigest()[:12]}"
    if not shutil.which(compiler):
        raise Missing(install)
    if not program.exists():
        command = [compiler, "-O2", str(source), "-o", str(program), *flags]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            cause = next((line for line in done.stderr.splitlines() if "error" in line), "it does not build")
            raise Missing(f"{install} ({cause.rpartition('error: ')[2]})")
    return program

import io
import sys
from types import SimpleNamespace

import pytest

from gateway.__main__ import main
from tests.support import ROOT


@pytest.fixture
def in_process(monkeypatch, capsys):
    """As `tests.support.limitgate`, without the second that a process takes to load the engine."""

    def run(*args, input=""):
        monkeypatch.chdir(ROOT)
        monkeypatch.setattr(sys, "argv", ["limitgate", *map(str, args)])
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(input.encode()))))
        with pytest.raises(SystemExit) as stop:
            main()
        stdout, stderr = capsys.readouterr()
        return SimpleNamespace(returncode=stop.value.code, stdout=stdout, stderr=stderr)

    return run

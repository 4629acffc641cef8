import ctypes
import os
import subprocess
import sys

import pytest

from gateway.upstream import dialer
from tests.support import program
from tests.upstream.venue import proxy

CLONE_NEWNET = 0x40000000


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(dialer, "FIRST_RETRY_S", 0.002)
    monkeypatch.setattr(dialer, "LAST_RETRY_S", 0.05)


@pytest.fixture(autouse=True)
def no_errors(caplog):
    """The loop only logs an exception in a callback."""
    yield
    assert [record.getMessage() for record in caplog.get_records("call") if record.levelname == "ERROR"] == []


@pytest.fixture
async def it():
    async with proxy() as started:
        yield started


@pytest.fixture
def own_network():
    """Moves this thread, and the processes that it starts, to a network with nothing but loopback."""
    if sys.platform != "linux":
        pytest.skip("needs Linux's network namespaces")
    libc, ip = ctypes.CDLL(None, use_errno=True), program("ip")
    with open("/proc/thread-self/ns/net") as home:
        if libc.unshare(CLONE_NEWNET):
            pytest.skip(f"needs the right to make a network namespace: {os.strerror(ctypes.get_errno())}")
        try:
            subprocess.run([ip, "link", "set", "lo", "up"], check=True)
            yield
        finally:
            assert libc.setns(home.fileno(), CLONE_NEWNET) == 0

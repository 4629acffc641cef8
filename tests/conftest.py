"""Kernels run with bounds checks on, here and in every process that a test starts."""

import gc
import os

import uvloop

os.environ["LIMITGATE_BOUNDS_CHECK"] = "1"


def pytest_configure(config):
    """Compile before any test's time limit starts, and before workers race to do it."""
    from gateway.app.process import warm

    warm()


def pytest_collection_finish():
    """Otherwise each full collection walks all of numba and of the suite."""
    gc.freeze()


def pytest_asyncio_loop_factories(config, item):
    return {"uvloop": uvloop.new_event_loop}

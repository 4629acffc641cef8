"""Running a gateway as the work of a whole process."""

import asyncio
import contextlib
import gc
import signal
from collections.abc import Awaitable, Callable

import uvloop

from gateway.engine.driver import warm
from gateway.server.gateway import Gateway, serving
from gateway.server.options import Options


async def _serve(options: Options, work: Callable[[Gateway], Awaitable[None]]) -> None:
    loop, task = asyncio.get_running_loop(), asyncio.current_task()
    assert task
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, lambda: task.cancelling() or task.cancel())
    with contextlib.suppress(asyncio.CancelledError):
        async with serving(options) as gateway:
            gc.collect()
            gc.freeze()  # a full collection would otherwise walk all of numba, for a tenth of a second
            await work(gateway)


def run(options: Options, work: Callable[[Gateway], Awaitable[None]]) -> None:
    """Serve until the work is done, or a signal says to stop."""
    warm()
    uvloop.run(_serve(options, work))

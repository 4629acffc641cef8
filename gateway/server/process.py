"""Running a gateway as the work of a whole process."""

import asyncio
import contextlib
import dataclasses
import gc
import logging
import signal
from collections.abc import Awaitable, Callable

import uvloop

from gateway.engine.driver import warm
from gateway.server.gateway import Gateway, serving
from gateway.server.options import Options
from gateway.server.storage import SteppedDown

log = logging.getLogger("limitgate")


async def _serve(options: Options, work: Callable[[Gateway], Awaitable[None]]) -> None:
    loop, task = asyncio.get_running_loop(), asyncio.current_task()
    assert task
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, lambda: task.cancelling() or task.cancel())
    with contextlib.suppress(asyncio.CancelledError):
        while not task.cancelling():
            try:
                async with serving(options) as gateway:
                    ports = {f"{name}_port": getattr(gateway, name)[1] for name in ("fix", "json", "http")}
                    options = dataclasses.replace(options, **ports)  # a port that was picked is kept
                    gc.collect()
                    gc.freeze()  # a full collection would otherwise walk all of numba, for a tenth of a second
                    return await work(gateway)
            except SteppedDown as cause:
                log.warning("No longer leading, as %s", cause)
            gateway = None  # type: ignore[assignment]
            gc.unfreeze()
            gc.collect()


def run(options: Options, work: Callable[[Gateway], Awaitable[None]]) -> None:
    """Serve until the work is done, or a signal says to stop."""
    warm()
    uvloop.run(_serve(options, work))

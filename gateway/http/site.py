"""The HTTP listener. It is up before the engine is, so that a load balancer can ask what the gateway is doing."""

import os
import ssl

from aiohttp import web

from gateway.errors import UserError
from gateway.server.connection import show_address
from gateway.server.hub import Hub
from gateway.server.options import Options


class Site:
    def __init__(self, options: Options, tls: ssl.SSLContext | None) -> None:
        self.options, self._tls = options, tls
        self.hub: Hub | None = None
        self.role = "starting"  # what /healthz says while there is no hub
        application = web.Application()
        application.router.add_get("/healthz", self._health)
        self._runner = web.AppRunner(application, access_log=None, shutdown_timeout=1)

    async def start(self) -> tuple[str, int]:
        host, port = self.options.host, self.options.http_port
        await self._runner.setup()
        try:
            await web.TCPSite(self._runner, host, port, ssl_context=self._tls).start()
        except OSError as error:
            await self.stop()
            cause = os.strerror(error.errno) if error.errno else error
            raise UserError(f"--http-port: cannot listen on {show_address((host, port))}: {cause}") from None
        return self._runner.addresses[0][:2]  # type: ignore[no-any-return]

    async def stop(self) -> None:
        await self._runner.cleanup()

    def serve(self, hub: Hub | None) -> None:
        self.hub, self.role = hub, "leader" if hub else "stopping"

    async def _health(self, request: web.Request) -> web.Response:
        problem = self.hub.storage.problem() if self.hub and self.hub.storage else None
        healthy = self.hub is not None and problem is None
        return web.json_response({"ok": healthy, "role": self.role, "problem": problem}, status=200 if healthy else 503)

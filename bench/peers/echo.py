"""The floor: a uvloop server that sends back what it reads, by the quickest way that we know."""

import asyncio
import os
from typing import cast

import uvloop


class Echo(asyncio.BufferedProtocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._fd = transport.get_extra_info("socket").fileno()
        self._buffer, self._direct = memoryview(bytearray(64 * 1024)), True

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer

    def buffer_updated(self, nbytes: int) -> None:
        """It writes to the socket itself, as the gateway does: the transport would wait for the loop's pass to end."""
        sent = 0
        if self._direct or not self._transport.get_write_buffer_size():
            try:
                sent = os.write(self._fd, self._buffer[:nbytes])
            except OSError:
                sent = 0
        self._direct = sent == nbytes
        if not self._direct:
            self._transport.write(bytes(self._buffer[sent:nbytes]))


async def _serve() -> None:
    server = await asyncio.get_running_loop().create_server(Echo, "127.0.0.1", 0, backlog=1024)
    print("ready echo={}:{}".format(*server.sockets[0].getsockname()), flush=True)
    await server.serve_forever()


if __name__ == "__main__":
    uvloop.run(_serve())

"""Real venues, each a process that a test can kill and start again, and a tap on the wire to them."""

import asyncio
import contextlib
import json
import sys
from pathlib import Path

from tests.fix.peers import split
from tests.quickfix_peer import dictionary
from tests.servers import DEADLINE_S, FREE_PORTS
from tests.support import LIMITGATE, ROOT, missing

PORT, WEB_PORT = 9001, 9002  # in a network of the test's own
MKFIX_MACRO = """
on error continue
on order
    accept
    when replace
        accept
    when cancel
        accept
    if order.price == 41.28
        fill qty: order.leaves_qty, price: order.price
"""


class Venue:
    """Each fills an order at 41.28, and lets others rest."""

    address = ("127.0.0.1", PORT)

    def __init__(self, folder):
        self.folder, self.child = folder, None

    async def spawn(self, *command, cwd=None):
        pipe = asyncio.subprocess.PIPE
        self.child = await asyncio.create_subprocess_exec(*command, stdin=pipe, stdout=pipe, cwd=cwd or self.folder)

    async def ready_line(self):
        words = (await self.child.stdout.readline()).decode().split()
        assert words[:1] == ["ready"]
        return words

    async def kill(self):
        if self.child and self.child.returncode is None:
            self.child.kill()
            await self.child.wait()


class QuickFixVenue(Venue):
    def __init__(self, folder, version):
        super().__init__(folder)
        settings = {
            "ConnectionType": "acceptor",
            "BeginString": version,
            "SenderCompID": "LIMITGATE",
            "TargetCompID": "LIMITGATE_PROXY",
            "SocketAcceptPort": PORT,
            "SocketReuseAddress": "Y",
            "SocketNodelay": "Y",
            "StartTime": "00:00:00",
            "EndTime": "00:00:00",
            "CheckLatency": "N",
            "DataDictionary": dictionary(version),
            "ValidateUserDefinedFields": "N",
            "FileStorePath": folder,
            "FileLogPath": folder,
        }
        lines = "".join(f"{key}={value}\n" for key, value in settings.items())
        (folder / "venue.cfg").write_text(f"[DEFAULT]\n{lines}[SESSION]\n")

    async def start(self):
        await self.spawn(sys.executable, "-P", Path(__file__).with_name("quickfix_venue.py"), "venue.cfg")
        await self.ready_line()


class Mkfix(Venue):
    """It is under the GPL, so it is only ever run. `--host` binds its web page; its FIX port takes every interface."""

    async def start(self):
        is_new = not (self.folder / "venue.db").exists()
        await self.spawn(self._program("mkfix"), "--host", "127.0.0.1", "-p", str(WEB_PORT), "-d", "venue.db")
        async with asyncio.timeout(DEADLINE_S):
            while not await _accepts(WEB_PORT):
                await asyncio.sleep(0.05)
        session = {"session_id": "S", "sender_comp_id": "LIMITGATE", "target_comp_id": "LIMITGATE_PROXY"}
        if is_new:
            await self._send("session_mgmt", "add", session | {"fix_version": "FIX.4.4", "port": PORT})
        (self.folder / "venue.macro").write_text(MKFIX_MACRO)
        await self._run("mkfix", "run", "venue.macro", "--host", "127.0.0.1", "-p", str(WEB_PORT))
        await self._send("fix_cmd", "start_session", {"session_id": "S"})

    def _program(self, name):
        path = Path(sys.executable).with_name(name)
        return path if path.exists() else missing("the package mkfix")

    async def _send(self, service, op, data):
        await self._run("mkio", "send", f"http://127.0.0.1:{WEB_PORT}", service, "--op", op, json.dumps(data))

    async def _run(self, name, *args):
        pipe = asyncio.subprocess.PIPE
        child = await asyncio.create_subprocess_exec(self._program(name), *args, cwd=self.folder, stdout=pipe)
        output, _ = await child.communicate()
        assert child.returncode == 0, output


class Limitgate(Venue):
    def __init__(self, folder, config, *options):
        super().__init__(folder)
        (folder / "venue.toml").write_text(config)
        self.options = ["--config", folder / "venue.toml", *options]

    async def start(self):
        await self.spawn(*LIMITGATE, "serve", *FREE_PORTS, *self.options, cwd=ROOT)
        ports = [int(word.rpartition(":")[2]) for word in (await self.ready_line())[1:]]
        self.address, self.json = ("127.0.0.1", ports[0]), ("127.0.0.1", ports[1])


async def _accepts(port):
    try:
        (await asyncio.open_connection("127.0.0.1", port))[1].close()
    except OSError:
        return False
    return True


class Tap:
    """Relays to wherever the venue now is, and keeps what passes."""

    def __init__(self, venue):
        self.venue, self._out, self._back = venue, [], []

    def sent(self):
        return [message for data in self._out for message in split(bytes(data))]

    def answered(self):
        return [message for data in self._back for message in split(bytes(data))]

    async def relay(self, reader, writer):
        with contextlib.suppress(OSError), contextlib.closing(writer):
            their_reader, their_writer = await asyncio.open_connection(*self.venue.address)
            await asyncio.gather(_copy(reader, their_writer, self._out), _copy(their_reader, writer, self._back))


async def _copy(reader, writer, streams):
    streams.append(kept := bytearray())
    with contextlib.suppress(OSError), contextlib.closing(writer):
        while (data := await reader.read(1 << 20)) and not writer.is_closing():
            kept += data
            writer.write(data)


@contextlib.asynccontextmanager
async def tapped(venue):
    tap = Tap(venue)
    server = await asyncio.start_server(tap.relay, "127.0.0.1", 0)
    tap.address = server.sockets[0].getsockname()
    try:
        await venue.start()
        yield tap
    finally:
        server.close()
        await venue.kill()

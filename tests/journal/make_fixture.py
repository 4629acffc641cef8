"""Writes the data folder that every later release must open: `python -m tests.journal.make_fixture`.

Run it only for a new format, into a new folder, and keep the old ones.
"""

import os
import shutil
import tempfile
from pathlib import Path
from unittest import mock

import uvloop

from gateway.journal.folder import Folder
from gateway.journal.frames import FORMAT
from gateway.jsonl.events import encode_lines
from tests.journal.folders import audit, killed, running
from tests.servers import until

FIXTURE = Path(__file__).with_name("format-1")
CONFIG = """
[products.CL]
exchange = "NYMEX"
tick = "0.01"
multiplier = 1000
dynamic_percent = 7
crosses = { c = { allocation_percent = 40 } }
contracts.CLK0 = { settlement = "41.28" }
contracts.CLM0 = { settlement = "42.00" }

[differentials.CLTK0]
kind = "tas"
contracts = ["CLK0"]

[accounts."*"]
cross_consent = true

[sessions."*"]
operator = true
"""


async def fill(data):
    """One run that stops cleanly, with a halt, a waiting cross and an unpriced trade, and then one that is killed."""
    sides = {side: {"id": f"c-{side}", "account": side.upper(), "qty": 10} for side in ("buy", "sell")}
    with tempfile.TemporaryDirectory() as scratch, mock.patch("gateway.journal.writer.boot_id", lambda: None):
        live = Path(scratch, "live")
        async with running(live, CONFIG) as gate:
            desk = await gate.json("JSON")
            await (await gate.fix("FIX")).order("offer", "sell", 5, "41.30")
            await desk.order("bid", "buy", 2, "41.30", tif="ioc")
            desk.send("block", id="tas", symbol="CLTK0", qty=3, price="0.01", buyer="A", seller="B")
            desk.send("cross", id="c", protocol="c", symbol="CLK0", price="41.25", **sides)
            desk.send("order", id="trigger", account="A", symbol="CLM0", side="buy", qty=1, price="50.00")
            while (await desk.read())["type"] != "rejected":
                pass
            gate.close()
            await until(lambda: not gate.hub.connections)
        async with running(live, CONFIG) as gate:
            await (await gate.json("JSON")).order("tail", "buy", 2, "41.00", tif="gtc")
            shutil.copytree(killed(live), data, ignore=shutil.ignore_patterns("lock"))
    os.truncate(Folder(data).segment(2), Folder(data).read(2).end + 64)


if __name__ == "__main__":
    folder = FIXTURE.with_name(f"format-{FORMAT}")
    uvloop.run(fill(folder))
    (folder / "events.jsonl").write_bytes(encode_lines(audit(folder)))

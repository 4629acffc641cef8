"""A gateway in this process, with an HTTP client for it."""

import contextlib

import aiohttp
from prometheus_client.parser import text_string_to_metric_families

from tests.servers import running

CONFIG = """
[products.CL]
exchange = "NYMEX"
tick = "0.01"
multiplier = 1000
dynamic_percent = 7
margin = 5000
contracts.CLK0 = { settlement = "41.28" }
contracts.CLM0 = { settlement = "42.00" }

[products.ES]
exchange = "CME"
tick = "0.25"
multiplier = 50
contracts.ESM0 = { settlement = "2400" }

[differentials.CLTK0]
kind = "tas"
contracts = ["CLK0"]

[differentials.CLTM0]
kind = "tas"
contracts = ["CLM0"]
hours = { open = "01:00", close = "02:00" }

[differentials.CLLM0]
kind = "tam"
name = "london"
contracts = ["CLM0"]

[differentials.ESTM0]
kind = "btic"
contracts = ["ESM0"]

[differentials.ESQM0]
kind = "taco"
contracts = ["ESM0"]

[accounts.A]
max_order_qty = 50
max_open_orders = 4
max_position = { CL = 100, ES = 10 }
credit_limit = 1_000_000
max_orders_per_second = 10
max_triggers = 2
max_loss = 10_000

[accounts."*"]
max_open_orders = 2000

[sessions."*"]
operator = true
"""


class Api:
    def __init__(self, session, site):
        self.session, self.url, self.signed = session, site.url, {"Authorization": f"Bearer {site.token}"}

    async def request(self, method, path, **options):
        """The status and the JSON body."""
        async with self.session.request(method, self.url + path, **options) as response:
            return response.status, await response.json()

    async def view(self, name, **params):
        status, body = await self.request("GET", f"/api/{name}", params=params, headers=self.signed)
        assert status == 200, body
        return body

    async def rows(self, name, **params):
        return (await self.view(name, **params))[name]

    async def command(self, type, **fields):
        return await self.request("POST", "/api/commands", json={"type": type, **fields}, headers=self.signed)

    async def page(self):
        async with self.session.get(self.url + "/metrics") as response:
            assert response.status == 200
            return await response.text()

    async def metrics(self):
        """Each sample by its name, less the prefix, and its labels' values in the order of their names."""
        return {
            (
                sample.name.removeprefix("limitgate_"),
                *(value for _, value in sorted(sample.labels.items())),
            ): sample.value
            for family in text_string_to_metric_families(await self.page())
            for sample in family.samples
        }


@contextlib.asynccontextmanager
async def served(config=CONFIG, **options):
    """What `running` gives, with `api`."""
    async with running(config, **options) as gate, aiohttp.ClientSession() as session:
        gate.api = Api(session, gate.gateway.site)
        yield gate


async def ask(peer, type, **fields):
    """The direct answer, past any other events."""
    peer.send(type, ref="asked", **fields)
    while (event := await peer.read()).get("ref") != "asked":
        pass
    return event


async def order(peer, id, side, qty, price, account="A", symbol="CLK0", **more):
    return await ask(peer, "order", id=id, side=side, qty=qty, price=price, account=account, symbol=symbol, **more)

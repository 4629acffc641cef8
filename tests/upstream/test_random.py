"""A seeded venue that keeps true books and tells of them badly, over a link that breaks."""

import random
from collections import Counter, deque
from dataclasses import dataclass, field

import pytest

from tests.upstream.test_crosses import BLOCK, CONFIG, CROSS
from tests.upstream.venue import proxy

STEPS = 250
THROUGH_THE_LIMIT = "49.00"


@dataclass
class TrueOrder:
    request: object  # the D or G that is in force
    side: int
    qty: int
    price: str
    filled: int = 0
    value: float = 0
    status: str = "0"
    told: list = field(default_factory=list)

    @property
    def leaves(self):
        return max(self.qty - self.filled, 0) if self.status == "0" else 0

    @property
    def ord_status(self):
        return self.status if self.status != "0" or not self.filled else "1" if self.leaves else "2"


class Exchange:
    def __init__(self, venue, rng):
        self.venue, self.rng, self.orders, self.waiting = venue, rng, [], deque()
        venue.on_request = self.waiting.append

    def find(self, id):
        return next((order for order in self.orders if order.request.get(11) == id), None)

    def tell(self, order, request, exec_type, more=""):
        more += f"38={order.qty}|44={order.price}|14={order.filled}|6={order.value / (order.filled or 1):.6f}|"
        body = self.venue.report(request, exec_type, more, order.ord_status)
        if exec_type != "I":
            order.told.append(body)

    def take_next(self, politely=False):
        request, chance = self.waiting.popleft(), 1 if politely else self.rng.random()
        kind = request.text(35)
        if kind == "H":
            if order := self.find(request.get(11)):
                self.tell(order, request, "I")
            else:
                self.venue.report(request, "I", status="8")
        elif chance < 0.1:
            self.refuse(request)
        elif chance < 0.15:
            return
        elif kind == "D":
            order = TrueOrder(request, 1 if request.text(54) == "1" else -1, int(request.get(38)), request.text(44))
            self.orders.append(order)
            if chance > 0.3:
                self.tell(order, request, "0")
        else:
            self.change(request, self.find(request.get(41)), chance)

    def refuse(self, request):
        if (how := self.rng.choice("3j8")) == "8":
            self.venue.report(request, "8")
        else:
            self.venue.send(how, f"45={request.seq}|")

    def change(self, request, order, chance):
        cancels = request.text(35) == "F"
        if not (order and order.status == "0" and (order.leaves or (not cancels and chance > 0.6))):
            state = f"39={order.ord_status}|102=0|" if order else "39=8|102=1|"
            self.venue.send("9", f"11={request.text(11)}|41={request.text(41)}|{state}")
        elif cancels:
            order.status = "4"
            self.tell(order, request if chance > 0.5 else order.request, "4")
        else:
            order.request, order.qty, order.price = request, int(request.get(38)), request.text(44)
            self.tell(order, request, "5")

    def act_unasked(self):
        working = [order for order in self.orders if order.leaves]
        order, chance = self.rng.choice(working or [None]), self.rng.random()
        if chance < 0.3 and (told := [body for order in self.orders[-5:] for body in order.told]):
            self.venue.send("8", self.rng.choice(told))
        elif order and chance < 0.4:
            order.status = "4"
            self.tell(order, order.request, "4")
        elif order:
            qty = self.rng.randint(1, order.leaves)
            order.filled, order.value = order.filled + qty, order.value + qty * float(order.price)
            self.tell(order, order.request, "F", f"32={qty}|31={order.price}|")

    def exposure(self):
        working = [sum(order.leaves for order in self.orders if order.side == side) for side in (1, -1)]
        return sum(order.side * order.filled for order in self.orders), *working


class Trader:
    """Believes what it is told."""

    def __init__(self, it, rng):
        self.it, self.rng, self.orders, self.position, self.seen = it, rng, {}, 0, Counter()

    def act(self, id):
        rng, send = self.rng, self.it.json.send
        chance, price = rng.random(), f"41.{rng.randint(10, 50)}" if rng.random() > 0.01 else THROUGH_THE_LIMIT
        if chance < 0.45 or not self.orders:
            side = "buy" if price == THROUGH_THE_LIMIT else rng.choice(("buy", "sell"))
            self.orders[id] = [side, rng.randint(1, 9)]
            send("order", id=id, account="A", symbol="CLK0", side=side, qty=self.orders[id][1], price=price)
        elif chance < 0.8:
            send("replace", id=rng.choice(list(self.orders)[-4:]), qty=rng.randint(1, 12), price=min(price, "41.50"))
        elif chance < 0.98:
            send("cancel", id=rng.choice(list(self.orders)[-4:]))
        else:
            send("cancel_all")

    async def listen(self):
        for event in await self.it.whole_events():
            kind, order = event["type"], self.orders.get(event.get("id"))
            self.seen[kind] += 1
            if kind == "fill":
                self.position += event["qty"] if event["side"] == "buy" else -event["qty"]
            if kind in ("fill", "replaced"):
                order[1] = event["leaves"]
            elif kind == "cancelled" or (kind == "rejected" and event["request"] == "order"):
                order[1] = 0

    def exposure(self):
        working = [sum(leaves for side, leaves in self.orders.values() if side == own) for own in ("buy", "sell")]
        return self.position, *working


async def break_link(it, exchange, trader, rng, step):
    it.venue.is_deaf = rng.random() < 0.5
    trader.act(f"in flight {step}")
    await trader.listen()
    await it.lose_link()
    it.venue.is_deaf = False
    for _ in range(rng.randint(0, 3)):
        exchange.act_unasked()
    if rng.random() < 0.4:
        while exchange.waiting and rng.random() < 0.7:
            exchange.take_next()
        exchange.waiting.clear()
        it.venue.forget_numbers()
    await it.mend_link()


@pytest.mark.parametrize("seed", [*range(8), 119])
async def test_exposure_is_never_too_low_and_ends_exact(seed):
    rng = random.Random(seed)
    async with proxy("market_data = false") as it:
        exchange, trader = Exchange(it.venue, rng), Trader(it, rng)
        for step in range(STEPS):
            chance = rng.random()
            if chance < 0.35:
                trader.act(str(step))
            elif chance < 0.75:
                for _ in range(min(len(exchange.waiting), rng.randint(1, 4))):
                    exchange.take_next()
            elif chance < 0.95:
                exchange.act_unasked()
            elif chance < 0.98:
                await it.pass_time(rng.choice((5, 60)))
            else:
                await break_link(it, exchange, trader, rng, step)
            await trader.listen()
            (position, buys, sells), (true_position, true_buys, true_sells) = it.exposure(), exchange.exposure()
            assert position + buys >= true_position + true_buys, step
            assert position - sells <= true_position - true_sells, step
        for _ in range(4):
            while exchange.waiting:
                exchange.take_next(politely=True)
            await it.pass_time(5)
            await trader.listen()
        assert it.exposure() == exchange.exposure() == trader.exposure()
        assert trader.seen["accepted"] and trader.seen["rejected"]
        ids = [message.get(11) for message in it.venue.received if message.text(35) in "DFG"]
        assert len(ids) == len(set(ids))
        assert THROUGH_THE_LIMIT not in {message.text(44) for message in it.venue.received}


NUMBERS = ["0", "1", "3", "10", "11", "41.3", "-1", "1000000000", "999999999.999999999", "9" * 30, "x", "", "."]
VALUES = {
    **dict.fromkeys((6, 14, 31, 32, 38, 44, 45, 270, 271), NUMBERS),
    **dict.fromkeys((39, 150), "00112458ACDEFFFGHI"),
    **dict.fromkeys((20, 102, 268, 269, 279, 326, 340, 380, 434, 939), "0123"),
    **dict.fromkeys((17, 37, 58), ("a", "b", "\0", "z" * 64, "z" * 99)),
    55: ("CLK0", "CLM0", "CLTK0", "other"),
    372: "DFGHs",
}


@pytest.mark.parametrize("seed", range(3))
async def test_nonsense_from_the_venue_leaves_the_books_whole(seed):
    rng = random.Random(seed)
    async with proxy(config=CONFIG.replace("dynamic_percent = 7", "")) as it:
        engine = it.gate.hub.engine
        for step in range(60):
            symbol, price = rng.choice([("CLK0", "41"), ("CLTK0", "0"), ("CLTK0M0", "0.01")])
            it.json.send("order", id=step, account="A", symbol=symbol, side="buy", qty=10, price=price, display_qty=3)
            it.json.send(rng.choice(["cancel", "replace"]), id=rng.randint(0, step))
            it.json.send(**rng.choice([{"type": "cross", "protocol": "c", **CROSS}, {"type": "block", **BLOCK}]))
            for _ in range(25):
                number = max(engine.last_order_id - rng.randint(0, 5), 0)
                id = f"{engine.run_id}.{number}.{rng.choice('000012R')}"
                fields = [f"{tag}={rng.choice(values)}|" for tag, values in VALUES.items() if rng.random() < 0.6]
                ids = "".join(f"{tag}={id}|" for tag in (11, 131, 379, 571))
                it.venue.send(rng.choice([*"888888888893jWXfb", "AR"]), ids + "".join(fields))
            it.venue.send("f", f"55={symbol}|326=17|")
            await it.pass_time(1)
            await it.whole_events()
            working = [order for order in engine.orders if order.order_id and not engine.remotes[order.row].finished]
            counted = [order for order in working if not engine.contracts[order.contract].far_future]
            assert all(order.counted_qty >= order.leaves >= 0 for order in working)
            assert it.exposure()[1] == sum(order.counted_qty for order in counted if order.side == 1)
            assert engine.working_orders == len(working)
            assert engine.refills == sum((order.qty - 1) // 3 for order in working if order.display_qty)
        assert len(it.venue.logons) == 1
        assert engine.last_trade_id > 20

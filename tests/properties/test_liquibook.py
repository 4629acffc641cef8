"""Price and time priority, against a matching engine that others wrote."""

import json
from random import Random

import pytest

from tests.properties.runs import seeds
from tests.rules.table import Market
from tests.support import missing

try:
    import liquibook
except ImportError:
    liquibook = None

QUIET = ("on_accept", "on_reject", "on_cancel", "on_cancel_reject", "on_replace", "on_replace_reject")


class Oracle:
    def __init__(self):
        self.book, self.fills, self.orders, self.ids = liquibook.liquibook_book_OrderBook(), [], {}, {}
        methods = dict.fromkeys(QUIET, lambda *_: None) | {"on_fill": lambda _, *fill: self._fill(*fill)}
        self.listener = type("Listener", (liquibook.OrderListener,), methods)()
        self.book.set_order_listener(self.listener)

    def _fill(self, incoming, resting, qty, price):
        self.fills.append((self.ids[incoming.order_id_], self.ids[resting.order_id_], qty, price))

    def add(self, id, side, qty, price, tif):
        conditions = liquibook.oc_immediate_or_cancel if tif == "ioc" else liquibook.oc_no_conditions
        self.orders[id] = order = liquibook.SimpleOrder(side == "buy", price, qty, 0, conditions)
        self.ids[order.order_id_] = id
        order.accept()
        self.book.add(order, conditions)


def random_request(random, oracle, number):
    """Gives it to the oracle too."""
    side, id = random.choice(("buy", "sell")), f"o{random.randrange(max(number - 60, 0), number + 1)}"
    price = 1000 + (1 if side == "buy" else -1) * random.choice((random.randint(-4, 2), random.randint(-200, 9)))
    action = random.choice(("order", "order", "order", "cancel", "reprice")) if id in oracle.orders else "order"
    if action == "cancel":
        oracle.book.cancel(oracle.orders.pop(id))
        return {"type": "cancel", "id": id}
    if action == "reprice" and (order := oracle.orders[id]).price() != price:
        oracle.book.replace(order, 0, price)
        order.replace(0, price)  # the book finds an order by the price that the order itself gives
        return {"type": "replace", "id": id, "price": price}
    terms = {"id": f"o{number}", "side": side, "qty": random.randint(1, 20), "price": price}
    terms["tif"] = random.choice(("day", "day", "gtc", "ioc"))
    oracle.add(**terms)
    return {"type": "order", "account": "A", "symbol": "CL1", **terms}


@pytest.mark.parametrize("seed", seeds(4))
def test_every_fill_is_liquibooks(seed):
    if liquibook is None:
        missing("liquibook")
    random, oracle, market = Random(seed), Oracle(), Market()
    requests = [random_request(random, oracle, number) for number in range(3000)]
    events = [event for request in requests for event in market.scenario.feed(json.dumps(request))]
    fills = [event for event in events if event["type"] == "fill"]
    pairs = zip(fills[::2], fills[1::2], strict=True)
    assert [(first["id"], second["id"], first["qty"], int(first["price"])) for first, second in pairs] == oracle.fills
    assert len(oracle.fills) > 500

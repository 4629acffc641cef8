import json
from random import Random

import pytest

from gateway.units import format_price, parse_price
from tests.properties.invariants import Ledger, check_limits, check_trades, limits_now
from tests.properties.runs import REQUESTS, Run, seeds
from tests.rules.table import Market, months


@pytest.mark.parametrize("seed", seeds(12))
def test_quantity_is_conserved_exposures_add_up_and_no_trade_is_outside_a_limit(seed):
    run = Run(seed)
    ledger = Ledger(run.config, run.scenario.driver)
    for _ in range(REQUESTS):
        request = run.traders.request()
        for step in ({"type": "clock", "time": request["time"]}, request):  # so that the limits are those on arrival
            limits, events = limits_now(run.scenario.driver), run.scenario.feed(json.dumps(step))
            ledger.take(step, events)
            check_trades(events)
        check_limits(limits, request, events)
        ledger.check_exposures()
        run.twin.feed(request)  # only for the traders to look at


@pytest.mark.parametrize("seed", seeds(20))
def test_a_cross_with_any_book_neither_creates_nor_loses_quantity(seed):
    random = Random(seed)
    crosses = {"a": {}, "r": {}, "c": {"allocation_percent": random.randint(0, 100)}}
    market = Market(CL={"crosses": crosses})
    for number in range(10):
        protocol, sizes = random.choice("arc"), {"xb": random.randint(1, 30), "xs": random.randint(1, 30)}
        market.play("rfq q \n wait 15")
        initiator = random.choice(("buy", "sell"))
        cross = f"cross x {sizes['xb']}@100 sold={sizes['xs']} protocol={protocol} initiator={initiator}"
        rows = [
            f"{random.choice(('buy', 'sell'))} o{number}-{n} {random.randint(3, 9)}@{random.randint(98, 102)} "
            f"display_qty={random.randint(1, 3)}"
            for n in range(6)
        ]
        rows.insert(random.randint(0, 6), cross)
        events = [event for row in (*rows, "wait 5", "cancel_all") for event in market.send(row)]
        check_trades(events)
        ended = {id: sum(event["qty"] for event in events if event.get("id") == id and "qty" in event) for id in sizes}
        assert ended == sizes
        traded = {id: sum(e["qty"] for e in events if e.get("id") == id and e["type"] == "fill") for id in sizes}
        assert any(traded[id] == sizes[id] for id in sizes)  # the two sides never both have something left


@pytest.mark.parametrize("seed", seeds(10))
@pytest.mark.parametrize("kind", ["tas", "tam"])
def test_a_spreads_legs_differ_by_the_difference_of_their_prices_plus_the_differential(kind, seed):
    random = Random(seed)
    book = {"kind": kind, "contracts": ["CL1", "CL2"]}
    market = Market(CL={"tick": "0.01", "contracts": months("CL", 1, 2)}, differentials={"S": book})
    unit = 10**7 if kind == "tas" else 1  # a marker may be off the tick
    bases = {symbol: random.randint(-(10**10) // unit, 10**10 // unit) * unit for symbol in ("CL1", "CL2")}
    rows = [
        f"{random.choice(('trade', 'block k'))} {random.randint(1, 9)}@{random.randint(-10, 10) / 100} symbol=S"
        for _ in range(20)
    ]
    for symbol, nanos in bases.items():
        price_kind = "settlement" if kind == "tas" else "marker"
        request = {"type": "set_price", "kind": price_kind, "symbol": symbol, "price": format_price(nanos)}
        rows.insert(random.randint(0, len(rows)), json.dumps(request, separators=(",", ":")))
    events = [event for row in rows for event in market.send(row)]
    trades = [event for event in events if event["type"] == "trade"]
    assert len(trades) == 20
    for trade in trades:
        legs = [event for event in events if event["type"] == "priced" and event["trade_id"] == trade["trade_id"]]
        (_, near), (_, far) = sorted({(leg["symbol"], parse_price(leg["price"])) for leg in legs})
        assert near - far == bases["CL1"] - bases["CL2"] + parse_price(trade["price"])
        assert near == bases["CL1"] or far == bases["CL2"]
        assert sorted((leg["symbol"], leg["side"], leg["qty"]) for leg in legs) == [
            (symbol, side, trade["qty"]) for symbol in bases for side in ("buy", "sell")
        ]

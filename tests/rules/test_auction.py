"""Halts as a pre-open, the opening price, and the operator's halts."""

import pytest

from tests.rules.table import HOURS, Market, months


def test_a_halt_takes_orders_that_can_rest_and_publishes_each_new_opening_price():
    Market(CL={"dynamic_percent": 10, "crosses": {"g": {}, "c": {}}}).play("""
        halt product=CL                     | ack, CL1 halted operator
        sell s 5@150                        | ok s
        buy a 1 kind=market                 | rejected a market_not_open
        buy a 1@150 tif=ioc                 | rejected a market_not_open
        buy a 1@150 tif=fok                 | rejected a market_not_open
        buy a 2@150 min_qty=1               | rejected a market_not_open
        buy a 1@150 cross_id=g              | rejected a market_not_open
        cross x 1@100 protocol=c            | rejected x market_not_open
        buy stop 1 kind=stop stop_price=200 | ok stop
        buy b 1@160                         | ok b, CL1 halted operator opening 150
        buy c 1@160                         | ok c
        replace s price=155                 | replaced s 5@155, CL1 halted operator opening 155
        cancel s                            | cancelled s 5 requested, CL1 halted operator
    """)


@pytest.mark.parametrize(
    ("bids", "offers", "price"),
    [
        pytest.param("5@103 5@101", "4@100 6@101 9@103", 101, id="trades most"),
        pytest.param("5@104 2@102", "5@102 1@104", 103, id="leaves least unmatched"),
        pytest.param("9@105", "5@102", 105, id="buyers over: the highest"),
        pytest.param("5@98", "9@95", 95, id="sellers over: the lowest"),
        pytest.param("5@105", "5@95", 100, id="balanced: the last price"),
        pytest.param("5@108", "5@104", 104, id="balanced: nearest from above"),
        pytest.param("5@97", "5@92", 97, id="balanced: nearest from below"),
        pytest.param("5@106 1@104", "5@103 1@105", 103, id="over on both sides: nearest"),
        pytest.param("1@999999999", "1@-999999999", 100, id="far apart"),
    ],
)
def test_the_opening_price(bids, offers, price):
    market = Market().play("halt product=CL")
    for side, orders in (("buy", bids), ("sell", offers)):
        for number, terms in enumerate(orders.split()):
            market.play(f"{side} {side}{number} {terms}")
    market.play(f"status | CL1 halted operator opening {price}")
    assert {event["price"] for event in market.send("resume product=CL") if event["type"] == "trade"} == {str(price)}


def test_orders_fill_at_one_price_by_price_and_then_time():
    Market().play("""
        halt product=CL
        buy old 2@101
        buy new 2@101
        buy best 1@103
        sell high 2@101
        sell low 2@99
        resume product=CL   | ack, best x low 1@101, old x low 1@101, old x high 1@101, new x high 1@101, CL1 open
        cancel new          | cancelled new 1 requested
    """)


def test_stops_that_the_opening_price_elects_join_until_no_more_do():
    Market(CL={"protection": 2}).play("""
        buy first 2 kind=stop stop_price=102
        buy second 2@106 kind=stop_limit stop_price=104
        buy never 1 kind=stop stop_price=110
        halt product=CL
        sell s1 1@102
        sell s2 3@104
        buy b 1@102         | ok b, CL1 halted operator opening 104
        resume product=CL   | ack, second x s1 1@104, second x s2 1@104, first x s2 2@104, CL1 open
        cancel never        | cancelled never 1 requested
    """)


def test_a_group_reopens_at_one_instant_at_its_opening_prices():
    Market(CL={"dynamic_percent": 10}, QM={"primary": "CL"}).play("""
        buy x 1@111         | rejected x dynamic_limit, CL1 QM1 halted dynamic_limit until 09:02
        trade 1@115         | CL1 halted dynamic_limit until 09:02 opening 115
        buy b 1@116 symbol=QM1
        sell s 1@116 symbol=QM1
        at 09:05            | [09:02] m2 x m1 1@115, CL1 open 105 to 125, b x s 1@116, QM1 open 106 to 126
    """)


def test_an_operator_halts_a_product_with_its_associates_or_one_contract():
    Market(CL={"contracts": months("CL", 100, 100)}, QM={"primary": "CL"}, BZ={}).play("""
        halt product=CL     | ack, CL1 CL2 QM1 halted operator
        halt product=CL     | ack
        resume symbol=CL2   | ack, CL2 open
        resume product=CL   | ack, CL1 QM1 open
        resume product=CL   | ack
        halt symbol=CL1     | ack, CL1 halted operator
        halt product=QM     | ack, QM1 halted operator
    """)


def test_an_operators_halt_lasts_over_a_close():
    Market(CL={"hours": HOURS}).play("""
        halt product=CL
        at 18:00            | [16:00] CL1 closed, [16:45] CL1 pre_open, [17:00] CL1 halted operator
        resume product=CL   | ack, CL1 open
    """)


def test_resume_lifts_no_other_halt_and_a_timer_does_not_lift_an_operators():
    Market(CL={"dynamic_percent": 10}).play("""
        buy x 1@111         | rejected x dynamic_limit, CL1 halted dynamic_limit until 09:02
        resume product=CL   | ack
        halt product=CL     | ack, CL1 halted operator
        resume product=CL   | ack, CL1 halted dynamic_limit until 09:02
        halt product=CL
        at 09:10            | -
        resume product=CL   | ack, CL1 open 90 to 110
    """)

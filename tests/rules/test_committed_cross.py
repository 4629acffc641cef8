"""Rule 539.C's C-Cross, with the better price or volume allocation."""

import pytest

from tests.rules.table import HOURS, Market, months


def committed(start="2027-01-12 09:00", **keys):
    return Market(start, CL={"crosses": {"c": {"allocation_percent": 40}, "g": {}, "r": {}}} | keys)


def test_it_is_announced_without_price_or_size_and_matches_five_seconds_later():
    market = committed()
    assert market.send("cross x 7@100 protocol=c")[2:] == [
        {
            "type": "cross_announced",
            "time": "2027-01-12T15:00:00.000000Z",
            "symbol": "CL1",
            "until": "2027-01-12T15:00:05.000000Z",
        }
    ]
    market.play("""
        sell s 1@100 tif=ioc    | ok s, cancelled s 1 unfilled
        wait 4.999999999        | -
        wait 1                  | [09:00:05] xb x xs 2@100, xb x xs 5@100
    """)


def test_at_a_better_price_its_allocation_crosses_ahead_of_those_who_join():
    committed().play("""
        buy bid 9@99
        cross x 14@100 protocol=c sold=12
        buy joins 20@100
        wait 5      | xb x xs 4@100, xs x joins 8@100
        cancel xb   | cancelled xb 10 requested
    """)


@pytest.mark.parametrize(
    ("book", "trades"),
    [
        pytest.param("buy m 4@100", "xb x xs 6@100, xs x m 4@100, xb x xs 10@100", id="larger than the bid"),
        pytest.param("sell m 4@100", "xb x xs 6@100, xb x m 4@100, xb x xs 10@100", id="larger than the offer"),
        pytest.param("buy m 20@100", "xs x m 20@100", id="no larger"),
        pytest.param("buy m 4@101", "xs x m 4@101, xb x xs 16@100", id="outside the market"),
        pytest.param("buy m 30@100 display_qty=10", "xb x xs 4@100, xs x m 10@100, xs x m 6@100", id="shown only"),
    ],
)
def test_at_the_best_price_only_its_excess_volume_is_eligible(book, trades):
    committed().play(f"""
        {book}
        cross x 20@100 protocol=c
        wait 5      | {trades}
    """)


@pytest.mark.parametrize(
    ("meanwhile", "allocated"),
    [
        pytest.param("buy m 1@101 \n cancel m", False, id="a better bid, since cancelled"),
        pytest.param("sell m 1@99 \n cancel m", False, id="a better offer, since cancelled"),
        pytest.param("buy m 1@102 tif=ioc", False, id="a better bid that trades"),
        pytest.param("buy m 1@90 \n replace m price=101 \n cancel m", False, id="a replace"),
        pytest.param("buy m 1@101 tif=ioc", True, id="one that neither rests nor trades"),
        pytest.param("buy m 1@100 \n cancel m", True, id="the same price"),
    ],
)
def test_a_better_price_in_the_five_seconds_forfeits_the_allocation(meanwhile, allocated):
    committed().play(f"""
        sell offer 1@102
        cross x 10@100 protocol=c
        {meanwhile}
        wait 5      | {"xb x xs 4@100, xb x xs 6@100" if allocated else "xb x xs 10@100"}
    """)


def test_without_an_allocation_the_book_comes_first():
    Market(CL={"crosses": {"c": {}}}).play("""
        cross x 10@100 protocol=c
        sell joins 3@100
        wait 5      | xb x joins 3@100, xb x xs 7@100
    """)


def test_one_waits_in_a_contract_and_cannot_be_withdrawn():
    committed(contracts=months("CL", 100, 100)).play("""
        cross x 1@100 protocol=c
        wait 2
        cross y 1@100 protocol=c            | rejected y cross_pending (... waits in this contract for 3 s more)
        buy g 1@99 cross_id=g               | rejected g cross_pending
        cancel xb                           | rejected xb cross_pending
        replace xs price=101                | rejected xs cross_pending
        cross y 1@100 protocol=c symbol=CL2 | ok yb, ok ys, cross in CL2 at 09:00:07
        wait 3                              | xb x xs 1@100
    """)


def test_its_sides_count_toward_their_accounts_limits_while_it_waits():
    committed().play("""
        set_account account=B max_position=5
        cross x 5@100 protocol=c
        sell s 1@105 account=B      | rejected s max_position
    """)


@pytest.mark.parametrize(
    ("event", "result"),
    [
        ("halt product=CL", "ack, cancelled xb 1 halt, cancelled xs 1 halt, CL1 halted operator"),
        ("at 16:00", "cancelled xb 1 expired, cancelled xs 1 expired, CL1 closed"),
        ("set_account account=B state=killed", "... cancelled xb 1 account_killed, cancelled xs 1 account_killed"),
    ],
)
def test_a_halt_a_close_or_a_kill_cancels_it(event, result):
    committed("2027-01-12 15:59:55", hours=HOURS).play(f"""
        cross x 1@100 protocol=c
        {event}     | {result}
        cancel xb   | rejected xb unknown_order
    """)


def test_it_is_cancelled_if_the_limits_have_left_its_price():
    committed(dynamic_percent=10).play("""
        cross x 1@108 protocol=c
        trade 1@95
        wait 5      | cancelled xb 1 dynamic_limit, cancelled xs 1 dynamic_limit
    """)

"""Rule 524's TAS and TAM, and their calendar spreads. T is the TAS book, S the spread."""

import pytest

from tests.rules.table import HOURS, SETTLING, Market, months

TAS = {"kind": "tas", "contracts": ["CL1"]}
UNTIL_SETTLEMENT = {"hours": HOURS | {"close": "13:30"}}


def books(start="2027-01-12 09:00", keys=None, **differentials):
    product = {"hours": HOURS, "settlement_period": SETTLING, "contracts": months("CL", 100, 200)} | (keys or {})
    return Market(start, CL=product, differentials=differentials or {"T": TAS})


def spread(kind="tas"):
    return books(S={"kind": kind, "contracts": ["CL1", "CL2"]})


def test_a_tas_trade_takes_the_settlement_plus_its_differential():
    books().play("""
        buy b 5@-2 symbol=T
        sell s 3@-3 symbol=T account=B                  | ok s, s x b 3@-2
        set_price kind=settlement symbol=CL2 price=90   | ack
        set_price kind=settlement symbol=CL1 price=90   | ack, priced s sell 3 CL1@88, priced b buy 3 CL1@88
        sell t 2@-2 symbol=T
                        | ok t, t x b 2@-2, priced t sell 2 CL1@88, priced b buy 2 CL1@88
    """)


def test_a_priced_event_in_full():
    market = books().play("buy b 3@1 symbol=T session=S \n sell s 3@1 symbol=T account=B")
    head = {"type": "priced", "time": "2027-01-12T15:00:00.000000Z", "session": "S", "account": "A", "seq": 3}
    leg = {"id": "b", "symbol": "CL1", "side": "buy", "price": "-39", "qty": 3, "trade_id": 1, "correction": False}
    assert market.send("set_price kind=settlement symbol=CL1 price=-40")[-1] == head | leg


def test_the_close_prices_what_the_operator_has_not_and_a_later_settlement_changes_no_price():
    books("2027-01-12 13:29").play("""
        trade 1@1 symbol=T
        trade 1@104
        at 16:00        | priced m2 buy 1 CL1@105, priced m1 sell 1 CL1@105, CL1 CL2 closed, T closed -10 to 10
        set_price kind=settlement symbol=CL1 price=90   | ack
    """)


def test_a_trade_takes_the_price_of_its_own_trade_date():
    books("2027-01-12 16:50").play("""
        block old 1@0 symbol=T
        set_price kind=settlement symbol=CL1 price=90   | ack, priced old buy 1 CL1@90, priced old sell 1 CL1@90
        at 17:00
        trade 1@0 symbol=T                              | m2 x m1 1@0
        set_price kind=settlement symbol=CL1 price=91 date=2027-01-12   | ack
        set_price kind=settlement symbol=CL1 price=92   | ack, priced m2 buy 1 CL1@92, priced m1 sell 1 CL1@92
    """)


@pytest.mark.parametrize(
    ("exchange", "book", "ticks"),
    [
        ("NYMEX", TAS, 10),
        ("COMEX", TAS, 10),
        ("CME", TAS, 4),
        ("CBOT", TAS, 4),
        ("NYMEX", TAS | {"kind": "tam"}, 10),
        ("COMEX", TAS | {"max_ticks": 0}, 0),
    ],
)
def test_the_range_of_a_differential(exchange, book, ticks):
    books(keys={"exchange": exchange}, T=book).play(f"""
        buy b 1@{ticks + 1} symbol=T    | rejected b differential_limit ({ticks + 1} is beyond ... ends at {ticks})
        buy b 1@{-ticks - 1} symbol=T   | rejected b differential_limit
        sell s 1@{ticks + 1} symbol=T   | rejected s differential_limit
        block k 1@{-ticks - 1} symbol=T | rejected k differential_limit
        buy b 1@{ticks} symbol=T        | ok b
        sell s 1@{-ticks} symbol=T      | ok s, s x b 1@{ticks}
    """)


@pytest.mark.parametrize(("exchange", "kind"), [("NYMEX", "tas"), ("NYMEX", "tam"), ("CME", "btic"), ("CME", "taco")])
def test_an_order_outside_the_books_pre_open_and_hours_is_a_violation(exchange, kind):
    market = books("2027-01-12 13:30", {"exchange": exchange}, T=TAS | UNTIL_SETTLEMENT | {"kind": kind}).play("""
        buy b 1@0 symbol=T              | rejected b market_closed
        at 16:44:59.999999999
        buy b 1@0 symbol=T              | rejected b market_closed
        buy b 1@99 account=B            | rejected b market_closed
        at 16:45
        buy b 1@0 symbol=T              | ok b
    """)
    assert market.violations() == {"A": 2}


def test_so_is_an_order_after_the_books_expiry_but_not_a_block():
    contracts = {"CL1": {"settlement": 100, "last_trading_day": "2027-01-11"}, "CL2": {"settlement": 100}}
    market = books(keys={"contracts": contracts}).play("""
        buy b 1@0 symbol=T      | rejected b market_closed
        block k 1@0 symbol=T    | rejected k market_closed
        buy b 1@100             | rejected b market_closed
    """)
    assert market.violations() == {"A": 1}


def test_a_fill_counts_toward_the_futures_position_at_once():
    books().play("""
        set_account account=A max_position=5
        block k 3@0 symbol=T
        buy b 1@0 symbol=T
        buy c 2@99      | rejected c max_position (... could reach 6; the limit is 5)
        set_price kind=settlement symbol=CL1 price=100
        buy c 2@99      | rejected c max_position (... could reach 6; the limit is 5)
    """)


def test_until_it_is_priced_a_trade_has_lost_only_its_differential():
    books().play("""
        set_account account=A max_loss=50
        block k 1@5 symbol=T
        trade 1@80
        wait 1          | -
        set_price kind=settlement symbol=CL1 price=81
                        | ack, priced k buy 1 CL1@86, priced k sell 1 CL1@86, A killed max_loss
    """)


def test_a_final_price_may_lie_beyond_the_daily_limit():
    books(keys={"daily_limit": 5}).play("""
        trade 1@3 symbol=T
        set_price kind=settlement symbol=CL1 price=105  | ack, priced m2 buy 1 CL1@108, priced m1 sell 1 CL1@108
    """)


def test_a_tam_trade_takes_the_marker_of_its_name_which_may_be_off_the_tick():
    books(L=TAS | {"kind": "tam", "name": "london"}, G=TAS | {"kind": "tam", "name": "singapore"}).play("""
        trade 1@2 symbol=L
        set_price kind=settlement symbol=CL1 price=90               | ack
        set_price kind=marker symbol=CL1 name=singapore price=95    | ack
        set_price kind=marker symbol=CL1 price=95                   | error (set_price: name is needed: ...)
        at 18:00
        set_price kind=marker symbol=CL1 name=london price=96       | ack
        set_price kind=marker symbol=CL1 name=london price=97.125 date=2027-01-12
                                            | ack, priced m2 buy 1 CL1@99.125, priced m1 sell 1 CL1@99.125
    """)


@pytest.mark.parametrize(("kind", "price"), [("tas", "settlement"), ("tam", "marker")])
@pytest.mark.parametrize(
    ("how", "differential", "near", "far"),
    [("screen", 3, 53, 60), ("screen", 0, 50, 60), ("screen", -3, 50, 63), ("block", 3, 50, 57), ("block", -3, 50, 63)],
)
def test_a_spreads_legs(kind, price, how, differential, near, far):
    market, buyer, seller = spread(kind), *(("m2", "m1") if how == "screen" else ("k", "k"))
    market.play(f"""
        {"trade" if how == "screen" else "block k"} 1@{differential} symbol=S
        set_price kind={price} symbol=CL2 price=60
                        | ack, priced {buyer} sell 1 CL2@{far}, priced {seller} buy 1 CL2@{far}
        set_price kind={price} symbol=CL1 price=50
                        | ack, priced {buyer} buy 1 CL1@{near}, priced {seller} sell 1 CL1@{near}
    """)


def test_a_spread_nets_to_no_position():
    spread().play("""
        set_account account=A max_position=1
        block k 50@0 symbol=S
        buy b 50@0 symbol=S     | ok b
        buy c 1@99              | ok c
        buy d 1@99              | rejected d max_position (... could reach 2; the limit is 1)
    """)

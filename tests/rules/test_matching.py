"""The book: priority, replaces, and each kind of order."""

from tests.rules.table import Market, months


def test_a_match_in_full():
    market = Market(CL={"tick": "0.01"})
    time = "2027-01-12T15:00:00.000000Z"
    seller = {"time": time, "session": "S", "account": "B", "id": "s"}
    buyer = {"time": time, "session": "default", "account": "A", "id": "b"}
    trade = {"symbol": "CL1", "price": "99.50", "qty": 2, "trade_id": 1}
    events = market.send("sell s 5@99.5 session=S account=B") + market.send("buy b 2@100 ref=r")
    assert events == [
        {"type": "accepted", **seller, "seq": 1, "order_id": 1},
        {"type": "accepted", **buyer, "seq": 2, "order_id": 2, "ref": "r"},  # the clock's ack had seq 1
        {"type": "fill", **buyer, "seq": 3, **trade, "side": "buy", "leaves": 0},
        {"type": "fill", **seller, "seq": 2, **trade, "side": "sell", "leaves": 3},
        {"type": "trade", "time": time, **trade},
    ]
    assert market.send("replace s qty=4 session=S") == [
        {"type": "replaced", **seller, "seq": 3, "price": "99.50", "qty": 4, "leaves": 2}
    ]


def test_price_then_time_at_the_resting_price():
    Market().play("""
        sell a 1@102
        sell b 1@101
        sell c 2@101
        sell d 1@104
        buy e 5@103     | ok e, e x b 1@101, e x c 2@101, e x a 1@102
        sell f 2@90     | ok f, f x e 1@103
    """)


def test_prices_may_be_zero_or_negative():
    Market(CL={"tick": "0.01", "contracts": months("CL", "0.50")}).play("""
        buy a 1@-37.63
        buy b 1@0
        buy c 1@-0.01
        sell s 3@-40    | ok s, s x b 1@0.00, s x c 1@-0.01, s x a 1@-37.63
    """)


def test_a_replace_keeps_its_place_unless_it_reprices_or_grows():
    Market().play("""
        buy a 5@99
        buy b 5@99
        buy c 5@99
        buy d 5@99
        replace a qty=6             | replaced a 6@99
        replace b price=98          | replaced b 5@98
        replace b price=99          | replaced b 5@99
        replace c qty=4 price=99    | replaced c 4@99
        sell s 20@99                | ok s, s x c 4@99, s x d 5@99, s x a 6@99, s x b 5@99
    """)


def test_a_replaces_quantity_includes_its_fills():
    Market().play("""
        buy b 10@99
        sell s 4@99
        replace b qty=4     | rejected b bad_qty (a total of 4 is not above the 4 already filled)
        replace b qty=5     | replaced b 5@99
        sell t 9@101
        replace b price=101 | replaced b 5@101, b x t 1@101
    """)


def test_a_failed_replace_leaves_the_order_in_its_place():
    Market(CL={"band": 5}).play("""
        buy a 1@99
        buy b 1@99
        replace a price=120 | rejected a price_band
        sell s 1@99         | ok s, s x a 1@99
    """)


def test_ioc_fok_and_minimum_quantity():
    Market().play("""
        sell a 2@101
        sell b 2@102
        buy c 1@100 tif=ioc     | ok c, cancelled c 1 unfilled
        buy d 5@102 tif=fok     | ok d, cancelled d 5 unfilled
        buy e 9@101 min_qty=3   | ok e, cancelled e 9 unfilled
        buy f 3@102 tif=fok     | ok f, f x a 2@101, f x b 1@102
        buy g 3@102 tif=ioc     | ok g, g x b 1@102, cancelled g 2 unfilled
        sell h 2@101
        buy i 5@101 min_qty=2   | ok i, i x h 2@101
        sell j 1@101            | ok j, j x i 1@101
    """)


def test_a_market_order_trades_within_its_protection_and_rests_there():
    Market(CL={"protection": 2}).play("""
        buy b 1 kind=market     | rejected b no_liquidity
        sell s1 1@101
        sell s2 1@103
        sell s3 1@104
        buy b 4 kind=market     | ok b, b x s1 1@101, b x s2 1@103
        sell m 3 kind=market    | ok m, m x b 2@103
        buy c 1@102             | ok c, c x m 1@101
    """)


def test_protection_is_cut_back_to_a_fixed_limit_but_not_to_a_dynamic_one():
    Market(CL={"protection": 5, "daily_limit": 3}, NG={"protection": 5, "dynamic_percent": 3}).play("""
        sell s 1@101
        buy stop 1 kind=stop stop_price=101
        buy b 2 kind=market             | ok b, b x s 1@101
        sell t 2@100                    | ok t, t x b 1@103, t x stop 1@103
        sell n 1@101 symbol=NG1
        buy c 2 kind=market symbol=NG1  | rejected c dynamic_limit (106 is above the upper limit of 103), NG1 halted ...
    """)


def test_a_stop_is_entered_beyond_the_last_price():
    Market().play("""
        buy a 1 kind=stop stop_price=100    | rejected a bad_price (... the last price: 100 against 100)
        sell a 1 kind=stop stop_price=100   | rejected a bad_price
        trade 1@105
        buy a 1 kind=stop stop_price=104    | rejected a bad_price
        sell a 1 kind=stop stop_price=104   | ok a
        replace a stop_price=105            | rejected a bad_price
        cancel a                            | cancelled a 1 requested
    """)


def test_stops_enter_after_the_order_that_elects_them_nearest_first_then_oldest():
    Market(CL={"protection": 3}).play("""
        buy far 1 kind=stop stop_price=103
        buy old 1@105 kind=stop_limit stop_price=102
        buy new 1 kind=stop stop_price=102
        buy never 1 kind=stop stop_price=106
        trade 1@101     | m2 x m1 1@101
        sell a 1@103
        sell b 9@105
        buy c 2@105     | ok c, c x a 1@103, c x b 1@105, old x b 1@105, new x b 1@105, far x b 1@105
    """)


def test_sell_stops_cascade_and_rest_at_their_limits():
    Market(CL={"protection": 1}).play("""
        sell low 1 kind=stop stop_price=98
        sell high 1 kind=stop stop_price=99
        buy a 1@99
        buy b 1@98
        buy c 1@96
        sell s 1@99     | ok s, s x a 1@99, high x b 1@98
        buy d 1@100     | ok d, d x low 1@97
    """)


def test_a_long_cascade_of_stops_runs_to_its_end():
    market = Market(CL={"protection": 1})
    for step in range(1, 1501):
        market.send(f"sell s{step} 1@{100 + step}")
        market.send(f"buy t{step} 1 kind=stop stop_price={100 + step}")
    prices = [int(event["price"]) for event in market.send("buy b 1@101") if event["type"] == "trade"]
    assert prices == list(range(101, 1601))


def test_each_refill_of_a_display_quantity_goes_to_the_back():
    Market().play("""
        sell ice 5@101 display_qty=2
        sell s 1@101
        buy a 1@101             | ok a, a x ice 1@101
        buy b 3@101             | ok b, b x ice 1@101, b x s 1@101, b x ice 1@101
        buy c 2@101 tif=fok     | ok c, c x ice 1@101, c x ice 1@101
    """)


def test_self_match_prevention():
    Market().play("""
        sell other 1@101 smp_id=y
        sell own 2@101 smp_id=x session=desk account=B
        sell behind 1@101
        buy a 3@101 smp_id=x smp=cancel_incoming    | ok a, a x other 1@101, cancelled a 2 self_match
        buy b 2@101 smp_id=x tif=fok                | ok b, cancelled b 2 unfilled
        buy c 2@101 smp_id=x                        | ok c, cancelled own 2 self_match, c x behind 1@101
        sell d 1@101                                | ok d, d x c 1@101
    """)


def test_an_auction_ignores_self_match_ids():
    Market().play("""
        halt product=CL
        buy b 1@100 smp_id=x
        sell s 1@100 smp_id=x
        resume product=CL   | ack, b x s 1@100, CL1 open
    """)


def test_cancel_all_takes_the_sessions_orders_that_match():
    Market(CL={}, NG={}).play("""
        buy a 1@99
        sell b 1@101
        buy c 1@99 symbol=NG1
        buy d 1@99 account=B
        buy e 1@99 session=other
        cancel_all symbol=CL1 side=buy account=A    | ack, cancelled a 1 requested
        cancel_all account=nobody                   | ack
        cancel_all symbol=XX                        | rejected unknown_symbol
        cancel_all      | ack, cancelled b 1 requested, cancelled c 1 requested, cancelled d 1 requested
    """)

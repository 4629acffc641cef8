"""The trading day: hours, holidays, expiry and settlement."""

import pytest

from tests.rules.table import HOURS, SETTLING, Market

DAILY = {"hours": HOURS}
TEN = {"dynamic_percent": 10}


def expiring(*days):
    return {f"CL{n}": {"settlement": 100, "last_trading_day": f"2027-01-{day}"} for n, day in enumerate(days, 1)}


def test_a_day_goes_closed_pre_open_open_by_auction_and_closed():
    Market("2027-01-12 16:30", CL=DAILY).play("""
        buy b 1@100             | rejected b market_closed (the book is closed)
        at 16:45                | CL1 pre_open
        buy b 2@101
        sell s 1@99             | ok s, CL1 pre_open opening 101
        buy m 1 kind=market     | rejected m market_not_open
        at 17:00                | b x s 1@101, CL1 open
        at 2027-01-13 15:59:59.999999999    | -
        at 16:00                | cancelled b 1 expired, CL1 closed
    """)


@pytest.mark.parametrize(("time", "state"), [("09:00", "open"), ("16:00", "closed"), ("16:50", "pre_open")])
def test_a_start_in_mid_day_sends_no_status(time, state):
    market = Market(f"2027-01-12 {time}", CL=DAILY)
    assert market.first_events == []
    market.play(f"status | CL1 {state}")


def test_the_close_ends_day_orders_and_stops_and_gtc_orders_keep_their_place():
    Market(CL=DAILY).play("""
        buy day 1@99
        buy old 1@99 tif=gtc
        buy stop 1 kind=stop stop_price=110
        buy kept 1 kind=stop stop_price=110 tif=gtc
        at 16:45        | [16:00] cancelled day 1 expired, cancelled stop 1 expired, CL1 closed, [16:45] CL1 pre_open
        buy new 1@99
        at 17:00
        sell s 2@99     | ok s, s x old 1@99, s x new 1@99
        cancel kept     | cancelled kept 1 requested
    """)


def test_the_weekend_runs_from_fridays_close_to_sunday_evening():
    Market("2027-01-15 15:00", CL=DAILY).play("""
        at 2027-01-17 17:00     | [01-15 16:00] CL1 closed, [16:45] CL1 pre_open, [17:00] CL1 open
    """)


def test_a_holiday_is_left_out_with_its_evening_before():
    Market(CL={"hours": HOURS | {"holidays": ["2027-01-13"]}}).play("""
        at 2027-01-13 17:00     | [01-12 16:00] CL1 closed, [16:45] CL1 pre_open, [17:00] CL1 open
    """)


@pytest.mark.parametrize(
    ("friday", "sunday", "close", "open"),
    [("2027-03-12", "2027-03-14", "22:00", "22:00"), ("2027-11-05", "2027-11-07", "21:00", "23:00")],
)
def test_hours_follow_daylight_saving(friday, sunday, close, open):
    events = Market(f"{friday} 15:00", CL=DAILY).send(f"at {sunday} 18:00")
    times = {event["state"]: event["time"][:16] for event in events}
    assert (times["closed"], times["open"]) == (f"{friday}T{close}", f"{sunday}T{open}")


def test_hours_are_in_the_products_own_time_zone():
    """Chicago moves its clocks two weeks before London does."""
    london = {"timezone": "Europe/London", "hours": {"open": "08:00", "close": "16:30"}}
    Market("2027-03-12 09:00", BZ=london).play("""
        at 2027-03-15 12:00     | [03-12 10:30] BZ1 closed, [03:00] BZ1 open, [11:30] BZ1 closed
    """)


def test_a_break_is_a_pre_open_that_keeps_day_orders():
    hours = {"open": "19:00", "close": "13:20", "breaks": [{"start": "07:45", "end": "08:30"}]}
    Market("2027-01-12 07:00", ZC={"hours": hours} | TEN).play("""
        buy b 2@104
        at 07:45        | ZC1 pre_open
        sell s 1@104    | ok s, ZC1 pre_open opening 104
        at 08:30        | b x s 1@104, ZC1 open 94 to 114
        at 13:20        | cancelled b 1 expired, ZC1 closed
    """)


def test_a_contract_closes_for_good_with_its_books_and_the_next_month_leads():
    tas = {"T": {"kind": "tas", "contracts": ["CL1"]}}
    Market(CL=DAILY | TEN | {"contracts": expiring(12, 20, 21)}, differentials=tas).play("""
        buy g 1@99 tif=gtc
        buy t 1@0 tif=gtc symbol=T
        at 16:00                | cancelled g 1 expired, CL1 CL2 CL3 closed, cancelled t 1 expired, T closed -10 to 10
        at 17:00                | [16:45] CL2 CL3 pre_open, [17:00] CL2 CL3 open 90 to 110
        buy b 1@99              | rejected b market_closed (the contract is past its last trading day)
        buy b 1@0 symbol=T      | rejected b market_closed
        block k 1@99            | rejected k market_closed
        buy b 1@111 symbol=CL2  | rejected b dynamic_limit, CL2 CL3 halted dynamic_limit until 17:02
    """)


def test_without_hours_only_an_operator_ends_the_day():
    Market(CL={}, QM={"primary": "CL"}, NG={}).play("""
        buy cl 1@99
        buy qm 1@99 symbol=QM1
        buy ng 1@99 symbol=NG1
        buy gtc 1@99 tif=gtc
        at 2027-01-16 12:00     | -
        new_day product=CL      | ack, cancelled cl 1 expired, cancelled qm 1 expired
        new_day                 | ack, cancelled ng 1 expired
        sell s 1@99             | ok s, s x gtc 1@99
    """)


def test_without_hours_the_trade_date_is_the_calendar_date_in_the_products_time_zone():
    marker = {"M": {"kind": "tam", "contracts": ["CL1"]}}
    Market("2027-01-12 17:59:59", CL={"timezone": "Europe/London"}, differentials=marker).play("""
        block old 1@0 symbol=M
        at 18:00
        block new 1@0 symbol=M
        set_price kind=marker symbol=CL1 price=90 date=2027-01-13
                | ack, priced new buy 1 CL1@90, priced new sell 1 CL1@90
    """)


def test_without_hours_a_contract_expires_at_midnight():
    Market(CL={"contracts": expiring(12)}).play("""
        buy b 1@99 tif=gtc
        at 23:59:59.999999999   | -
        at 2027-01-13 00:00     | cancelled b 1 expired, CL1 closed
    """)


@pytest.mark.parametrize(
    ("prior", "trades", "settlement"),
    [
        pytest.param(100, {}, 100, id="no trade: the prior settlement"),
        pytest.param(100, {"13:27:59.999999999": "1@90", "13:30": "1@95"}, 95, id="none in the period: the last"),
        pytest.param(100, {"13:28": "3@100", "13:29": "1@109", "14:00": "9@50"}, 102, id="volume-weighted"),
        pytest.param(100, {"13:28": "1@100", "13:29:59.999999999": "1@101"}, 101, id="a half goes up"),
        pytest.param(100, {"13:28": "1@101", "13:29": "1@100"}, 101, id="a half goes up, from above"),
        pytest.param(-5, {"13:28": "1@-7", "13:29": "1@-8"}, -7, id="a negative half goes up"),
    ],
)
def test_the_settlement_when_the_operator_gives_none(prior, trades, settlement):
    keys = {"settlement_period": SETTLING, "daily_limit": 60, "contracts": {"CL1": {"settlement": prior}}}
    market = Market(CL=DAILY | keys)
    for time, terms in trades.items():
        market.play(f"at {time} \n trade {terms}")
    market.play(f"at 16:00 | CL1 closed {settlement - 60} to {settlement + 60}")


def test_a_block_is_no_part_of_the_settlement():
    Market("2027-01-12 13:29", CL=DAILY | TEN | {"settlement_period": SETTLING}).play("""
        block k 50@200
        at 17:00        | ... CL1 open 90 to 110
    """)


@pytest.mark.parametrize("time", ["09:00", "16:00", "16:59:59"])
def test_the_operators_settlement_sets_the_next_days_variant_until_the_open(time):
    Market(CL=DAILY | TEN).play(f"""
        trade 1@105
        at {time}
        set_price kind=settlement symbol=CL1 price=200
        at 17:00        | ...CL1 open 180 to 220
        set_price kind=settlement symbol=CL1 price=300
        status          | CL1 open 180 to 220
    """)


def test_a_settlement_is_on_the_tick():
    Market().play("set_price kind=settlement symbol=CL1 price=99.5 | rejected bad_price")


def test_what_falls_due_comes_before_the_command_and_keeps_its_own_time():
    market = Market(CL=DAILY | TEN).play("buy x 1@111 | rejected x dynamic_limit, CL1 halted ...")
    market.play("at 09:02 | CL1 open 90 to 110 \n buy b 1@99")
    events = market.send("buy c 1@99 time=2027-01-12T16:00:00-06:00")
    assert [(event["type"], event["time"][11:16]) for event in events] == [
        ("cancelled", "22:00"),
        ("status", "22:00"),
        ("rejected", "22:00"),
    ]


def test_an_expired_month_stops_counting_toward_positions_and_from_the_next_day_toward_loss():
    accounts = {"A": {"max_position": 2, "max_loss": 100}, "*": {}}
    Market(CL=DAILY | {"contracts": expiring(12, 20)}, accounts=accounts).play("""
        block k 2@100
        trade 1@96
        buy b 1@90 symbol=CL2   | rejected b max_position
        at 2027-01-12 17:00
        block j 2@103 symbol=CL2
        at 17:00:05             | -
        buy b 1@90 symbol=CL2   | rejected b max_position
        sell s 1@110 symbol=CL2 | ok s
    """)

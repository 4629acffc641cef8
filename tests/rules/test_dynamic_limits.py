"""Rule 589.C: the rolling window, what triggers, and how far and how long a halt reaches."""

import pytest

from tests.rules.table import HOURS, SETTLING, Market, months

TEN = {"dynamic_percent": 10}


def group(start="2027-01-12 09:00", **keys):
    """CL's two months with an associated future, an option and a TAS book; and BZ, which is a stranger to them."""
    return Market(
        start,
        CL=TEN | {"contracts": months("CL", 100, 100)} | keys,
        QM={"primary": "CL"},
        LO={"primary": "CL", "option": True},
        BZ=TEN,
        differentials={"T": {"kind": "tas", "contracts": ["CL1"]}},
    )


@pytest.mark.parametrize(
    ("settlement", "limits"),
    [("41.28", "38.40 to 44.16"), ("-37.63", "-40.26 to -35.00"), ("0.10", "0.09 to 0.11"), ("0", "-0.01 to 0.01")],
)
def test_the_variant_is_a_share_of_the_settlement_rounded_down(settlement, limits):
    Market(CL={"tick": "0.01", "dynamic_percent": 7, "contracts": months("CL", settlement)}).play(
        f"status | CL1 open {limits}"
    )


def test_the_window_rolls_to_the_nanosecond():
    Market(CL={"tick": "0.01", "dynamic_percent": 7, "contracts": months("CL", "41.28")}).play("""
        at 09:10
        trade 1@39.00
        status                  | CL1 open 38.40 to 41.88
        at 09:59:59.999999999
        status                  | CL1 open 38.40 to 41.88
        at 10:00                | -
        status                  | CL1 open 36.12 to 41.88
    """)


def test_a_bid_or_offer_counts_while_it_rests_and_for_an_hour_after():
    Market(CL=TEN).play("""
        buy b 1@104
        sell s 1@106
        status                  | CL1 open 94 to 110
        at 11:00
        cancel b
        cancel s
        at 11:30
        trade 1@100
        at 11:59:59.999999999
        status                  | CL1 open 94 to 110
        at 12:00
        status                  | CL1 open 90 to 110
        sell s 1@95
        replace s price=103
        status                  | CL1 open 90 to 105
    """)


def test_what_never_rested_does_not_count():
    Market(CL=TEN, differentials={"T": {"kind": "tas", "contracts": ["CL1"]}}).play("""
        buy a 1@109 tif=ioc
        sell s 1@101
        buy b 1@108                                 | ok b, b x s 1@101
        buy c 1@150 kind=stop_limit stop_price=140  | ok c
        block k 1@50
        trade 1@-10 symbol=T
        status                                      | CL1 open 91 to 110
    """)


def test_without_a_trade_the_reference_price_counts_so_a_stub_quote_cannot_switch_the_limits_off():
    Market(CL=TEN).play("""
        buy b 1@1
        sell s 1@500
        at 12:00
        status          | CL1 open 90 to 110
        buy c 1@105
        status          | CL1 open 95 to 115
    """)


def test_each_month_has_its_own_window():
    group().play("""
        trade 1@108
        status          | CL1 open 98 to 110
        status CL2      | CL2 open 90 to 110
        status QM1      | QM1 open 90 to 110
        status LO1      | LO1 open
    """)


def test_what_is_no_triggering_event():
    Market(CL=TEN).play("""
        buy far 1@1                 | ok far
        sell high 1@900             | ok high
        buy ioc 1@200 tif=ioc       | ok ioc, cancelled ioc 1 unfilled
        sell s 1@105
        buy fok 2@200 tif=fok       | ok fok, cancelled fok 2 unfilled
        buy inside 1@200            | ok inside, inside x s 1@105
        buy at 1@110                | ok at
        cancel at
        sell low 1@100              | ok low
    """)


@pytest.mark.parametrize(
    ("order", "text"),
    [
        ("buy x 3@111", "111 is above the upper limit of 110"),  # the rest of it would be bid there
        ("buy x 3@112 tif=ioc", "112 is above the upper limit of 110"),  # would trade there
        ("sell x 3@89", "89 is below the lower limit of 90"),
        ("sell x 3@88 tif=fok", "88 is below the lower limit of 90"),
    ],
)
def test_an_order_through_a_limit_is_rejected_whole_and_halts(order, text):
    Market(CL=TEN).play(f"""
        sell s1 2@105
        sell s2 1@112
        buy b1 2@95
        buy b2 1@88
        {order}     | rejected x dynamic_limit ({text}), CL1 halted dynamic_limit until 09:02
        cancel s1   | cancelled s1 2 requested
        cancel b1   | cancelled b1 2 requested
    """)


def test_a_replace_triggers_and_the_old_order_stands():
    Market(CL=TEN).play("""
        buy b 1@99
        replace b price=111     | rejected b dynamic_limit, CL1 halted dynamic_limit until 09:02
        sell s 1@99             | ok s, CL1 halted dynamic_limit until 09:02 opening 99
    """)


def test_an_elected_stop_that_triggers_rests_for_the_auction():
    Market(CL=TEN).play("""
        buy stop 2@115 kind=stop_limit stop_price=105
        sell near 1@106
        sell far 1@114
        trade 1@105     | m2 x m1 1@105, CL1 halted dynamic_limit until 09:02 opening 114
        at 09:02        | stop x near 1@114, stop x far 1@114, CL1 open 104 to 124
    """)


def test_an_account_that_has_used_its_triggers_halts_nothing_more_that_day():
    Market(CL=TEN, accounts={"*": {"max_triggers": 1}}).play("""
        buy b 1@111             | rejected b dynamic_limit, CL1 halted dynamic_limit until 09:02
        at 09:02                | CL1 open 90 to 110
        buy b 1@111             | rejected b trigger_limit (... halt number 2 today; the limit is 1)
        buy stop 1@115 kind=stop_limit stop_price=101
        trade 1@101             | m2 x m1 1@101, cancelled stop 1 trigger_limit
        buy b 1@111 account=B   | rejected b dynamic_limit, CL1 halted dynamic_limit until 09:04
        new_day
        buy b 1@120             | rejected b dynamic_limit, CL1 halted dynamic_limit until 09:04
    """)


def test_the_lead_month_halts_its_whole_group_for_two_minutes():
    group().play("""
        sell s 1@89             | rejected s dynamic_limit, CL1 CL2 QM1 LO1 halted dynamic_limit until 09:02,
                                | T halted dynamic_limit until 09:02 -10 to 10
        status BZ1              | BZ1 open 90 to 110
        at 09:01:59.999999999   | -
        at 09:30                | [09:02] CL1 CL2 QM1 open 90 to 110, LO1 open, T open -10 to 10
    """)


@pytest.mark.parametrize("symbol", ["CL2", "QM1"])
def test_any_other_month_halts_alone(symbol):
    group().play(f"""
        buy b 1@111 symbol={symbol} | rejected b dynamic_limit, {symbol} halted dynamic_limit until 09:02
        at 09:02                    | {symbol} open 90 to 110
    """)


def test_a_book_in_its_pre_open_or_closed_keeps_to_its_schedule():
    late = {"primary": "CL", "hours": {"pre_open": "08:30", "open": "09:01", "close": "15:00"}}
    shut = {"primary": "CL", "hours": {"open": "10:00", "close": "15:00"}}
    Market(CL=TEN, QM=late, MCL=shut).play("""
        buy b 1@111     | rejected b dynamic_limit, CL1 halted dynamic_limit until 09:02
        at 09:02        | [09:01] QM1 open 90 to 110, [09:02] CL1 open 90 to 110
    """)


@pytest.mark.parametrize("symbol", ["CL1", "CL2", "QM1"])
@pytest.mark.parametrize(
    ("time", "until"),
    [
        ("13:27:59.999999999", "13:29:59.999999999"),
        ("13:28", "13:28:05"),
        ("13:29:59.999999999", "13:30:04.999999999"),
        ("13:30", "13:32"),
        ("15:57:59.999999999", "15:59:59.999999999"),
        ("15:58", "15:58:05"),
    ],
)
def test_a_halt_lasts_five_seconds_in_the_settlement_period_and_before_the_close(symbol, time, until):
    market = group(f"2027-01-12 {time}", hours=HOURS, settlement_period=SETTLING)
    market.send(f"buy b 1@111 symbol={symbol}")
    market.play(f"status {symbol} | {symbol} halted dynamic_limit until {until}")


def test_of_two_overlapping_halts_the_later_end_holds():
    Market(CL=TEN | {"contracts": months("CL", 100, 100), "settlement_period": SETTLING}).play("""
        buy b 1@111 symbol=CL2  | rejected b dynamic_limit, CL2 halted dynamic_limit until 09:02
        at 09:01
        buy b 1@111             | rejected b dynamic_limit, CL1 CL2 halted dynamic_limit until 09:03
        at 13:27:30             | [09:03] CL1 CL2 open 90 to 110
        buy b 1@111 symbol=CL2  | rejected b dynamic_limit, CL2 halted dynamic_limit until 13:29:30
        at 13:28
        buy b 1@111             | rejected b dynamic_limit, CL1 halted dynamic_limit until 13:28:05
        at 13:30                | [13:28:05] CL1 open 90 to 110, [13:29:30] CL2 open 90 to 110
    """)


def test_the_close_ends_a_halt_without_an_auction():
    Market("2027-01-12 15:59:55", CL=TEN | {"hours": HOURS}).play("""
        buy x 1@111     | rejected x dynamic_limit, CL1 halted dynamic_limit until 16:00
        buy b 1@100
        sell s 1@100
        at 17:00        | [16:00] cancelled b 1 expired, cancelled s 1 expired, CL1 closed, [16:45] CL1 pre_open,
                        | [17:00] CL1 open 90 to 110
    """)


def test_the_window_restarts_at_the_reopening():
    Market(CL=TEN).play("""
        trade 1@92
        buy x 1@103     | rejected x dynamic_limit, CL1 halted dynamic_limit until 09:02
        buy gone 1@150
        cancel gone
        buy b 1@120
        sell s 1@120
        at 09:02        | b x s 1@120, CL1 open 110 to 130
        buy x 1@131     | rejected x dynamic_limit, CL1 halted dynamic_limit until 09:04
        buy b 1@140
        at 09:04        | CL1 open 130 to 150
    """)


def test_an_operator_changes_the_percentage_at_once_and_for_good():
    group().play("""
        trade 1@95
        set_dynamic_limits product=CL percent=20    | ack, CL1 open 80 to 115, CL2 QM1 open 80 to 120
        status BZ1                                  | BZ1 open 90 to 110
        new_day
        status                                      | CL1 open 76 to 114
    """)


def test_an_associated_future_may_have_its_own_percentage():
    Market(CL=TEN, QM={"primary": "CL", "dynamic_percent": 5}).play("""
        status QM1                                  | QM1 open 95 to 105
        set_dynamic_limits product=QM percent=6     | ack, QM1 open 94 to 106
        set_dynamic_limits product=CL percent=15    | ack, CL1 QM1 open 85 to 115
    """)


def test_an_operators_variant_lasts_until_the_day_ends_or_the_percentage_changes():
    Market(CL=TEN | {"contracts": months("CL", 100, 100)}).play("""
        set_dynamic_limits symbol=CL2 variant=3     | ack, CL2 open 97 to 103
        new_day                                     | ack, CL2 open 90 to 110
        set_dynamic_limits symbol=CL2 variant=3     | ack, CL2 open 97 to 103
        set_dynamic_limits product=CL percent=20    | ack, CL1 CL2 open 80 to 120
    """)

"""Rule 589.A and B's special limits, and daily limits."""

import pytest

from tests.rules.table import HOURS, Market, months

LEVELS = {"special_limits": [5, 10, 15, 20]}
METAL = LEVELS | {"exchange": "COMEX", "metals": True, "hours": HOURS}
SETTLING = {"settlement_period": {"start": "12:29", "end": "12:30"}}


def group():
    """Two months, an associated future with its own distances, and an option."""
    return Market(
        GC=LEVELS | {"contracts": months("GC", 100, 200)},
        MGC={"primary": "GC", "special_limits": [6, 12, 18, 24]},
        OG={"primary": "GC", "option": True},
    )


def metal(time, **keys):
    return Market(f"2027-01-12 {time}", GC=METAL | SETTLING | keys)


def test_each_month_starts_the_day_at_the_first_level_around_its_own_settlement():
    group().play("""
        status                  | GC1 open 95 to 105
        status GC2              | GC2 open 195 to 205
        buy b 1@106             | rejected b price_limit (106 is beyond the price limit of 105)
        sell s 1@94             | rejected s price_limit (94 is beyond the price limit of 95)
        buy low 1@50            | ok low
        sell high 1@150         | ok high
        replace low price=106   | rejected low price_limit
        halt product=GC
        buy b 1@106             | rejected b price_limit
    """)


def test_special_limits_around_a_negative_settlement():
    Market(CL=LEVELS | {"contracts": months("CL", -2)}).play("""
        sell s 1@-8     | rejected s price_limit
        sell s 1@-7     | ok s, CL1 open -7 to 3 monitored until 09:02
    """)


@pytest.mark.parametrize("order", ["buy a 2@105", "sell a 2@95"])
def test_a_lead_month_still_at_its_limit_after_monitoring_halts_the_group_which_reopens_wider(order):
    group().play(f"""
        {order}                 | ok a, GC1 open 95 to 105 monitored until 09:02
        at 09:01:59.999999999   | -
        at 09:02                | GC1 halted special_limit until 09:04 95 to 105,
                                | GC2 halted special_limit until 09:04 195 to 205,
                                | MGC1 halted special_limit until 09:04 94 to 106, OG1 halted special_limit until 09:04
        at 09:04                | GC1 open 90 to 110, GC2 open 190 to 210, MGC1 open 88 to 112, OG1 open
    """)


def test_trading_goes_on_while_monitored_and_a_month_that_has_left_its_limit_widens_without_a_halt():
    group().play("""
        buy b 1@105
        sell s 1@105    | ok s, s x b 1@105
        at 09:02        | GC1 open 90 to 110, GC2 open 190 to 210, MGC1 open 88 to 112
    """)


def test_only_the_end_of_the_period_and_the_same_limit_count():
    Market(GC=LEVELS).play("""
        buy b 1@105
        cancel b
        at 09:01:59
        buy b 1@105     | ok b
        at 09:02        | GC1 halted special_limit until 09:04 95 to 105
        cancel b
        at 09:04        | GC1 open 90 to 110
        buy b 1@110
        cancel b
        sell s 1@90     | ok s
        at 09:06        | GC1 open 85 to 115
    """)


def test_a_trade_at_the_limit_or_a_bid_there_in_another_month_triggers_nothing():
    group().play("""
        trade 1@105                 | m2 x m1 1@105
        buy b 1@205 symbol=GC2      | ok b
        buy c 1@106 symbol=MGC1     | ok c
        at 10:00                    | -
    """)


def test_after_the_fourth_event_there_are_no_limits_until_the_next_day():
    Market(GC=LEVELS).play("""
        buy b 1@105
        at 09:04            | [09:02] GC1 halted ..., [09:04] GC1 open 90 to 110
        replace b price=110
        at 09:08            | [09:06] GC1 halted ..., [09:08] GC1 open 85 to 115
        replace b price=115
        at 09:12            | [09:10] GC1 halted ..., [09:12] GC1 open 80 to 120
        replace b price=120
        at 09:16            | [09:14] GC1 halted ..., [09:16] GC1 open
        replace b price=999 | replaced b 1@999
        new_day             | ack, cancelled b 1 expired, GC1 open 95 to 105
    """)


def test_the_reopening_auction_keeps_within_the_next_level():
    Market(GC=LEVELS | {"protection": 50}).play("""
        buy stop 5 kind=stop stop_price=105
        buy b 1@105
        at 09:02
        sell s 1@105
        sell far 9@111
        at 09:04        | stop x s 1@110, GC1 open 90 to 110 monitored until 09:06
    """)


def test_a_period_that_ends_in_another_halt_is_decided_at_the_reopening():
    Market(GC=LEVELS).play("""
        buy b 1@105
        halt product=GC
        at 09:10            | [09:02] GC1 halted operator 95 to 105
        resume product=GC   | ack, GC1 open 95 to 105, GC1 halted special_limit until 09:12 95 to 105
        at 09:12            | GC1 open 90 to 110
        replace b price=110
        halt product=GC
        at 09:20
        cancel b
        resume product=GC   | ack, GC1 open 90 to 110, GC1 open 85 to 115
    """)


def test_new_limits_cancel_the_resting_orders_that_they_would_refuse():
    Market(GC=LEVELS | {"hours": HOURS}).play("""
        buy far 1@104 tif=gtc
        buy near 1@102 tif=gtc
        set_product product=GC special_limits=[3,6,9,12]    | ack, cancelled far 1 price_limit
        set_price kind=settlement symbol=GC1 price=98
        at 16:00                                            | GC1 closed 95 to 101
        at 16:45                                            | cancelled near 1 price_limit, GC1 pre_open 95 to 101
    """)


def test_a_new_day_cancels_the_orders_beyond_its_limits():
    Market(GC=LEVELS).play("""
        sell s 1@99 tif=gtc
        set_price kind=settlement symbol=GC1 price=110
        new_day     | ack, cancelled s 1 price_limit
        status      | GC1 open 105 to 115
    """)


@pytest.mark.parametrize(
    ("time", "limits"),
    [("12 09:00", " 95 to 105"), ("12 18:00", ""), ("15 09:00", ""), ("18 09:00", " 95 to 105")],
)
def test_a_metals_month_has_no_limits_from_first_position_through_last_delivery(time, limits):
    days = {"settlement": 100, "first_position_day": "2027-01-13", "last_delivery_day": "2027-01-15"}
    Market(
        f"2027-01-{time}", GC=METAL | {"contracts": {"GC1": days}}, CL=LEVELS | {"contracts": {"CL1": days}}
    ).play(f"""
        status      | GC1 open{limits}
        status CL1  | CL1 open 95 to 105
    """)


def test_metals_monitoring_waits_for_the_end_of_the_settlement_period():
    metal("12:25").play("""
        buy b 1@105     | ok b
        at 12:32        | [12:30] GC1 open 95 to 105 monitored until 12:32, [12:32] GC1 halted special_limit ...
    """)


def test_a_metals_halt_waits_for_the_end_of_the_settlement_period():
    metal("12:23").play("""
        buy b 1@105
        at 12:29:59     | [12:25] GC1 open 95 to 105
        at 12:30        | GC1 halted special_limit until 12:32 95 to 105
    """)


def test_a_metals_widening_waits_for_the_end_of_the_settlement_period():
    metal("12:24").play("""
        buy b 1@105
        cancel b
        at 12:30        | [12:26] GC1 open 95 to 105, [12:30] GC1 open 90 to 110
    """)


def test_a_metals_halt_that_ends_in_the_quiet_minutes_reopens_at_the_old_level():
    metal("12:22").play("""
        buy b 1@105
        at 12:24        | GC1 halted special_limit until 12:26 95 to 105
        at 12:30        | [12:26] GC1 open 95 to 105, [12:30] GC1 open 90 to 110
    """)


@pytest.mark.parametrize(("time", "events"), [("15:53", "[15:55] GC1 open 95 to 105"), ("15:55", "-")])
def test_in_a_metals_last_five_minutes_nothing_begins(time, events):
    metal(time).play(f"""
        buy b 1@105
        at 15:59:59     | {events}
        at 17:00        | [16:00] cancelled b 1 expired, GC1 closed ..., [17:00] GC1 open 95 to 105
    """)


def test_other_products_have_no_quiet_minutes():
    metal("12:25", metals=False).play("buy b 1@105 | ok b, GC1 open 95 to 105 monitored until 12:27")


def test_a_daily_limit_never_halts_or_widens():
    Market(ZC={"daily_limit": 4}).play("""
        buy b 1@105     | rejected b price_limit (105 is beyond the price limit of 104)
        sell s 1@95     | rejected s price_limit
        buy b 2@104     | ok b
        at 15:00        | -
        sell s 1@96     | ok s, s x b 1@104
        new_day
        status          | ZC1 open 100 to 108
    """)


def test_a_status_shows_the_tightest_limits_in_force():
    Market(CL=LEVELS | {"daily_limit": 4, "dynamic_percent": 5}).play("""
        trade 1@103
        status          | CL1 open 98 to 104
    """)

"""Books that change at one instant do so together: none sees another half changed."""

from tests.rules.table import HOURS, Market, months

LEVELS = {"special_limits": [5, 10, 15, 20], "contracts": months("GC", 100, 100)}


def test_a_spread_is_not_killed_for_the_leg_that_opens_first():
    market = Market(
        "2027-01-12 16:50",
        CL={"hours": HOURS, "contracts": months("CL", 100, 100)},
        accounts={"A": {"max_loss": 150}, "B": {}, "M": {}},
    )
    market.play("""
        block k 10@100
        block k 10@100 symbol=CL2 buyer=B seller=A
        buy a 1@90
        sell m 1@90 account=M
        buy n 1@90 symbol=CL2 account=M
        sell o 1@90 symbol=CL2 account=M
        at 17:00:05
        buy b 1@80      | ok b
    """)


def test_an_opening_auctions_fill_kills_at_that_instant():
    market = Market("2027-01-12 16:50", CL={"hours": HOURS}, accounts={"A": {"max_loss": 150}, "B": {}})
    market.play("""
        block k 10@100
        buy a 1@90
        sell b 1@90 account=B
        at 17:00        | a x b 1@90, CL1 open, A killed max_loss
    """)


def test_the_lead_months_close_does_not_narrow_the_limits_of_a_month_that_is_still_trading():
    for hours, ending in (({"hours": HOURS}, "at 17:00"), ({}, "new_day")):
        Market(GC=LEVELS | hours).play(f"""
            buy b 1@105
            cancel b
            wait 120
            trade 1@109 symbol=GC2
            buy g 1@108 symbol=GC2 tif=gtc
            {ending}
            cancel g        | cancelled g 1 requested
        """)


def test_a_halt_decided_as_a_break_ends_takes_in_every_month():
    hours = HOURS | {"breaks": [{"start": "09:01", "end": "09:30"}]}
    Market(GC=LEVELS | {"hours": hours}).play("""
        buy b 1@105
        at 09:30
        status GC2      | GC2 halted special_limit until 09:32 95 to 105
    """)


def test_an_operators_halt_holds_at_an_open_that_has_no_pre_open():
    Market(CL={"hours": {"open": "08:30", "close": "15:00"}}).play("""
        halt product=CL
        at 2027-01-13 08:30     | [01-12 15:00] CL1 closed, [08:30] CL1 halted operator
    """)


def test_the_days_loss_stands_after_the_close():
    Market(CL={"hours": HOURS}, accounts={"A": {"max_loss": 150}, "B": {}}).play("""
        block k 10@101
        at 16:10
        block k 10@101      | ..., A killed max_loss
    """)

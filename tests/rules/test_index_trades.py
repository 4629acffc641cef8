"""Rule 524's BTIC and TACO, and blocks. I is the BTIC book, O the TACO book."""

import pytest

from tests.rules.table import HOURS, Market

BTIC = {"kind": "btic", "contracts": ["ES1"], "tick": "0.05"}
TACO = BTIC | {"kind": "taco"}
TAS = {"kind": "tas", "contracts": ["ES1"]}


def index(start="2027-01-12 09:00", holidays=(), **differentials):
    """Its future's last trading day is Friday the 22nd."""
    month = {"ES1": {"settlement": 100, "last_trading_day": "2027-01-22"}}
    product = {"exchange": "CME", "daily_limit": 7, "hours": HOURS | {"holidays": holidays}, "contracts": month}
    return Market(start, ES=product, differentials=differentials or {"I": BTIC, "O": TACO, "T": TAS})


def test_a_btic_trade_takes_the_index_close_plus_its_basis():
    index().play("""
        buy b 1@0.02 symbol=I   | rejected b bad_price (0.02 is not a multiple of the tick, 0.05)
        trade 2@-25.35 symbol=I
        set_price kind=settlement symbol=ES1 price=99       | ack
        set_price kind=opening_quote symbol=ES1 price=99    | ack
        set_price kind=index_close symbol=ES1 price=101.17  | ack, priced m2 buy 2 ES1@75.82, priced m1 sell 2 ES1@75.82
    """)


def test_a_basis_has_a_range_only_if_one_is_set():
    index(I=BTIC | {"max_ticks": 20}).play("""
        buy b 1@1.05 symbol=I   | rejected b differential_limit
        buy b 1@1 symbol=I      | ok b
    """)


def test_each_named_index_prices_its_own_book():
    index(L=BTIC | {"name": "london"}, N=BTIC | {"name": "new_york"}).play("""
        block l 1@1 symbol=L
        block n 1@2 symbol=N
        set_price kind=index_close symbol=ES1 name=new_york price=90
                        | ack, priced n buy 1 ES1@92, priced n sell 1 ES1@92
    """)


@pytest.mark.parametrize(
    ("traded", "holidays", "deadline"),
    [("12", [], "13"), ("15", [], "18"), ("15", ["2027-01-18"], "19")],
    ids=["next day", "weekend", "holiday"],
)
def test_a_corrected_close_reprices_until_four_on_the_next_business_day(traded, holidays, deadline):
    index(f"2027-01-{traded} 09:00", holidays).play(f"""
        block k 1@1 symbol=I
        set_price kind=index_close symbol=ES1 price=100
        at 2027-01-{deadline} 15:59:59.999999999
        set_price kind=index_close symbol=ES1 price=100.5 correction=true
                | ack, priced k buy 1 ES1@101.5 corrected, priced k sell 1 ES1@101.5 corrected
        at 16:00
        set_price kind=index_close symbol=ES1 price=99 correction=true      | rejected not_permitted
    """)


def test_a_correction_is_for_its_date_or_else_the_latest_close():
    index().play("""
        set_price kind=index_close symbol=ES1 price=90 correction=true      | rejected not_permitted
        block old 1@0 symbol=I
        set_price kind=index_close symbol=ES1 price=100
        at 2027-01-13 15:00
        block new 1@0 symbol=I
        set_price kind=index_close symbol=ES1 price=102
        set_price kind=index_close symbol=ES1 price=103 correction=true
                | ack, priced new buy 1 ES1@103 corrected, priced new sell 1 ES1@103 corrected
        set_price kind=index_close symbol=ES1 price=101 correction=true date=2027-01-12
                | ack, priced old buy 1 ES1@101 corrected, priced old sell 1 ES1@101 corrected
    """)


def test_a_correction_moves_the_loss():
    index().play("""
        set_account account=A max_loss=10
        block k 1@0 symbol=I
        set_price kind=index_close symbol=ES1 price=101
                        | ack, priced k buy ..., priced k sell 1 ES1@101
        set_price kind=index_close symbol=ES1 price=101.01 correction=true  | ack, ..., A killed max_loss
    """)


def test_a_taco_trade_takes_the_next_quotation_set_after_it():
    index().play("""
        set_price kind=opening_quote symbol=ES1 price=99
        trade 1@0.15 symbol=O   | m2 x m1 1@0.15
        at 2027-01-13 08:30
        set_price kind=opening_quote symbol=ES1 price=120.01
                                | ack, priced m2 buy 1 ES1@120.16, priced m1 sell 1 ES1@120.16
    """)


def test_a_disruption_cancels_taco_orders_and_busts_the_trades_that_wait():
    index().play("""
        set_account account=A max_position=10
        block done 2@0 symbol=O
        set_price kind=opening_quote symbol=ES1 price=100
        block waits 3@0 symbol=O
        block btic 1@0 symbol=I
        buy o 1@0 symbol=O tif=gtc
        buy i 1@0 symbol=I
        declare_disruption symbol=ES1   | ack, cancelled o 1 disruption, busted waits, busted waits
        buy b 7@99                      | rejected b max_position (... could reach 11; the limit is 10)
        set_price kind=opening_quote symbol=ES1 price=100   | ack
    """)


@pytest.mark.parametrize("kind", ["block", "efp", "efr"])
def test_a_block_meets_account_limits_but_not_the_book_its_state_or_its_hours(kind):
    index().play(f"""
        set_account account=B max_order_qty=5
        buy stop 1 kind=stop stop_price=101
        sell s 1@101
        block k 6@150 kind={kind}           | rejected k max_order_qty
        block k 5@150 kind={kind}           | ok k, ok k, k x k 5@150
        halt product=ES
        block k 5@2 kind={kind} symbol=T    | ok k, ok k, k x k 5@2
        at 16:00
        block k 1@2 kind={kind} symbol=T    | ok k, ok k, k x k 1@2, priced k buy 1 ES1@102, priced k sell 1 ES1@102
    """)


def test_reports_that_a_book_does_not_take():
    index(I=BTIC, O=TACO, T=TAS | {"blocks": False}).play("""
        block k 1@0 symbol=T            | rejected k not_permitted (this book takes no blocks, EFPs or EFRs)
        block k 1@0 symbol=T kind=efp   | rejected k not_permitted
        block k 1@0 symbol=I kind=efp   | rejected k not_permitted (BTIC and TACO take no EFP or EFR)
        block k 1@0 symbol=O kind=efr   | rejected k not_permitted
    """)


def test_no_btic_block_on_the_last_trading_day():
    index("2027-01-21 16:59:59").play("""
        block k 1@0 symbol=I    | ok k, ok k, k x k 1@0.00
        at 17:00
        block k 1@0 symbol=I    | rejected k not_permitted
        trade 1@0 symbol=I      | m2 x m1 1@0.00
    """)


def test_no_taco_block_that_would_take_the_last_days_quotation():
    index("2027-01-21 08:29:59").play("""
        block k 1@0 symbol=O    | ok k, ok k, k x k 1@0.00
        at 08:30
        block k 1@0 symbol=O    | rejected k not_permitted
        trade 1@0 symbol=O      | m2 x m1 1@0.00
    """)

"""Numbers that cannot be held exactly, and lines that are no command. None wraps, rounds or changes anything."""

import pytest

from tests.rules.table import Market

BAD_QTYS = ["0", "-1", "1.5", "1000000001", "4294967297", "18446744073709551617", "9" * 400, "1e3", "1e999999"]
BAD_QTYS += ["0.99999999999999999999", '"NaN"', '""', '"1.5"', '"-1"', '"1000000001"', "true", "[1]"]
BAD_PRICES = ['"NaN"', '"Infinity"', '"-inf"', '"1e2"', "1e2", "1e999999", "1e-999999", '"0x64"', '"1,000"', '""']
BAD_PRICES += ['"100.0000000001"', "100.00000000000000001", '"1000000000"', '"18446744073.709551716"', "9" * 400]
BAD_PRICES += ['"-9223372036.854775808"', '"40000000.01"', '"\\u0661\\u0660\\u0660"', "true", "{}"]
ORDER = '"type": "order", "id": "x", "account": "A", "symbol": "CL1", "side": "buy"'
SIDES = '"buy": {"id": "b", "account": "A", "qty": 1}, "sell": {"id": "s", "account": "B", "qty": QTY}'
REQUESTS = [
    f'{{{ORDER}, "qty": QTY, "price": PRICE}}',
    f'{{{ORDER}, "qty": 9, "min_qty": QTY, "price": PRICE}}',
    f'{{{ORDER}, "qty": 9, "display_qty": QTY, "kind": "stop", "stop_price": PRICE}}',
    '{"type": "replace", "id": "rests", "qty": QTY, "price": PRICE}',
    f'{{"type": "cross", "id": "x", "protocol": "c", "symbol": "CL1", "price": PRICE, {SIDES}}}',
    '{"type": "block", "id": "x", "symbol": "CL1", "buyer": "A", "seller": "B", "qty": QTY, "price": PRICE}',
]
KINDS = ["order", "min_qty", "stop", "replace", "cross", "block"]


def cents():
    return Market(CL={"tick": "0.01", "dynamic_percent": 10, "crosses": {"c": {}}}).play("buy rests 2@99")


def is_untouched(market):
    market.play("status | CL1 open 90.00 to 110.00 \n cancel_all | ack, cancelled rests 2 requested")


@pytest.mark.parametrize("request_", REQUESTS, ids=KINDS)
@pytest.mark.parametrize("reason", ["bad_qty", "bad_price"])
def test_a_number_that_cannot_be_held_exactly_is_refused(request_, reason):
    market = cents()
    for qty, price in [(qty, "101") for qty in BAD_QTYS] if reason == "bad_qty" else [("1", p) for p in BAD_PRICES]:
        events = market.send(request_.replace("QTY", qty).replace("PRICE", price))
        assert [event.get("reason") for event in events] == [reason], (qty, price)
    is_untouched(market)


@pytest.mark.parametrize("price", ["99.5", '"99.5"', '"+099.50000000000000"'])
def test_a_price_is_read_exactly_however_it_is_written(price):
    cents().play(f'{{{ORDER}, "qty": 2.0, "price": {price}}} | ok x \n sell s 2@99.5 | ok s, s x x 2@99.50')


def test_a_quantity_may_be_quoted():
    cents().play(f'{{{ORDER}, "qty": "3", "price": 98}} | ok x \n cancel x | cancelled x 3 requested')


def test_the_largest_quantity_trades_at_the_largest_prices():
    Market().play("""
        buy b 1000000000@999999999
        sell s 1000000000@-999999999    | ok s, s x b 1000000000@999999999
    """)


@pytest.mark.parametrize(
    ("line", "text"),
    [
        (f'{{{ORDER}, "qty": 1, "price": NaN}}', "not JSON: ..."),
        (f'{{{ORDER}, "qty": 1, "price": 99', "not JSON: ..."),
        ("[" * 5000, "not JSON: ..."),
        ("[1]", "a line must be one JSON object"),
        ("{}", "type is missing"),
        ('{"type": "ordre"}', "unknown type 'ordre'; did you mean order?"),
        (f'{{{ORDER}, "price": 99}}', "order: qty is missing"),
        ("buy x 1@99 tif=week", "order: tif: expected one of day, gtc, ioc, fok, not 'week'"),
        ('{"type": "cancel_all", "side": "BUY"}', "cancel_all: side: expected one of buy, sell, not 'BUY'"),
        ('{"type": "cross", "buy": {"size": 1}}', "cross: buy: unknown field 'size'; it takes id, account, qty"),
        ('{"type": "subscribe", "symbols": "X"}', "subscribe: symbols: expected array | null, got str"),
        ("buy x 1@99 tiff=gtc", "order: unknown field 'tiff'; it takes id, account, symbol, side, qty, ..."),
        (f"buy {'x' * 65} 1@99", "id must be 1 to 64 bytes of printable text, ..."),
        ('buy x 1@99 account="A\\u0001"', "account must be 1 to 32 bytes of printable text, ..."),
        ("buy x 1@99 time=2027-01-12T14:59:59Z", "time cannot go back, from 2027-01-12T15:00:00.000000Z to ..."),
        ("buy x 1@99 time=2027-01-12T16:00:00", "... has no UTC offset: ..."),
        ("buy x 1@99 time=2190-01-12T16:00:00Z", "the time must be before 2116..."),
        ("clock advance_s=-1", "time cannot go back, ..."),
    ],
    ids=lambda value: value[-24:],
)
def test_a_line_that_is_no_command_is_an_error(line, text):
    is_untouched(cents().play(f"{line} | error ({text})"))

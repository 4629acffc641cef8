import random
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal

import pytest

from gateway import units


@pytest.mark.parametrize(
    ("value", "nanos"),
    [
        ("41.28", 41_280_000_000),
        ("-37.63", -37_630_000_000),
        (".23", 230_000_000),
        ("23.", 23 * 10**9),
        ("+023.000000000000", 23 * 10**9),
        ("-0", 0),
        ("999999999.999999999", 10**18 - 1),
        (5, 5 * 10**9),
        (Decimal("0.000000001"), 1),
    ],
)
def test_prices_are_exact(value, nanos):
    assert units.parse_price(value) == nanos


@pytest.mark.parametrize(
    ("cause", "values"),
    [
        ("not a decimal", ["", ".", "-", "1.2.3", " 1", "1\n", "1_0", "1,5", "٣", "²", "--1", True, 1.5, None]),
        ("not a finite", ["NaN", "-inf", Decimal("NaN"), Decimal("Infinity")]),
        ("exponent", ["1e3", "1.5E-2", Decimal("1e3"), Decimal("1e-999999999")]),
        ("more than 9 decimal", ["0.0000000001", Decimal("0.0000000001")]),
        ("too large", ["1000000000", "-1000000000", "9" * 10_000, 10**9, 10**5000]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_price_names_its_cause_briefly(cause, values):
    for value in values:
        with pytest.raises(ValueError, match=cause) as error:
            units.parse_price(value)
        assert len(str(error.value)) < 120


def test_prices_agree_with_decimal():
    rng = random.Random(1)
    for _ in range(3000):
        nanos = rng.randrange(-(10**9) + 1, 10**9) * 10 ** rng.randrange(10)
        text = units.format_price(nanos, rng.randrange(10))
        assert Decimal(text).scaleb(9) == nanos == units.parse_price(text)


def test_formats_keep_the_places_asked_for_and_lose_none():
    assert [units.format_price(n, 2) for n in (0, -(10**8), 41_275_000_000)] == ["0.00", "-0.10", "41.275"]
    assert units.format_price(90_000 * 10**9, 0) == "90000"
    assert units.format_money(units.parse_money("-12.5"), 2) == "-12.50"
    assert units.format_percent(35_000) == "3.5"


def test_money_and_percent():
    assert units.parse_money(10**12) == 10**18
    assert units.parse_percent(7) == units.parse_percent("7%") == 70_000
    for parse, value in [(units.parse_money, "1000000000000.000001"), (units.parse_percent, 101)]:
        with pytest.raises(ValueError, match="too large"):
            parse(value)


def test_times_agree_with_datetime():
    rng = random.Random(2)
    epoch = datetime(1970, 1, 1, tzinfo=UTC)
    for _ in range(2000):
        micros = rng.randrange(4 * 10**13, 7 * 10**15)
        moment = epoch + timedelta(microseconds=micros)
        local = moment.astimezone(timezone(timedelta(minutes=rng.randrange(-1439, 1440))))
        assert units.parse_time(local.isoformat()) == micros * 1000
        assert units.parse_time(local.strftime("%Y-%m-%dT%H:%M:%S.%f%z")) == micros * 1000
        assert units.format_time(micros * 1000) == moment.strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def test_times_keep_nanoseconds():
    assert units.format_time(units.parse_time("2020-03-19 14:05:00.000000001z")) == "2020-03-19T14:05:00.000000001Z"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2020-03-19T14:05:00", "no UTC offset"),
        ("2020-03-19", "not an RFC 3339"),
        (1584626700, "not an RFC 3339"),
        ("2021-02-29T00:00:00Z", "not a day"),
        ("2020-03-19T24:00:00Z", "time of day"),
        ("2020-03-19T14:05:00+24:00", "offset beyond"),
        ("2020-03-19T14:05:00.0000000001Z", "finer than"),
        ("1970-12-31T00:00:00Z", "outside the years"),
        ("2201-01-01T00:00:00Z", "outside the years"),
    ],
)
def test_bad_times(text, cause):
    with pytest.raises(ValueError, match=cause):
        units.parse_time(text)


def test_dates():
    assert units.parse_date("1971-01-01") == units.parse_date(date(1971, 1, 1)) == 365
    assert units.format_date(365) == "1971-01-01"
    for value in ("03/04/2027", "20270304", datetime(2027, 3, 4)):
        with pytest.raises(ValueError, match="not a date"):
            units.parse_date(value)

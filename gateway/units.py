"""Exact conversions between text and the integers used inside. No float is involved.

| Quantity | Integer                                      |
| -------- | -------------------------------------------- |
| price    | nanos, 1e-9 of a price unit                  |
| money    | micros, 1e-6 of a currency unit              |
| percent  | millionths of the whole, so 7% is 70,000     |
| time     | nanoseconds since 1970-01-01T00:00:00Z       |
| date     | days since 1970-01-01                        |

Every parser raises ValueError with a message that quotes the value and names the cause.
"""

import re
from datetime import date
from decimal import Decimal
from functools import lru_cache

NANOS_PER_UNIT = 10**9
MICROS_PER_UNIT = 10**6
MILLIONTHS_PER_PERCENT = 10**4
NS_PER_MS = 10**6
NS_PER_S = 10**9
S_PER_DAY = 86_400
NS_PER_DAY = S_PER_DAY * NS_PER_S

MAX_PRICE_NANOS = 10**9 * NANOS_PER_UNIT - 1
MAX_MONEY_MICROS = 10**12 * MICROS_PER_UNIT
FIRST_YEAR = 1971
LAST_YEAR = 2200

_EPOCH_ORDINAL = date(1970, 1, 1).toordinal()
_LONGEST_DIGITS = 40  # past every limit here, and short enough that converting stays cheap
_PLAIN = re.compile(r"([+-]?)([0-9]*)\.?([0-9]*)")
_EXPONENT = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)[eE][+-]?[0-9]+")
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_TIME = re.compile(
    r"([0-9]{4}-[0-9]{2}-[0-9]{2})[Tt ]([0-9]{2}):([0-9]{2}):([0-9]{2})(?:\.([0-9]+))?([Zz]|[+-][0-9]{2}:?[0-9]{2})?"
)


def quote(value: object) -> str:
    """A user's value as it appears in a message: short, and with control characters escaped."""
    if isinstance(value, int) and value.bit_length() > 256:
        return "a huge number"
    if isinstance(value, bool):
        return str(value).lower()
    text = str(value)
    if len(text) > 48:
        text = text[:45] + "..."
    return repr(text) if isinstance(value, str) or not text.isprintable() else text


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def parse_price(value: str | int | Decimal) -> int:
    """A price in nanos."""
    if type(value) is str and len(value) < 20:
        whole, _, fraction = value.partition(".")
        digits = whole + fraction
        if len(whole) <= 9 and len(fraction) <= 9 and digits.isdigit() and digits.isascii():
            return int(digits + "000000000"[len(fraction) :])
    return _parse_scaled(value, 9, MAX_PRICE_NANOS, "a price is below 1,000,000,000")


def parse_money(value: str | int | Decimal) -> int:
    """An amount of money in micros."""
    return _parse_scaled(value, 6, MAX_MONEY_MICROS, "an amount is at most 1,000,000,000,000")


def parse_percent(value: str | int | Decimal) -> int:
    """A percentage, such as 7, "3.5" or "15%", in millionths."""
    if isinstance(value, str):
        value = value.removesuffix("%")
    return _parse_scaled(value, 4, 100 * MILLIONTHS_PER_PERCENT, "a percentage is at most 100")


def format_price(nanos: int, decimals: int = 0) -> str:
    """A price with at least `decimals` places, and more if it needs them."""
    return _format_scaled(nanos, 9, decimals)


def format_money(micros: int, decimals: int = 0) -> str:
    return _format_scaled(micros, 6, decimals)


def format_percent(millionths: int) -> str:
    """The number of percent, without the sign: 35,000 is "3.5"."""
    return _format_scaled(millionths, 4, 0)


def _parse_scaled(value: object, places: int, largest: int, limit: str) -> int:
    if isinstance(value, bool) or not isinstance(value, str | int | Decimal):
        raise ValueError(f"{quote(value)} is not a decimal number")
    scaled: int = value * 10**places if isinstance(value, int) else _scale_digits(value, places)
    if abs(scaled) > largest:
        raise ValueError(f"{quote(value)} is too large: {limit}")
    return scaled


def _scale_digits(value: str | Decimal, places: int) -> int:
    text = value if isinstance(value, str) else _decimal_text(value)
    match = _PLAIN.fullmatch(text)
    if match is None or not (match[2] or match[3]):
        if _EXPONENT.fullmatch(text):
            raise ValueError(f"{quote(value)} has an exponent: write the number out in full")
        if text.lstrip("+-").lower() in ("nan", "snan", "inf", "infinity"):
            raise ValueError(f"{quote(value)} is not a finite number")
        raise ValueError(f"{quote(value)} is not a decimal number")
    fraction = match[3].rstrip("0")
    if len(fraction) > places:
        raise ValueError(f"{quote(value)} has more than {places} decimal places")
    # Digits past the cut could only make a number that is already too large larger.
    scaled = int(match[2].lstrip("0")[:_LONGEST_DIGITS] + fraction.ljust(places, "0"))
    return -scaled if match[1] == "-" else scaled


def _decimal_text(value: Decimal) -> str:
    exponent = value.as_tuple().exponent
    # str() would give 0.0000001 an exponent that its author never wrote.
    return format(value, "f") if isinstance(exponent, int) and -_LONGEST_DIGITS <= exponent <= 0 else str(value)


def _format_scaled(scaled: int, places: int, decimals: int) -> str:
    digits = str(abs(scaled)).rjust(places + 1, "0")
    fraction = digits[-places:].rstrip("0").ljust(decimals, "0")
    text = f"{digits[:-places]}.{fraction}" if fraction else digits[:-places]
    return "-" + text if scaled < 0 else text


def parse_date(value: str | date) -> int:
    """A date, or its text as YYYY-MM-DD, in days."""
    if isinstance(value, str) and _DATE.fullmatch(value):
        return _days_of_text(value)
    if type(value) is date:
        return _days_of_text(value.isoformat())
    raise ValueError(f"{quote(value)} is not a date such as 2027-03-19")


def format_date(days: int) -> str:
    return to_date(days).isoformat()


def to_date(days: int) -> date:
    return date.fromordinal(days + _EPOCH_ORDINAL)


def to_days(day: date) -> int:
    return day.toordinal() - _EPOCH_ORDINAL


@lru_cache(maxsize=64)
def _days_of_text(text: str) -> int:
    if not FIRST_YEAR <= int(text[:4]) <= LAST_YEAR:
        raise ValueError(f"{quote(text)} is outside the years {FIRST_YEAR} to {LAST_YEAR}")
    try:
        return to_days(date.fromisoformat(text))
    except ValueError:
        raise ValueError(f"{quote(text)} is not a day of the calendar") from None


def parse_time(text: str) -> int:
    """An RFC 3339 time in nanoseconds. Its offset may lack the colon, as strftime writes it."""
    match = _TIME.fullmatch(text) if isinstance(text, str) else None
    if match is None:
        raise ValueError(f"{quote(text)} is not an RFC 3339 time such as 2027-03-19T14:30:00Z")
    day, hour, minute, second, fraction, offset = match.groups("")
    if not offset:
        raise ValueError(f"{quote(text)} has no UTC offset: end it with Z, or with one such as -05:00")
    if hour > "23" or minute > "59" or second > "59":
        raise ValueError(f"{quote(text)} has a time of day outside 00:00:00 to 23:59:59")
    if fraction[9:].strip("0"):
        raise ValueError(f"{quote(text)} is finer than a nanosecond")
    seconds = _days_of_text(day) * S_PER_DAY + int(hour) * 3600 + int(minute) * 60 + int(second)
    if len(offset) > 1:
        if offset[1:3] > "23" or offset[-2:] > "59":
            raise ValueError(f"{quote(text)} has a UTC offset beyond 23:59")
        offset_s = int(offset[1:3]) * 3600 + int(offset[-2:]) * 60
        seconds += offset_s if offset[0] == "-" else -offset_s
    return seconds * NS_PER_S + int(fraction[:9].ljust(9, "0"))


def format_time(ns: int) -> str:
    """A time in UTC with 6 decimals, or 9 if it needs them."""
    fraction = str(ns % NS_PER_S + NS_PER_S)  # the leading 1 keeps the zeros, faster than a format would
    return f"{_format_second(ns // NS_PER_S)}.{fraction[1:] if ns % 1000 else fraction[1:7]}Z"


@lru_cache(maxsize=64)
def _format_second(seconds: int) -> str:
    days, of_day = divmod(seconds, S_PER_DAY)
    return f"{format_date(days)}T{of_day // 3600:02d}:{of_day // 60 % 60:02d}:{of_day % 60:02d}"

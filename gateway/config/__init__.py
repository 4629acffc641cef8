"""The config file: `load` reads and checks it, and `gateway.config.model` holds the result's types.

The `change_` and `parse_` functions apply the file's rules to an operator's command, and raise ValueError.
"""

from gateway.config.accounts import change_account
from gateway.config.loader import bundled, load, parse
from gateway.config.model import Config
from gateway.config.products import (
    change_product,
    parse_distance,
    parse_dynamic_percent,
)
from gateway.config.server import parse_address

__all__ = [
    "Config",
    "bundled",
    "change_account",
    "change_product",
    "load",
    "parse",
    "parse_address",
    "parse_distance",
    "parse_dynamic_percent",
]

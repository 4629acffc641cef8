"""The contract to test, from the command line or a config."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from gateway.config import load, parse_dynamic_percent, values
from gateway.config.model import Config, Contract, Product
from gateway.config.products import decimals_of
from gateway.errors import UserError
from gateway.units import NANOS_PER_UNIT, quote

T = TypeVar("T")
MAX_PERCENTAGES = 16


@dataclass(frozen=True)
class Market:
    product: Product  # with its tick and its times, and no controls
    percents_millionths: tuple[int, ...]
    settlement_ticks: int | None  # None: the file's first price
    symbol: str | None = None  # in the config
    has_other_controls: bool = False
    settlement_is_listed: bool = False  # it is the config's, which is unlikely to be of the file's day

    def config(self, lanes_millionths: list[int], settlement_ticks: int) -> Config:
        """A product for each percentage, with one contract, so that one engine runs them side by side."""
        products = {}
        for lane, millionths in enumerate(lanes_millionths):
            name = str(lane)
            contracts = (Contract(symbol=name, product=name, settlement_ticks=settlement_ticks),)
            product = replace(self.product, name=name, lead=name, contracts=contracts, dynamic_millionths=millionths)
            products[name] = product
        months = {name: product.contracts[0] for name, product in products.items()}
        return Config(source="backtest", text="", products=products, contracts=months)


def option(name: str, text: str, parse: Callable[[str], T]) -> T:
    try:
        return parse(text.strip())
    except ValueError as error:
        raise UserError(f"{name}: {error}") from None


def _percents(text: str) -> tuple[int, ...]:
    percents = tuple(dict.fromkeys(option("--percent", word, parse_dynamic_percent) for word in text.split(",")))
    if len(percents) > MAX_PERCENTAGES:
        raise UserError(f"--percent: there are {len(percents)} percentages; the most is {MAX_PERCENTAGES}")
    return percents


def _bare_product(tick_nanos: int) -> Product:
    return Product(
        name="",
        exchange="CME",
        tick_nanos=tick_nanos,
        decimals=decimals_of(tick_nanos),
        multiplier_nanos=NANOS_PER_UNIT,
        tick_value_micros=1,
        contracts=(),
        lead="",
    )


def _from_config(config: Config, symbol: str | None) -> Market:
    if symbol is None and len(config.contracts) == 1:
        symbol = next(iter(config.contracts))
    if symbol is None:
        raise UserError(f"{config.source} has {len(config.contracts):,} contracts: choose one with --symbol")
    if symbol not in config.contracts:
        hint = values.suggest(symbol, config.contracts) or "; name one that is, or give --tick and no --config"
        raise UserError(f"--symbol: {quote(symbol)} is not a contract of {Path(config.source).name}{hint}")
    contract = config.contracts[symbol]
    listed = config.products[contract.product]
    product = replace(_bare_product(listed.tick_nanos), timezone=listed.timezone, hours=listed.hours)
    millionths = config.dynamic_millionths(listed)
    return Market(
        product=replace(product, settlement_period=listed.settlement_period),
        percents_millionths=(millionths,) if millionths else (),
        settlement_ticks=contract.settlement_ticks,
        symbol=symbol,
        settlement_is_listed=True,
        has_other_controls=bool(listed.special_limits_ticks or listed.daily_limit_ticks or listed.velocity),
    )


def choose_market(
    config: Path | None, symbol: str | None, tick: str | None, settlement: str | None, percent: str | None
) -> Market:
    if tick is not None and config is not None:
        raise UserError("--tick: the config has the tick; give one or the other")
    if tick is not None:
        market = Market(_bare_product(option("--tick", tick, values.positive_nanos)), (), None)
    elif config is not None or symbol is not None:
        market = _from_config(load(config), symbol)
    else:
        raise UserError("describe the contract, as with --settlement 20.31 --tick 0.01 --percent 7, or give --config")
    if settlement is not None:
        tick_nanos = market.product.tick_nanos
        ticks = option("--settlement", settlement, lambda text: values.price_ticks(text, tick_nanos))
        market = replace(market, settlement_ticks=ticks, settlement_is_listed=False)
    if percent is not None:
        market = replace(market, percents_millionths=_percents(percent))
    if not market.percents_millionths:
        cause = f"{market.symbol} has no dynamic_percent" if market.symbol else "no percentage is given"
        raise UserError(f"{cause}: add one or more, as in --percent 7,15")
    return market

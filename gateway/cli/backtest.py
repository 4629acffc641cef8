"""`limitgate backtest`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from gateway.cli.common import ConfigOption, progress_bar
from gateway.errors import UserError

_DATE_ORDERS = ("dmy", "mdy", "ymd")


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


def backtest(
    file: Annotated[str, typer.Argument(help="Trades, quotes or bars, as CSV or Databento DBN; - for standard input.")],
    settlement: Annotated[
        str | None, _option("--settlement", "PRICE", "The settlement before the file's first day.")
    ] = None,
    tick: Annotated[str | None, _option("--tick", "PRICE", "The contract's tick, if there is no config.")] = None,
    percent: Annotated[list[str] | None, _option("--percent", "LIST", "The percentages to try, such as 7,15.")] = None,
    config: ConfigOption = None,
    symbol: Annotated[str | None, _option("--symbol", "NAME", "The contract, in the config and in the file.")] = None,
    timezone: Annotated[
        str | None, _option("--timezone", "ZONE", "The zone of times that name none; by default UTC.")
    ] = None,
    date_order: Annotated[
        str | None, _option("--date-order", "|".join(_DATE_ORDERS), "How to read a date such as 02/04/20.")
    ] = None,
    plot: Annotated[Path | None, _option("--plot", "FILE", "Draw prices, limits and halts: .png, .svg, .pdf.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Run recorded prices through the dynamic limits, and print when the market would have halted."""
    from gateway.backtest import report
    from gateway.backtest.market import choose_market, option
    from gateway.backtest.plot import check_plot, save_plot
    from gateway.backtest.rows import Reading
    from gateway.backtest.run import run
    from gateway.config.hours import read_timezone

    market = choose_market(config, symbol, tick, settlement, ",".join(percent) if percent else None)
    if date_order is not None and date_order.lower() not in _DATE_ORDERS:
        raise UserError(f"--date-order: {date_order!r} is not one of {', '.join(_DATE_ORDERS)}")
    zone = None if timezone is None else option("--timezone", timezone, read_timezone)
    if plot is not None:
        check_plot(plot)
    reading = Reading(symbol or market.symbol, zone, date_order and date_order.lower())
    result = run(file, market, reading, plot is not None, progress_bar)
    print(json.dumps(report.as_json(result), indent=2) if as_json else "\n".join(report.as_text(result)))
    if plot is not None:
        save_plot(result, plot)

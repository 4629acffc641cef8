"""The read views under `/api/`. Prices and money are decimal strings, as in events."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gateway.engine.kernel.codes import LARGEST, Book, Event, Kind, Place, Side, Tif
from gateway.engine.kernel.limits import KEYS
from gateway.engine.kernel.port import WHOLE_SHARE, AccountFigures, Limit, Subject
from gateway.engine.kernel.records import Contract, Order, Report, Table
from gateway.engine.memory import whole
from gateway.http.guard import Refusal
from gateway.http.pace import PIECE_ROWS, Pace
from gateway.http.watch import Watch
from gateway.jsonl.events import SIDES, STANDINGS, Json, names_as_sent
from gateway.units import format_date, format_money, format_percent, format_price, format_time, quote

USUAL_ROWS, MAX_ROWS = 1_000, 10_000
USUAL_DEPTH, MAX_DEPTH = 10, 1_000
_MONEY = [key.name for key in KEYS if key.is_money]
_LIMITS = [limit.name.lower() for limit in Limit]
_BOOKS, _KINDS, _TIFS = ({int(code): code.name.lower() for code in codes} for codes in (Book, Kind, Tif))
_REFUSED = ("time", "session", "account", "id", "request", "reason", "text")
_TOLD: tuple[str, ...] = ("state", "reason", "until", "monitoring_until", "opening_price", "lower", "upper")
_TOLD += ("bid", "bid_qty", "offer", "offer_qty")


@dataclass(frozen=True)
class Query:
    given: Mapping[str, str]

    def only(self, *names: str) -> "Query":
        if unknown := [name for name in self.given if name not in names]:
            raise Refusal(400, f"unknown parameter {quote(unknown[0])}; this view takes {', '.join(names)}")
        return self

    def number(self, name: str, usual: int, least: int, most: int) -> int:
        text = self.given.get(name, str(usual))
        if not (text.isascii() and text.isdigit() and len(text) < 20 and least <= int(text) <= most):
            raise Refusal(400, f"{name} must be a whole number from {least:,} to {most:,}, not {quote(text)}")
        return int(text)


def _amount(name: str, value: int) -> int | str | None:
    return None if value == LARGEST else format_money(value) if name in _MONEY else value


def _price(contract: Contract, ticks: int) -> str:
    return format_price(ticks * contract.tick_nanos, contract.decimals)


class Views:
    def __init__(self, watch: Watch) -> None:
        self._watch, self._hub, self._engine, self._events = watch, watch.hub, watch.engine, watch.events

    def row_of(self, what: str, name: str) -> int:
        watch = self._watch
        if what == "product":
            row = watch.products.index(name) if name in self._hub.config.products else 0
        elif what == "account":
            row = watch.account_row(name)
        else:
            row = (watch.symbols if what == "symbol" else self._hub.driver.session_rows).get(name, 0)
        if not row:
            raise Refusal(404, f"the gateway knows no {what} {quote(name)}")
        return row

    def _wanted(self, query: Query, *filters: str) -> dict[str, int]:
        """The rows that the query names, by the field that holds them."""
        query.only(*filters, "limit", "cursor")
        named = {what: self.row_of(what, query.given[what]) for what in filters if what in query.given}
        return {"contract" if what == "symbol" else what: row for what, row in named.items()}

    async def _page(
        self,
        name: str,
        query: Query,
        table: Table[Any],
        choose: Callable[[np.ndarray, int], np.ndarray],
        show: Callable[[int, Pace], Awaitable[Json]],
    ) -> Json:
        """Rows in the table's order. `choose` picks the wanted ones among some, which begin at the given row."""
        limit, start = query.number("limit", USUAL_ROWS, 1, MAX_ROWS), query.number("cursor", 1, 1, 2**31)
        pace, rows, found = Pace(), whole(table), list[Json]()
        while start < table.used and len(found) < limit:
            end = min(start + PIECE_ROWS, table.used)
            for row in (choose(rows[start:end], start).nonzero()[0] + start).tolist():
                await pace.step()
                if choose(rows[row : row + 1], row)[0]:  # it may have changed while we gave way
                    found.append(await show(row, pace))
                if len(found) == limit:
                    end = row + 1
                    break
            start = end
            await pace.step()
        return {"time": format_time(self._hub.now_ns()), name: found, "cursor": start if start < table.used else None}

    async def market(self, row: int, pace: Pace) -> Json:
        status, best = self._hub.driver.describe(row, self._hub.now_ns())
        contract = Contract.from_buffer_copy(self._engine.contracts[row])
        status.event, status.contract, best.event, best.contract = Event.STATUS, row, Event.QUOTE, row
        await pace.step()
        told = self._events.notice(status) or {}
        await pace.step()
        told |= self._events.notice(best) or {}
        await pace.step()
        product, future = self._engine.products[contract.product], contract.book == Book.OUTRIGHT
        shown = {"symbol": told["symbol"], "product": self._watch.products[contract.product]}
        shown |= {"kind": _BOOKS[contract.book], "lead": product.lead == row, **{key: told.get(key) for key in _TOLD}}
        await pace.step()
        return shown | {
            "last": _price(contract, contract.last_ticks),
            "settlement": _price(contract, contract.settlement_ticks) if future else None,
            "percent": format_percent(product.millionths) if future and product.millionths else None,
            "variant": _price(contract, contract.variant_ticks) if contract.variant_ticks else None,
            "trades": contract.trades,
            "traded_qty": contract.traded_qty,
            "trade_date": format_date(contract.trade_date),
        }

    async def markets(self, query: Query) -> Json:
        wanted = self._wanted(query, "symbol", "product")
        wanted = {"row" if field == "contract" else field: row for field, row in wanted.items()}

        def choose(rows: np.ndarray, start: int) -> np.ndarray:
            return _matching(rows, rows["listed"], wanted)

        return await self._page("markets", query, self._engine.contracts, choose, self.market)

    def _levels(self, row: int, depth: int) -> list[tuple[int, int, int]]:
        rows, levels = self._engine.levels.rows, list[tuple[int, int, int]]()
        while row and len(levels) < depth:
            level = rows[row]
            levels.append((level.key, level.shown_qty, level.orders))
            row = level.worse
        return levels

    async def depth(self, row: int, depth: int, pace: Pace) -> Json:
        await pace.step()
        contract, book = (
            self._engine.contracts[row],
            dict[str, Any](symbol=self._events.book(row)[0], bids=[], offers=[]),
        )
        bids, offers = self._levels(contract.bids.best, depth), self._levels(contract.offers.best, depth)
        for name, side, levels in (("bids", Side.BUY, bids), ("offers", Side.SELL, offers)):
            for key, qty, orders in levels:
                await pace.step()
                book[name].append({"price": _price(contract, -side * key), "qty": qty, "orders": orders})
        return book

    async def book(self, query: Query) -> Json:
        if "symbol" not in query.only("symbol", "depth").given:
            raise Refusal(400, "symbol is missing")
        row, depth = self.row_of("symbol", query.given["symbol"]), query.number("depth", USUAL_DEPTH, 1, MAX_DEPTH)
        return {"time": format_time(self._hub.now_ns())} | await self.depth(row, depth, Pace())

    async def _order(self, row: int, pace: Pace) -> Json:
        order: Order = self._engine.orders[row]
        contract, waits = self._engine.contracts[order.contract], order.place == Place.STOPS
        stop, remote = (
            order.kind in (Kind.STOP, Kind.STOP_LIMIT),
            self._engine.remotes[row] if self._engine.venue_session else None,
        )
        return {
            "order_id": order.order_id,
            "id": order.id.decode(errors="replace"),
            "session": self._events.session(order.session),
            "account": self._events.account(order.account),
            "symbol": contract.symbol.decode(),
            "side": SIDES[order.side],
            "kind": _KINDS[order.kind],
            "tif": _TIFS[order.tif],
            "price": None if waits and order.kind == Kind.STOP else _price(contract, order.price_ticks),
            "stop_price": _price(contract, order.stop_ticks) if stop else None,
            "qty": order.qty,
            "leaves": order.leaves,
            "acknowledged": not remote or remote.acknowledged,
            "fix_order_id": (remote and remote.venue_id.decode(errors="replace"))
            or str(self._engine.id_base + order.order_id),
            "cancel": ("refused" if remote.cancel_refused else "pending") if remote and remote.withdrawn else None,
        }

    async def orders(self, query: Query) -> Json:
        wanted, finished = self._wanted(query, "account", "symbol", "session"), whole(self._engine.remotes)["finished"]

        def choose(rows: np.ndarray, start: int) -> np.ndarray:
            working = rows["order_id"] != 0
            if self._engine.venue_session:
                working &= ~finished[start : start + len(rows)]
            return _matching(rows, working, wanted)

        return await self._page("orders", query, self._engine.orders, choose, self._order)

    def cancel_counts(self) -> Json:
        scratch, counters = self._engine.scratch, self._engine.counters
        counts = {"pending": scratch.pending_cancels, "stuck": scratch.stuck_cancels}
        return counts | {"confirmed": counters.confirmed_cancels, "refused": counters.refused_cancels}

    async def cancels(self, query: Query) -> Json:
        """The orders that the gateway wants cancelled and a venue still has. An account takes in those below it."""
        wanted, remotes = self._wanted(query, "account").get("account"), whole(self._engine.remotes)
        parents = self._watch.accounts["parent"]

        def choose(rows: np.ndarray, start: int) -> np.ndarray:
            theirs = remotes[start : start + len(rows)]
            accounts, within = rows["account"], np.full(len(rows), not wanted)
            while wanted and accounts.any():
                accounts, within = parents[accounts], within | (accounts == wanted)
            return within & (rows["order_id"] != 0) & (theirs["withdrawn"] != 0) & ~theirs["finished"]  # type: ignore[no-any-return]

        return await self._page("cancels", query, self._engine.orders, choose, self._order) | self.cancel_counts()

    async def positions(self, query: Query) -> Json:
        wanted = self._wanted(query, "account", "symbol")

        def choose(rows: np.ndarray, start: int) -> np.ndarray:
            return _matching(rows, (rows["position"] | rows["unpriced"]) != 0, wanted)

        async def show(row: int, pace: Pace) -> Json:
            holding = self._engine.holdings[row]
            names = {"account": self._events.account(holding.account), "symbol": self._events.book(holding.contract)[0]}
            return names | {"position": holding.position, "unpriced": holding.unpriced}

        return await self._page("positions", query, self._engine.holdings, choose, show)

    async def exposures(self, query: Query) -> Json:
        wanted = self._wanted(query, "account", "product")

        def choose(rows: np.ndarray, start: int) -> np.ndarray:
            return _matching(rows, self._watch.accounts["listed"][rows["account"]], wanted)

        async def show(row: int, pace: Pace) -> Json:
            held = self._engine.exposures[row]
            return {
                "account": self._events.account(held.account),
                "product": self._watch.products[held.product],
                **{key: getattr(held, key) for key in ("position", "working_buys", "working_sells", "permitted")},
                "max_position": _amount("max_position", held.max_position),
            }

        return await self._page("exposures", query, self._engine.exposures, choose, show)

    async def account(self, row: int, pace: Pace) -> Json:
        await pace.step()
        self._watch.look(Subject.HOLDINGS, slice(row, row + 1))
        return await self.account_as_surveyed(row, pace)

    async def account_as_surveyed(self, row: int, pace: Pace) -> Json:
        await pace.step()
        account = self._engine.accounts[row]
        figures = AccountFigures.from_buffer_copy(self._watch.survey.accounts[row])
        limits: Json = {}
        for name, used, limit, share in zip(_LIMITS, figures.used, figures.limits, figures.shares, strict=True):
            await pace.step()
            limits[name] = {"used": _amount(name, used), "limit": _amount(name, limit), "ratio": share / WHOLE_SHARE}
        limits["max_position"]["product"] = self._watch.products[figures.product] or None
        limits |= {
            key.name: {"limit": _amount(key.name, getattr(account, key.field))}
            for key in KEYS
            if key.name not in limits
        }
        await pace.step()
        return {
            "account": self._events.account(row),
            "parent": self._events.account(account.parent) if account.parent else None,
            "state": STANDINGS[account.standing],
            "parent_state": STANDINGS[self._strictest(account.parent)] if account.parent else None,
            **{key: getattr(account, key) for key in ("cross_consent", "kills", "violations")},
            "limits": limits,
        }

    def _strictest(self, row: int) -> int:
        """Of the states of this account and all above it."""
        account = self._engine.accounts[row]
        return max(int(account.standing), self._strictest(account.parent) if account.parent else 0)

    async def accounts(self, query: Query) -> Json:
        wanted = self._wanted(query, "account").get("account")

        def choose(rows: np.ndarray, start: int) -> np.ndarray:
            return np.arange(start, start + len(rows)) == wanted if wanted else rows["listed"]

        return await self._page("accounts", query, self._engine.accounts, choose, self.account)

    async def refusals_since(self, start: int, pace: Pace) -> list[Json]:
        """The newest first."""
        ring, found = self._engine.scratch.refusals, []
        for position in reversed(range(start, ring.tail)):
            await pace.step()
            if position < ring.head:
                break
            report = Report.from_buffer_copy(ring[position])
            event = self._events.report(report) or {}
            await pace.step()
            sent = names_as_sent(report)[0].decode(errors="replace")
            symbol = self._events.book(report.contract)[0] if report.order_id else sent or None
            found.append({key: event[key] for key in _REFUSED} | {"symbol": symbol})
        return found

    async def refusals(self, query: Query) -> Json:
        start = self._engine.scratch.refusals.tail - query.only("limit").number("limit", USUAL_ROWS, 1, MAX_ROWS)
        return {"time": format_time(self._hub.now_ns()), "refusals": await self.refusals_since(start, Pace())}


def _matching(rows: np.ndarray, chosen: np.ndarray, wanted: dict[str, int]) -> np.ndarray:
    for field, row in wanted.items():
        chosen = chosen & (rows[field] == row)
    return chosen

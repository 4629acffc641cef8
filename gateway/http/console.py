"""What the console's page asks for each second: only what it shows, in one answer. This is no public interface."""

import secrets
from itertools import islice

import numpy as np

from gateway.http.history import History
from gateway.http.metrics import prices
from gateway.http.pace import Pace, pieces
from gateway.http.views import Query, Views
from gateway.http.watch import PIECE_ROWS, Watch
from gateway.jsonl.events import Json
from gateway.units import NS_PER_S
from kernels.model.codes import State
from kernels.port.survey import WHOLE_SHARE

MARKETS_SHOWN, ACCOUNTS_SHOWN, REFUSALS_SHOWN, LEVELS_SHOWN = 50, 8, 8, 8


class Console:
    def __init__(self, watch: Watch, views: Views) -> None:
        self._watch, self._views, self.history = watch, views, History(watch)
        self._run = secrets.token_hex(4)  # the page's sample numbers hold only for one run
        self._rows = np.array(list(watch.symbols.values()), np.intp)
        self._symbols = {row: symbol for symbol, row in watch.symbols.items()}
        self._searched = np.array([symbol.casefold() for symbol in watch.symbols])
        self._rejected = np.frombuffer(watch.engine.counters.rejected, np.int64)  # type: ignore[call-overload]

    async def state(self, query: Query, signed_in: bool) -> Json:
        watch, hub, pace, given = self._watch, self._watch.hub, Pace(), query.given
        row = watch.symbols.get(given.get("symbol", ""), int(self._rows[0]))
        same_run = given.get("run") == self._run
        since = query.number("since", 0, 0, 2**62) if same_run else 0
        state: Json = {"run": self._run, "history": self.history.of(row, since)}
        await pace.step()
        state |= await self._markets(given.get("market", "").casefold(), pace)
        state |= {"time": hub.now_ns() / NS_PER_S, "market": self._views.market(row)}
        state["book"] = self._views.depth(row, LEVELS_SHOWN)
        state["gateway"] = {
            "manual_clock": hub.manual_clock,
            "accepted": watch.engine.counters.accepted,
            "rejected": int(self._rejected.sum()),
            "trades": watch.engine.last_trade_id,
            "working": watch.engine.working_orders,
            "connections": len(hub.connections),
            "venue_up": watch.venue_takes_orders() if watch.engine.venue_session else None,
            "problem": hub.storage.problem() if hub.storage else None,
        }
        if signed_in:
            await pace.step()
            state["accounts"] = await self._accounts(given.get("account", ""), pace)
            ring, known = watch.engine.scratch.refusals, query.number("refusals", 0, 0, 2**62) if same_run else 0
            newest = islice(reversed(range(max(ring.head, known), ring.tail)), REFUSALS_SHOWN)
            state["refusals"] = {"next": ring.tail, "rows": [self._views.refusal(ring[at]) for at in newest]}
        return state

    async def _markets(self, search: str, pace: Pace) -> Json:
        """If they do not all fit, the halted ones come first."""
        watch = self._watch
        await watch.look_at_markets(pace)
        status = watch.market_figures["status"]
        rows = self._rows[np.char.find(self._searched, search) >= 0] if search else self._rows
        found, halted = len(rows), status["state"] == State.HALTED
        if found > MARKETS_SHOWN:
            rows = rows[np.argsort(~halted[rows], kind="stable")[:MARKETS_SHOWN]]
        shown, contracts = status[rows], watch.contracts
        markets = {
            "symbol": [self._symbols[row] for row in rows.tolist()],
            "decimals": contracts["decimals"][rows].tolist(),
            "state": shown["state"].tolist(),
            "until": (shown["until_ns"] / NS_PER_S).tolist(),
            "last": prices(watch.market_figures["last_nanos"][rows]).tolist(),
            "lower": prices(shown["lower_nanos"]).tolist(),
            "upper": prices(shown["upper_nanos"]).tolist(),
        }
        await pace.step()
        return {"markets": markets, "found": found, "halted": int(halted[self._rows].sum())}

    async def _accounts(self, name: str, pace: Pace) -> list[Json]:
        """The one that is named; else those that are restricted, and then those nearest a limit."""
        watch = self._watch
        if name:
            return [self._views.account(row)] if (row := watch.account_row(name)) else []
        ranked: list[tuple[int, int]] = []
        for start, end in pieces(1, await watch.look_at_accounts(pace), PIECE_ROWS):
            accounts = watch.accounts[start:end]
            scores = np.minimum(watch.account_figures["largest_share"][start:end], WHOLE_SHARE)
            scores = np.where(accounts["listed"], scores + (accounts["standing"] > 0) * 2 * WHOLE_SHARE, -1)
            if start <= watch.engine.any_account < end:
                scores[watch.engine.any_account - start] = -1
            best = np.argsort(-scores, kind="stable")[:ACCOUNTS_SHOWN]
            ranked = sorted([*ranked, *zip((-scores[best]).tolist(), (best + start).tolist(), strict=True)])
            del ranked[ACCOUNTS_SHOWN:]
            await pace.step()
        shown = []
        for row in sorted(row for score, row in ranked if score <= 0):  # rows keep their places, as they have buttons
            shown.append(self._views.account(row))
            await pace.step()
        return shown

"""`/metrics`. Labels come from the config and the engine's vocabulary alone, so no client can add a series."""

import contextlib
import mmap
import time
from collections import Counter

import numpy as np

from gateway import __version__
from gateway.config.model import ANY
from gateway.http.exposition import Exposition
from gateway.http.pace import Pace, pieces
from gateway.http.watch import PIECE_ROWS, Watch, whole
from gateway.jsonl.connection import JsonConnection
from gateway.units import NANOS_PER_UNIT, NS_PER_S
from kernels.market.priced_later import LEGS_PER_TRADE
from kernels.model.codes import Reason, Standing
from kernels.port.records import LATENCY_BOUNDS_US
from kernels.port.survey import WHOLE_SHARE, Limit
from kernels.runtime.machine import LARGEST

_REFUSALS = [reason for reason in Reason if reason < Reason.REQUESTED]
_HALTS = [Reason.DYNAMIC_LIMIT, Reason.SPECIAL_LIMIT, Reason.VELOCITY, Reason.OPERATOR, Reason.VENUE]
_CANCELS = [
    *(reason for reason in Reason if Reason.REQUESTED <= reason <= Reason.VENUE),
    *(reason for reason in Reason if Reason.PRICE_BAND <= reason <= Reason.VELOCITY),
    Reason.ACCOUNT_KILLED,
]
_JOURNAL = {"bytes": "Bytes journaled.", "syncs": "Times the journal was made safe.", "snapshots": "Snapshots written."}
_TABLES = ("orders", "accounts", "sessions", "connections", "unpriced_trades")
_STARTED_S = time.time()


def _resident_bytes() -> float:
    with contextlib.suppress(OSError), open("/proc/self/statm", "rb", buffering=0) as file:
        return int(file.read(128).split()[1]) * mmap.PAGESIZE
    return np.nan


def prices(nanos: np.ndarray) -> np.ndarray:
    """For drawing. NaN where there is none."""
    return np.where(nanos == LARGEST, np.nan, nanos / NANOS_PER_UNIT)


class ProcessMetrics:
    """All that a gateway has to tell while it starts, or stands by."""

    def __init__(self) -> None:
        self.page = Exposition()
        self._lay_out()
        self.page.finish()
        self.page.values["build_info"][0], self.page.values["process_start_time_seconds"][0] = 1, _STARTED_S

    def _lay_out(self) -> None:
        add = self.page.add
        add("build_info", "gauge", "Always 1, with the version.", [{"version": __version__}])
        add("leader", "gauge", "1 while this gateway takes orders; 0 while it starts, stands by or stops.")
        add("process_start_time_seconds", "gauge", "When the process started, since 1970.")
        add("process_cpu_seconds", "counter", "CPU time used.")
        add("process_resident_memory_bytes", "gauge", "Memory in use.")

    async def scrape(self, pace: Pace) -> list[bytes]:
        self.page.values["process_cpu_seconds"][0] = time.process_time()
        self.page.values["process_resident_memory_bytes"][0] = _resident_bytes()
        return await self.page.render(pace)


class Metrics(ProcessMetrics):
    def __init__(self, watch: Watch) -> None:
        self._watch, self._hub, self._engine = watch, watch.hub, watch.engine
        self._contract_rows = np.array(list(watch.symbols.values()), np.intp)
        self._names = list(watch.hub.config.accounts)
        self._account_rows = np.array([watch.account_row(name) for name in self._names], np.intp)
        self._any = self._names.index(ANY) if ANY in self._names else None
        self._counts = {
            name: np.frombuffer(getattr(self._engine.counters, name), np.int64) for name in ("rejected", "cancelled")
        }
        self._refusals, self._cancels, self._halts = np.array(_REFUSALS), np.array(_CANCELS), np.array(_HALTS)
        self._latencies = np.frombuffer(self._hub.port.latencies, np.int64)  # type: ignore[call-overload]
        self._lost = whole(self._engine.sessions)["lost"]
        super().__init__()
        self.page.values["leader"][0] = 1

    def _lay_out(self) -> None:
        super()._lay_out()
        self._lay_out_gateway()
        self._lay_out_markets()
        self._lay_out_accounts()

    def _lay_out_gateway(self) -> None:
        add = self.page.add
        outcomes = [("accepted", ""), ("replaced", "")]
        outcomes += [("rejected", reason.name.lower()) for reason in _REFUSALS]
        outcomes += [("cancelled", reason.name.lower()) for reason in _CANCELS] + [("cancelled", "other")]
        series = [{"outcome": outcome, "reason": reason} for outcome, reason in outcomes]
        add("orders", "counter", "Orders accepted, replaced and cancelled, and requests rejected.", series)
        add("working_orders", "gauge", "Orders that are working, stops included.")
        bounds = [{"le": repr(bound_us / 1e6)} for bound_us in LATENCY_BOUNDS_US] + [{"le": "+Inf"}]
        add("order_latency_seconds", "histogram", "From reading a request to having its answer ready.", bounds)
        add("connections", "gauge", "Clients connected.", [{"protocol": "fix"}, {"protocol": "json"}])
        add("capacity_use_ratio", "gauge", "How full each table is.", [{"table": table} for table in _TABLES])
        add("reports_lost", "counter", "Reports dropped because their session stayed away or did not read.")
        add("clock_seconds", "gauge", "The market's time, since 1970.")
        add("venue_up", "gauge", "0 while an outside venue is away or not reading; always 1 with the embedded book.")
        add("venue_stray_reports", "counter", "Reports from the outside venue that match no order.")
        add("journal_enabled", "gauge", "1 if there is a journal.")
        add("journal_failing", "gauge", "1 while the journal has a problem, which /healthz names.")
        for name, text in _JOURNAL.items():
            add(f"journal_{name}", "counter", text)

    def _lay_out_markets(self) -> None:
        add, watch = self.page.add, self._watch
        products = watch.contracts["product"]
        books = [{"symbol": symbol, "product": watch.products[products[row]]} for symbol, row in watch.symbols.items()]
        add("market_state", "gauge", "0 closed, 1 pre-open, 2 open, 3 halted.", books)
        add("last_price", "gauge", "The day's last trade, or before it the prior settlement.", books)
        add("lower_limit", "gauge", "The tightest lower price limit in force, or NaN.", books)
        add("upper_limit", "gauge", "The tightest upper price limit in force, or NaN.", books)
        add("trades", "counter", "Trades, blocks included.", books)
        add("traded_lots", "counter", "The quantity traded.", books)
        halts = (book | {"reason": reason.name.lower()} for reason in _HALTS for book in books)
        add("halts", "counter", "Halts begun or lengthened.", halts)

    def _lay_out_accounts(self) -> None:
        add, accounts = self.page.add, [{"account": name} for name in self._names]
        add("accounts", "gauge", "Accounts in each state.", [{"state": state.name.lower()} for state in Standing])
        add("account_state", "gauge", "0 active, 1 reduce only, 2 killed. For *, the highest.", accounts)
        add("account_kills", "counter", "Times killed, by an operator or by max_loss. For *, the sum.", accounts)
        add("account_violations", "counter", "Attempts that Rules 524 and 539.C forbid. For *, the sum.", accounts)
        limits = (account | {"limit": limit.name.lower()} for limit in Limit for account in accounts)
        add("account_limit_use_ratio", "gauge", "The share in use; 0 without a limit. For *, the highest.", limits)

    async def scrape(self, pace: Pace) -> list[bytes]:
        self._read_gateway()
        await pace.step()
        await self._read_markets(pace)
        await self._read_accounts(pace)
        return await super().scrape(pace)

    def _read_gateway(self) -> None:
        hub, engine, values = self._hub, self._engine, self.page.values
        counters, storage, capacity = engine.counters, hub.storage, hub.config.capacity
        rejected, cancelled = self._counts["rejected"][self._refusals], self._counts["cancelled"][self._cancels]
        other = self._counts["cancelled"].sum() - cancelled.sum()
        values["orders"][:] = [counters.accepted, counters.replaced, *rejected.tolist(), *cancelled.tolist(), other]
        buckets = self._latencies.cumsum().tolist()
        values["order_latency_seconds"][:] = [*buckets, buckets[-1], hub.port.latency_sum_ns / NS_PER_S]
        kinds = Counter(map(type, hub.connections))
        venue = int(engine.venue_session in hub.streams and hub.streams[engine.venue_session] in hub.connections)  # type: ignore[comparison-overlap]
        values["connections"][:] = len(hub.connections) - kinds[JsonConnection] - venue, kinds[JsonConnection]
        values["capacity_use_ratio"][:] = (
            engine.working_orders / capacity.orders,
            (engine.accounts.used - 1) / capacity.accounts,
            (engine.sessions.used - 1) / capacity.sessions,
            len(hub.connections) / capacity.connections,
            engine.legs / LEGS_PER_TRADE / capacity.unpriced_trades,
        )
        journal = storage.figures() if storage else {}
        for name, value in {
            "working_orders": engine.working_orders,
            "reports_lost": self._lost[: engine.sessions.used].sum(),
            "clock_seconds": hub.now_ns() / NS_PER_S,
            "venue_up": self._watch.venue_takes_orders(),
            "venue_stray_reports": counters.stray_venue_reports,
            "journal_enabled": storage is not None,
            "journal_failing": storage is not None and storage.problem() is not None,
            **{f"journal_{name}": journal.get(name, 0) for name in _JOURNAL},
        }.items():
            values[name][0] = value

    async def _read_markets(self, pace: Pace) -> None:
        watch, values = self._watch, self.page.values
        await watch.look_at_markets(pace)
        status, halts = watch.market_figures["status"], values["halts"].reshape(len(_HALTS), -1)
        for start, end in pieces(0, len(self._contract_rows), PIECE_ROWS):
            rows = self._contract_rows[start:end]
            values["market_state"][start:end] = status["state"][rows]
            values["last_price"][start:end] = prices(watch.market_figures["last_nanos"][rows])
            values["lower_limit"][start:end] = prices(status["lower_nanos"][rows])
            values["upper_limit"][start:end] = prices(status["upper_nanos"][rows])
            values["trades"][start:end] = watch.contracts["trades"][rows]
            values["traded_lots"][start:end] = watch.contracts["traded_qty"][rows]
            halts[:, start:end] = watch.contracts["halts"][rows, self._halts[:, None]]
            await pace.step()

    async def _read_accounts(self, pace: Pace) -> None:
        watch, values = self._watch, self.page.values
        used = await watch.look_at_accounts(pace)
        accounts, shares = watch.accounts, watch.account_figures["shares"]
        # Gathered apart from the page, which another scrape may render meanwhile: a counter must never dip.
        own = np.empty((3 + len(Limit), len(self._names)))
        states, kills, violations, use = own[0], own[1], own[2], own[3:]
        for start, end in pieces(0, len(self._names), PIECE_ROWS):
            rows = self._account_rows[start:end]
            states[start:end], kills[start:end] = accounts["standing"][rows], accounts["kills"][rows]
            violations[start:end], use[:, start:end] = accounts["violations"][rows], shares[rows].T
            await pace.step()
        counts = np.bincount(states.astype(np.intp), minlength=len(Standing))
        if (star := self._any) is not None:
            counts[int(states[star])] -= 1
            for start, end in pieces(1, used, PIECE_ROWS):
                rows = np.flatnonzero(accounts["template"][start:end]) + start
                if len(rows):
                    standings = accounts["standing"][rows]
                    counts += np.bincount(standings, minlength=len(Standing))
                    states[star] = max(states[star], standings.max())
                    kills[star] += accounts["kills"][rows].sum()
                    violations[star] += accounts["violations"][rows].sum()
                    use[:, star] = np.maximum(use[:, star], shares[rows].max(axis=0))
                await pace.step()
        values["accounts"][:], values["account_state"][:] = counts, states
        values["account_limit_use_ratio"][:] = use.ravel() / WHOLE_SHARE
        for name, counted in (("account_kills", kills), ("account_violations", violations)):
            np.maximum(values[name], counted, out=values[name])

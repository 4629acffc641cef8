"""Figures for those who watch, gathered in bulk because orders wait meanwhile. Nothing here changes the state."""

import ctypes
from typing import Annotated

from kernels.market.status import describe_status
from kernels.model.codes import SECOND_NS
from kernels.model.messages import Notice
from kernels.model.state import Account, Engine
from kernels.port.entries import port_at
from kernels.risk.exposure import worst_position
from kernels.risk.loss import exact_loss
from kernels.runtime.compiler import entry, kernel
from kernels.runtime.machine import LARGEST, pointer_to
from kernels.runtime.records import Codes, Record, Row, Table, record

WHOLE_SHARE = 1_000_000
_LARGEST_SHARE = 1e15


class Subject(Codes):
    MARKETS = 0
    ACCOUNTS = 1  # what an account's own row tells
    HOLDINGS = 2  # its position and loss too, which take a walk through its products and contracts


class Limit(Codes):
    """The account limits that can be partly used."""

    MAX_OPEN_ORDERS = 0
    MAX_POSITION = 1
    CREDIT_LIMIT = 2
    MAX_ORDERS_PER_SECOND = 3
    MAX_TRIGGERS = 4
    MAX_LOSS = 5


LIMITS = len(Limit)
ByLimit = Annotated[list[int], ctypes.c_int64 * LIMITS]


@record
class MarketFigures(Record):
    status: Notice
    last_nanos: int


@record
class AccountFigures(Record):
    used: ByLimit
    limits: ByLimit
    shares: ByLimit  # in millionths; 0 without a limit
    largest_share: int
    product: Row  # the one whose position, with working orders, is nearest its limit


@record
class Survey(Record):
    now_ns: int
    markets: Table[MarketFigures]  # these two have the engine's rows
    accounts: Table[AccountFigures]


_survey_at = pointer_to(Survey)


@kernel
def _recent_requests(account: Account, now_ns: int) -> int:
    tallies = account.tallies
    low, high = tallies.head, tallies.tail
    while low < high:
        middle = (low + high) >> 1
        if tallies[middle].time_ns <= now_ns - SECOND_NS:
            low = middle + 1
        else:
            high = middle
    return account.requests - tallies[low].before if low < tallies.tail else 0


@kernel
def _share(used: int, limit: int) -> int:
    if limit == LARGEST or used <= 0:
        return 0
    return int(min(used / max(limit, 1) * WHOLE_SHARE + 0.5, _LARGEST_SHARE))


@kernel
def _note(figures: AccountFigures, which: int, used: int, limit: int) -> None:
    figures.used[which], figures.limits[which], figures.shares[which] = used, limit, _share(used, limit)


@kernel
def _note_position(engine: Engine, account: Account, figures: AccountFigures) -> None:
    _note(figures, Limit.MAX_POSITION, 0, account.max_position)
    figures.product = 0
    fullest, row = -1, account.first_exposure
    while row:
        exposure = engine.exposures[row]
        share = _share(worst_position(exposure), exposure.max_position)
        if exposure.max_position != LARGEST and share > fullest:
            fullest, figures.product = share, exposure.product
            _note(figures, Limit.MAX_POSITION, worst_position(exposure), exposure.max_position)
        row = exposure.next_of_account


@kernel
def _survey_account(engine: Engine, survey: Survey, row: int, subject: int) -> None:
    account, figures = engine.accounts[row], survey.accounts[row]
    _note(figures, Limit.MAX_OPEN_ORDERS, account.open_orders, account.max_open_orders)
    _note(figures, Limit.CREDIT_LIMIT, account.margin_micros, account.credit_limit_micros)
    _note(figures, Limit.MAX_ORDERS_PER_SECOND, _recent_requests(account, survey.now_ns), account.max_orders_per_second)
    _note(figures, Limit.MAX_TRIGGERS, account.triggers, account.max_triggers)
    if subject == Subject.HOLDINGS:
        _note(figures, Limit.MAX_LOSS, exact_loss(engine, account), account.max_loss_micros)
        _note_position(engine, account, figures)
    figures.largest_share = 0
    for which in range(LIMITS):
        figures.largest_share = max(figures.largest_share, figures.shares[which])


@entry
def survey_rows(port_address: int, survey_address: int, subject: int, start: int, end: int) -> None:
    """Only a server has this entry, so a replay does not wait for it to load."""
    engine, survey = port_at(port_address).engine, _survey_at(survey_address)
    for row in range(start, end):
        if subject == Subject.MARKETS:
            contract, figures = engine.contracts[row], survey.markets[row]
            describe_status(engine, contract, figures.status, survey.now_ns)
            figures.last_nanos = contract.last_ticks * contract.tick_nanos
        else:
            _survey_account(engine, survey, row, subject)

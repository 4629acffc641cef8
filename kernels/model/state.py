"""All that the engine remembers. A snapshot stores these records by field name, so a rename needs a migration."""

import ctypes
from typing import Annotated

from kernels.containers.index import Index
from kernels.containers.ladder import Ladder, Levels
from kernels.containers.window import Peak
from kernels.model.codes import REASON_SLOTS, Protocol
from kernels.model.messages import Report
from kernels.model.scratch import Scratch
from kernels.model.venue_state import Ask, Remote, VenueFill
from kernels.runtime.records import I8, I32, U8, Name, Record, Ring, Row, Table, Text, record

SPECIAL_LEVELS = 4
SHEET_WORDS = 15
NOT_PERMITTED = -1
ByReason = Annotated[list[int], ctypes.c_int64 * REASON_SLOTS]


@record
class Order(Record):
    order_id: int
    price_ticks: int
    qty: I32  # the total, fills included
    leaves: I32
    shown_qty: I32
    display_qty: I32
    level: Row
    ahead: Row
    behind: Row  # the next free row, while this one is free
    older: Row  # among its session's working orders
    newer: Row
    session: Row
    side: I8
    kind: U8
    tif: U8
    smp: U8
    place: U8
    row: Row
    holding: Row
    account: Row
    contract: Row
    pair: Row  # the G-Cross that it opened
    counted_qty: I32  # what it adds to its account's working quantity
    sheet: Row  # the first of its attachment
    expire_date: I32
    expire_place: Row  # in `Engine.expiries`, plus one
    expire_ns: int
    stop_ticks: int
    filled_ticks: int
    smp_key: int
    id: Text


@record
class Sheet(Record):
    """A piece of an order's attachment."""

    words: Annotated[list[int], ctypes.c_int64 * SHEET_WORDS]
    used: I32
    next: Row


@record
class Leg(Record):
    """One party's side of a Rule 524 trade in one future, until its price is final."""

    id: Text
    order_id: int
    trade_id: int
    fill_number: int
    offset_nanos: int
    base_nanos: int
    qty: I32
    date: I32
    session: Row
    order: Row  # which may since have gone to another
    holding: Row
    book: Row
    side: I8
    priced: bool


@record
class Fixing(Record):
    """A settlement, marker or index close."""

    name: Name
    price_nanos: int
    correctable_until_ns: int
    date: I32
    book: U8


@record
class Published(Record):
    """What a contract's last status said, as far as a change calls for another."""

    halt_until_ns: int
    monitoring_until_ns: int
    opening_ticks: int
    variant_ticks: int
    millionths: int
    special_level: I32
    state: U8
    reason: U8


@record
class Contract(Record):
    """A book: a contract month, or a Rule 524 differential. What every order reads comes first, side by side."""

    tick_nanos: int
    tick_value_micros: int
    last_ticks: int
    last_qty: int  # 0 until the trading day's first trade
    mark_ticks: int  # the reference price as of the last finished command
    variant_ticks: int  # 0: no dynamic limits
    floor_ticks: int  # special and daily limits, or a differential's range
    ceiling_ticks: int
    last_trade_ns: int  # of the window's newest trade
    elect_high_ticks: int  # the trades that stops have not yet been told of
    elect_low_ticks: int
    venue_bid_ticks: int
    venue_offer_ticks: int
    cross_due_ns: int
    row: Row
    product: Row
    future: Row  # itself, for a contract month
    far_future: Row  # of a spread
    state: U8
    book: U8
    touched: bool
    stale: bool  # its state or status may have to change
    watched: bool
    listed: bool
    phase: U8
    decimals: U8
    opening_ticks: int
    highs: Ring[Peak]
    lows: Ring[Peak]
    trades: int
    traded_qty: int
    settle_start_ns: int
    settle_end_ns: int
    symbol: Name
    bids: Ladder
    offers: Ladder
    buy_stops: Ladder
    sell_stops: Ladder
    fast_highs: Ring[Peak]  # the velocity check's window
    fast_lows: Ring[Peak]

    settlement_ticks: int  # the prior settlement
    given_settlement_ticks: int
    given_variant_ticks: int
    settle_period_ns: int  # the end of the settlement period whose trades are summed here
    settle_qty: int
    settle_mean_ticks: int  # their mean price, rounded down: a plain sum could overflow
    settle_rest_ticks: int  # what the rounding left of that sum
    close_ns: int
    halt_until_ns: int
    trade_date: I32
    session_date: I32  # ahead of the trade date during a pre-open
    day: I32  # counts trading days
    special_level: I32  # from 0. Each book has its own, as those of a group need not end their days together
    halt_reason: U8
    operator_halt: bool
    venue_state: U8
    venue_prints: bool  # its market data has the trades, so that our own fills need not be printed
    day_closed: bool
    has_opening_orders: bool
    has_dated_orders: bool
    published: Published
    venue_bid_qty: int
    venue_offer_qty: int
    halts: ByReason

    cross_buy: Row
    cross_sell: Row
    cross_eligible_qty: int
    legs: Ring[Leg]
    fixings: Ring[Fixing]
    first_holding: Row

    blocks: bool
    next_in_group: Row
    first_position_day: I32
    last_delivery_day: I32
    last_trading_day: I32
    last_taco_block_ns: int
    max_ticks: int
    fixing_name: Name


@record
class Product(Record):
    band_ticks: int
    velocity_ticks: int
    velocity_window_ns: int
    margin_micros: int
    protection_ticks: int
    primary: Row  # itself, unless it is associated
    lead: Row
    special_limits_ticks: Annotated[list[int], ctypes.c_int64 * SPECIAL_LEVELS]
    velocity_pause_ns: int
    daily_limit_ticks: int
    millionths: int
    stage_due_ns: int
    stage: U8
    stage_side: I8
    first_in_group: Row
    option: bool
    metals: bool
    min_wait_ns: Annotated[list[int], ctypes.c_int64 * len(Protocol)]  # or NOT_PERMITTED
    max_wait_ns: int
    allocation_millionths: int
    name: Name


@record
class Tally(Record):
    time_ns: int
    before: int  # the account's requests before this instant


@record
class Account(Record):
    parent: Row
    standing: U8
    every_product: bool
    cross_consent: bool
    loss_queued: bool
    max_order_qty: int
    max_order_notional_micros: int
    max_open_orders: int
    credit_limit_micros: int
    max_orders_per_second: int
    max_repeats: int
    max_loss_micros: int
    open_orders: int
    margin_micros: int  # exact, or else MOST_MICROS
    requests: int
    tallies: Ring[Tally]
    repeat_key: int  # contract, side and quantity
    repeat_ticks: int
    repeats: int
    loss_bound_micros: int  # the loss was no more than this at `drift_seen_micros`
    drift_seen_micros: int
    largest_position: int
    name: Name
    max_position: int  # in a product that has no limit of its own
    max_triggers: int
    triggers: int
    violations: int
    kills: int
    first_holding: Row
    first_exposure: Row
    template: Row  # the "*" entry that it is a copy of
    listed: bool


@record
class Exposure(Record):
    """An account in a product. A parent's is the sum of its accounts'."""

    position: int
    working_buys: int
    working_sells: int
    max_position: int
    account: Row
    product: Row
    parent: Row
    next_of_account: Row
    permitted: bool


@record
class Holding(Record):
    """An account in a contract month."""

    account: Row
    contract: Row
    exposure: Row
    parent: Row
    position: int
    unpriced: int  # the part of the position that waits for its price
    mark_ticks: int
    loss_ticks: int  # of the priced part since the day began, with the contract at this row's `mark_ticks`
    cash_micros: int  # what does not fit ticks: differentials, and final prices off the tick
    next_of_account: Row
    next_of_contract: Row
    triggers: int


@record
class Rfq(Record):
    time_ns: int
    contract: Row  # 0 once a cross has used it
    day: I32


@record
class Session(Record):
    reports: Ring[Report]  # a report's position is its seq less one
    sent: int  # the position of the first report that the client has not been sent
    next_in: int
    next_out: int
    oldest_order: Row
    newest_order: Row
    role: Row
    unsent: bool
    present: bool  # logged on, and not logged out since
    dropped: bool  # it has lost its day orders at a disconnect, and has not been back since
    numbered: bool  # it has named an order by its OrderID, so its orders are in `order_numbers`
    logon_ns: int  # of its latest FIX logon, by the wall clock
    parts: Ring[int]  # its reports' attachments
    reset_position: int  # reports before it went out under an older run of FIX sequence numbers
    lost: int
    rfqs: Ring[Rfq]
    name: Name


@record
class Role(Record):
    """A session's entry in the config."""

    name: Name
    restricted: bool
    drop_copy: bool


@record
class Permit(Record):
    account: Name
    role: Row


@record
class Pair(Record):
    """The first order of a G-Cross."""

    cross_id: Text
    order_id: int
    time_ns: int
    contract: Row  # 0 while the row is free
    next_free: Row
    side: I8


@record
class Counters(Record):
    accepted: int
    replaced: int
    stray_venue_reports: int
    confirmed_cancels: int  # these two are of the cancels that the gateway sends a venue of its own accord
    refused_cancels: int
    cancelled: ByReason
    rejected: ByReason


@record
class Engine(Record):
    now_ns: int
    market_due_ns: int
    loss_due_ns: int
    run_id: int
    revision: int
    id_base: int  # added to the ids that FIX shows, which so differ from those of a run with another journal
    events: int
    last_order_id: int
    last_trade_id: int
    working_orders: int
    refills: int
    legs: int
    drift_micros: int  # all moves of all reference prices, a lot each, added up
    free_order: Row
    free_pair: Row
    free_sheet: Row
    sheets_in_use: int
    any_account: Row
    any_role: Row
    venue_session: Row  # 0 with the embedded book
    venue_up: bool
    venue_has_crosses: bool
    venue_behind: bool
    refusing_orders: bool  # while the journal has room for cancels only
    max_orders: int
    max_accounts: int
    max_unpriced_trades: int
    report_history: int
    scratch: Scratch
    counters: Counters
    levels: Levels
    orders: Table[Order]
    contracts: Table[Contract]
    products: Table[Product]
    accounts: Table[Account]
    exposures: Table[Exposure]
    holdings: Table[Holding]
    sessions: Table[Session]
    roles: Table[Role]
    permits: Table[Permit]
    pairs: Table[Pair]
    remotes: Table[Remote]
    executions: Table[int]  # hashes of the venue's latest ExecIDs, used as a circle
    next_execution: int
    venue_fills: Table[VenueFill]  # the latest, used as a circle
    next_venue_fill: int
    sheets: Table[Sheet]
    expiries: Ring[Row]  # a heap of the orders that end at a time
    finished_orders: Ring[Row]
    venue_asks: Ring[Ask]
    drop_copies: Ring[Row]
    order_ids: Index
    order_numbers: Index
    pending_ids: Index  # of the replaces that a venue has yet to answer
    cancel_ids: Index  # of each row's last cancel at a venue, answered or not
    venue_ids: Index  # of working orders
    execution_ids: Index
    venue_fill_ids: Index
    symbols: Index
    account_names: Index
    exposure_keys: Index
    holding_keys: Index
    permit_keys: Index
    pair_keys: Index

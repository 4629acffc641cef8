"""Keeping track of the orders at an outside venue, working or lately finished."""

from kernels.book.life import forget, stop_working
from kernels.containers.index import first, following, hash_name, insert, remove
from kernels.containers.ring import length, pop, push
from kernels.model.attachments import free_sheets
from kernels.model.state import Engine, Order
from kernels.model.venue_state import FINISHED_ORDERS_KEPT
from kernels.runtime.compiler import kernel, rare
from kernels.runtime.machine import same
from kernels.runtime.records import Text


@kernel
def index_replace(engine: Engine, row: int) -> None:
    remote = engine.remotes[row]
    if remote.replace_revision and remote.new_id[0]:
        insert(engine.pending_ids, row, hash_name(engine.pending_ids, engine.orders[row].session, remote.new_id))


@kernel
def end_replace(engine: Engine, row: int) -> None:
    remote = engine.remotes[row]
    if remote.replace_revision and remote.new_id[0]:
        remove(engine.pending_ids, row)
    remote.replace_revision = 0


@kernel
def _cancel_hash(engine: Engine, session: int, cancel_id: Text) -> int:
    """Never 0, which marks a row that is not in the index."""
    return hash_name(engine.cancel_ids, session, cancel_id) | 1 << 31


@kernel
def _is_cancelled_by(engine: Engine, row: int, session: int, cancel_id: Text) -> bool:
    return engine.orders[row].session == session and same(engine.remotes[row].cancel_id, cancel_id)


@kernel
def _unindex_cancel(engine: Engine, row: int) -> None:
    if engine.cancel_ids.chains[row].hash:
        remove(engine.cancel_ids, row)
        engine.cancel_ids.chains[row].hash = 0


@kernel
def index_cancel(engine: Engine, row: int) -> None:
    """It takes the place of an earlier one with its hash, so that a client that repeats an id makes no long chain."""
    _unindex_cancel(engine, row)
    if engine.remotes[row].cancel_reason and engine.remotes[row].cancel_id[0]:
        hashed = _cancel_hash(engine, engine.orders[row].session, engine.remotes[row].cancel_id)
        other = first(engine.cancel_ids, hashed)
        while (
            other
            and engine.remotes[other].cancel_reason
            and not _is_cancelled_by(engine, other, engine.orders[row].session, engine.remotes[row].cancel_id)
        ):
            other = following(engine.cancel_ids, other)
        _unindex_cancel(engine, other)
        insert(engine.cancel_ids, row, hashed)


@rare
def find_by_cancel_id(engine: Engine, session: int, cancel_id: Text) -> int:
    """The order whose cancel has this id, and awaits the venue's answer."""
    row = first(engine.cancel_ids, _cancel_hash(engine, session, cancel_id))
    while row and not (engine.remotes[row].cancel_reason and _is_cancelled_by(engine, row, session, cancel_id)):
        row = following(engine.cancel_ids, row)
    return row


@kernel
def index_venue_id(engine: Engine, row: int) -> None:
    if engine.scratch.has_venue_ids and engine.remotes[row].venue_id[0]:
        insert(engine.venue_ids, row, hash_name(engine.venue_ids, 0, engine.remotes[row].venue_id))


@kernel
def unindex_venue_id(engine: Engine, row: int) -> None:
    if engine.scratch.has_venue_ids and engine.remotes[row].venue_id[0]:
        remove(engine.venue_ids, row)


@rare
def find_by_venue_id(engine: Engine, session: int, venue_id: Text) -> int:
    """A working order, unless the venue has given the id to two of the session's."""
    if not engine.scratch.has_venue_ids:
        engine.scratch.has_venue_ids = True
        for row in range(1, engine.orders.used):
            if engine.orders[row].order_id and not engine.remotes[row].finished:
                index_venue_id(engine, row)
    found, count = 0, 0
    row = first(engine.venue_ids, hash_name(engine.venue_ids, 0, venue_id))
    while row:
        if engine.orders[row].session == session and same(engine.remotes[row].venue_id, venue_id):
            found, count = row, count + 1
        row = following(engine.venue_ids, row)
    return found if count == 1 else 0


@kernel
def forget_remote(engine: Engine) -> None:
    """The one that finished first."""
    order = engine.orders[pop(engine.finished_orders)]
    remove(engine.order_numbers, order.row)
    forget(engine, order)


@kernel
def finish_remote(engine: Engine, order: Order) -> None:
    stop_working(engine, order)
    remote = engine.remotes[order.row]
    remote.finished, remote.pending = True, 0
    end_replace(engine, order.row)
    unindex_venue_id(engine, order.row)
    free_sheets(engine, remote.replace_sheet)
    free_sheets(engine, remote.cancel_sheet)
    engine.scratch.pending_cancels -= remote.withdrawn != 0
    engine.scratch.stuck_cancels -= remote.cancel_refused
    remote.replace_sheet = remote.cancel_sheet = 0
    remote.cancel_refused = False
    push(engine.finished_orders, order.row)
    if length(engine.finished_orders) > FINISHED_ORDERS_KEPT:
        forget_remote(engine)

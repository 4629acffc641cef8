"""All that Python calls. Each takes the address of a Port, unless it says otherwise, and integers."""

from kernels.containers.ring import push
from kernels.engine import requote
from kernels.fix.encode import encode, explain
from kernels.fix.history import last_report_of
from kernels.jsonl.decode import decode as decode_json
from kernels.jsonl.encode import encode as encode_json
from kernels.market.status import describe_quote, describe_status, limits_move_at_ns
from kernels.model.events import describe_order
from kernels.model.lookup import find_account, find_by_any_id, index_names, index_the_rest
from kernels.port import frames, pump
from kernels.port.records import Playback, Port
from kernels.risk.loss import exact_loss
from kernels.runtime.compiler import entry
from kernels.runtime.machine import LARGEST, pointer_to

port_at = pointer_to(Port)
playback_at = pointer_to(Playback)


@entry
def turn(address: int, session: int, start: int, end: int, wall_ns: int) -> int:
    """See `pump`. A negative session stands for one message that the session layer has vetted."""
    port = port_at(address)
    port.wall_ns = wall_ns
    return pump.pump(port, abs(session), start, end, session < 0)


@entry
def decode_lines(address: int, session: int, end: int, wall_ns: int) -> int:
    port = port_at(address)
    port.wall_ns = wall_ns
    return decode_json(port, session, end)


@entry
def encode_lines(address: int, reports: int, size: int, to_send: int) -> int:
    return encode_json(port_at(address), reports, size, to_send != 0)


@entry
def keep(address: int, action: int, session: int, number: int, qty: int) -> None:
    pump.keep(port_at(address), action, session, number, qty)


@entry
def wake(address: int, session: int) -> None:
    """Have the next turn deliver what waits for a session that has come back, or can take more."""
    engine = port_at(address).engine
    if not engine.sessions[session].unsent:
        engine.sessions[session].unsent = True
        push(engine.scratch.unsent, session)


@entry
def encode_again(address: int, session: int, as_status: int) -> int:
    """Put `port.report` in the outbox as it was first sent, or as an order's status. Gives the length, or 0."""
    port = port_at(address)
    port.outbox.used = 0
    encode(port, port.links[session], port.report, port.report.fix_seq, port.report.sent_ns, as_status != 0)
    return port.outbox.used


@entry
def explain_refusal(address: int) -> int:
    """Put the text of `port.report` in the scrap buffer, and give its length."""
    port = port_at(address)
    port.scrap.used = 0
    explain(port, port.scrap, port.report, port.report.cause)
    return port.scrap.used


@entry
def look_up_order(address: int, session: int) -> int:
    """Find the working order with the id of `port.report`, describe it there, and give its row."""
    port = port_at(address)
    row = find_by_any_id(port.engine, session, port.report.id)
    if row:
        describe_order(port.engine, port.engine.orders[row], port.report)
    return row


@entry
def look_up_past_order(address: int, session: int) -> int:
    """The position of the last report of the order that had the id of `port.report`, or -1."""
    port = port_at(address)
    return last_report_of(port.engine, session, port.report)


@entry
def look_up_account(address: int) -> int:
    """The row of the account that `port.name` names."""
    port = port_at(address)
    return find_account(port.engine, port.name)


@entry
def describe_contract(address: int, row: int, now_ns: int) -> None:
    """Fill in `port.status` and `port.quote`."""
    port = port_at(address)
    describe_status(port.engine, port.engine.contracts[row], port.status, now_ns)
    describe_quote(port.engine, port.engine.contracts[row], port.quote, now_ns)


@entry
def account_loss_micros(address: int, row: int) -> int:
    engine = port_at(address).engine
    return exact_loss(engine, engine.accounts[row])


@entry
def quote_watched(address: int) -> int:
    """Notice each watched contract's quote, and give the engine time at which limits may next move by themselves."""
    engine = port_at(address).engine
    requote(engine)
    due_ns = LARGEST
    for row in range(1, engine.contracts.used):
        if engine.contracts[row].watched:
            due_ns = min(due_ns, limits_move_at_ns(engine.contracts[row], engine.now_ns))
    return due_ns


@entry
def fill_indexes(address: int, all_of_them: int) -> None:
    index_names(port_at(address).engine)
    if all_of_them:
        index_the_rest(port_at(address).engine)


@entry
def seal_frame(address: int, kind: int) -> None:
    """Make the used bytes of the Playback at this address one frame."""
    frames.seal_frame(playback_at(address).frames, kind, frames.FRAME_HEADER_BYTES)


@entry
def intact_end(address: int, start: int) -> int:
    """How far the Playback at this address has undamaged frames from `start` on."""
    return frames.intact_end(playback_at(address).frames, start)

"""Plain JSON lines to commands.

A plain line is an order, cancel or replace with only the usual fields, each once, in ASCII without escapes. Decoding
stops at any other line, valid or not, and msgspec reads it. Both must make the same command of a plain one.
"""

from typing import Any

from kernels.model.codes import MAX_QTY, UNREADABLE_PRICE, Action, Given, Kind, Side, Tif
from kernels.model.messages import Command
from kernels.runtime.compiler import inlined, kernel
from kernels.runtime.literals import word_of
from kernels.runtime.machine import WORD_BYTES, clear, set_word, size_of, trailing_zeros, word_at
from kernels.runtime.records import TEXT_BYTES, Codes
from kernels.wire.jsonl.strings import QUOTE, SPACE, special_bytes
from kernels.wire.jsonl.times import read_time_ns
from kernels.wire.records import MAX_BATCH, TICKETS, Buffer, Port, Token, stamp_ns
from kernels.wire.scanning import word_within
from kernels.wire.writing import COLON, MINUS, NANOS, POINT, ZERO

PLAIN_LINE_BYTES = 1024
COMMA, OPEN, CLOSE, RETURN, NEWLINE, NINE = b",{}\r\n9"
_INTEGER_DIGITS, _PRICE_DIGITS = 18, 9


class Key(Codes):
    TYPE = 1
    ID = 2
    REF = 3
    QTY = 4
    PRICE = 5
    ACCOUNT = 6
    SYMBOL = 7
    SIDE = 8
    TIF = 9
    KIND = 10
    TIME = 11  # these two are plain only in a script
    SESSION = 12


def _keys(*names: str) -> int:
    return sum(1 << Key[name.upper()] for name in names)


_OF_SCRIPTS = _keys("time", "session")
_ALL_NEED = _keys("type", "id")
_ORDER_NEEDS = _ALL_NEED | _keys("account", "symbol", "side", "qty")
_CANCEL_TAKES = _ALL_NEED | _OF_SCRIPTS | _keys("ref")
_REPLACE_TAKES = _CANCEL_TAKES | _keys("qty", "price")


@inlined
def _skip_blanks(inbox: Buffer, at: int) -> int:
    while inbox[at] == SPACE or inbox[at] == RETURN:
        at += 1
    return at


@inlined
def _read_token(inbox: Buffer, at: int, token: Token) -> int:
    """A string or a number, with the blanks around it. Gives where the next thing starts, or 0."""
    at = _skip_blanks(inbox, at)
    quoted = inbox[at] == QUOTE
    start = at = at + quoted
    if quoted:
        while not special_bytes(word_at(inbox, at)):
            at += WORD_BYTES
        at += trailing_zeros(special_bytes(word_at(inbox, at))) >> 3
    while not quoted and MINUS <= inbox[at] <= NINE:
        at += 1
    token.start, token.end, token.quoted = start, at, quoted
    if not 0 < at - start <= TEXT_BYTES or (quoted and inbox[at] != QUOTE):
        return 0
    return _skip_blanks(inbox, at + quoted)


@kernel
def _digits(inbox: Buffer, start: int, end: int, most: int) -> int:
    """The number that up to `most` digits spell, or -1."""
    if not 0 < end - start <= most:
        return -1
    number = 0
    for place in range(start, end):
        if not ZERO <= inbox[place] <= NINE:
            return -1
        number = 10 * number + inbox[place] - ZERO
    return number


@kernel
def _whole(inbox: Buffer, start: int, end: int, most: int) -> int:
    """The same, where JSON allows no leading zero."""
    return -1 if end - start > 1 and inbox[start] == ZERO else _digits(inbox, start, end, most)


@kernel
def _price_nanos(inbox: Buffer, token: Token) -> int:
    start = point = token.start + (inbox[token.start] == MINUS)
    while point < token.end and inbox[point] != POINT:
        point += 1
    whole = _whole(inbox, start, point, _PRICE_DIGITS)
    fraction = _digits(inbox, point + 1, token.end, _PRICE_DIGITS) if point < token.end else 0
    if whole < 0 or fraction < 0:
        return UNREADABLE_PRICE
    for _ in range(token.end - point - 1, _PRICE_DIGITS):
        fraction *= 10
    return (whole * NANOS + fraction) * (-1 if start > token.start else 1)


@inlined
def _code(codes: Any, first: int, last: int, inbox: Buffer, token: Token) -> int:
    """The member that the token names, or 0. No name is as long as two words."""
    head, size = word_within(inbox, token.start, token.end), token.end - token.start
    tail = word_within(inbox, token.start + WORD_BYTES, token.end) if size > WORD_BYTES else 0
    for code in range(first, last + 1):
        if head == word_at(word_of(codes, code), 0) and tail == word_at(word_of(codes, code), WORD_BYTES):
            return code
    return 0


@kernel
def _copy_text(inbox: Buffer, token: Token, text: Any) -> bool:
    """Into one that is all zeros. A number stands for its digits."""
    if token.end - token.start > size_of(text):
        return False
    for at in range(token.start, token.end, WORD_BYTES):
        set_word(text, at - token.start, word_within(inbox, at, token.end))
    return token.quoted or _whole(inbox, token.start, token.end, _INTEGER_DIGITS) >= 0


@inlined
def _take_value(port: Port, command: Command, key: int, token: Token) -> bool:
    inbox = port.inbox
    if key == Key.ID:
        return _copy_text(inbox, token, command.id)
    if key == Key.ACCOUNT:
        return _copy_text(inbox, token, command.account)
    if key == Key.SYMBOL:
        return token.quoted and _copy_text(inbox, token, command.symbol)
    if key == Key.REF:
        ref = port.refs[port.refs.used]
        clear(ref)
        ref.quoted = token.quoted
        return _copy_text(inbox, token, ref.text)
    if key == Key.QTY:
        command.given, command.qty = command.given | Given.QTY, _whole(inbox, token.start, token.end, _INTEGER_DIGITS)
        return 0 <= command.qty <= MAX_QTY
    if key == Key.PRICE:
        command.given, command.price_nanos = command.given | Given.PRICE, _price_nanos(inbox, token)
        return command.price_nanos != UNREADABLE_PRICE
    if key == Key.SESSION:
        clear(port.session_name)
        return token.quoted and _copy_text(inbox, token, port.session_name)
    if key == Key.TIME:
        code = command.time_ns = read_time_ns(inbox, token.start, token.end)
    elif key == Key.TYPE:
        code = command.action = _code(Action, Action.ORDER, Action.REPLACE, inbox, token)
    elif key == Key.SIDE:
        code = command.side = _code(Side, Side.SELL, Side.BUY, inbox, token)
    elif key == Key.TIF:
        code = command.tif = _code(Tif, Tif.DAY, Tif.FOK, inbox, token)
    else:
        code = command.kind = _code(Kind, Kind.LIMIT, Kind.STOP_LIMIT, inbox, token)
    return code != 0


@inlined
def _fits_type(command: Command, seen: int) -> bool:
    if command.action == Action.ORDER:
        return seen & _ORDER_NEEDS == _ORDER_NEEDS
    takes = _CANCEL_TAKES if command.action == Action.CANCEL else _REPLACE_TAKES
    return seen & _ALL_NEED == _ALL_NEED and not seen & ~takes


@kernel
def decode_line(port: Port, command: Command, start: int) -> tuple[int, int]:
    """Gives where the next line starts, or 0 if this one is not plain; and its keys, as bits."""
    inbox, token, at, seen = port.inbox, port.token, start, 0
    clear(command)
    while inbox[at] == (COMMA if seen else OPEN):
        at = _read_token(inbox, at + 1, token)
        key = _code(Key, Key.TYPE, Key.SESSION, inbox, token) if at else 0
        if not key or seen & 1 << key or inbox[at] != COLON:
            return 0, 0
        at, seen = _read_token(inbox, at + 1, token), seen | 1 << key
        if not (at and _take_value(port, command, key, token)):
            return 0, 0
    if inbox[at] != CLOSE or not _fits_type(command, seen):
        return 0, 0
    at = _skip_blanks(inbox, at + 1)
    if inbox[at] != NEWLINE or at - start > PLAIN_LINE_BYTES:
        return 0, 0
    if command.action == Action.ORDER:
        command.kind, command.tif = command.kind or Kind.LIMIT, command.tif or Tif.DAY
    return at + 1, seen


@kernel
def decode(port: Port, session: int, end: int) -> int:
    """Add the plain lines that the inbox starts with to the batch, and give where they stop."""
    commands = port.engine.scratch.commands
    port.inbox[end] = port.refs.used = at = 0  # every scan stops at a zero
    while commands.used < MAX_BATCH:
        command = commands[commands.used]
        stop, seen = decode_line(port, command, at)
        if not stop or seen & _OF_SCRIPTS:
            break
        if seen & 1 << Key.REF:
            port.tickets += 1
            command.ref = port.refs[port.refs.used].ticket = port.tickets % TICKETS + 1
            port.refs.used += 1
        command.time_ns, command.session, at = stamp_ns(port), session, stop
        commands.used += 1
    return at


@kernel
def is_cut_short(inbox: Buffer, at: int, end: int) -> bool:
    """Whether no line ends in these bytes."""
    while at < end and inbox[at] != NEWLINE:
        at += 1
    return at == end

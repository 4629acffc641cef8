"""JSON's strings. Bytes beyond ASCII are copied as they are, and may be no UTF-8."""

from typing import Any

from kernels.runtime.compiler import inlined, kernel, rare
from kernels.runtime.literals import literal
from kernels.runtime.machine import WORD_BYTES, trailing_zeros, word_at
from kernels.runtime.records import NAME_BYTES
from kernels.wire.records import Buffer, Port
from kernels.wire.writing import HIGH_BITS, LOW_BITS, ZERO, put_byte, put_text, put_word, zero_bytes

QUOTE, BACKSLASH, SPACE, TILDE, _LOWER_A = b'"\\ ~a'


@inlined
def special_bytes(word: int) -> int:
    """The lowest set bit is in the word's first byte that a plain string cannot hold."""
    outside = ((word - SPACE * LOW_BITS) | (word + LOW_BITS) | word) & HIGH_BITS
    return outside | zero_bytes(word ^ QUOTE * LOW_BITS) | zero_bytes(word ^ BACKSLASH * LOW_BITS)


@inlined
def put_literal(out: Buffer, name: Any) -> None:
    put_text(out, name, 0, NAME_BYTES)


@rare
def _put_escaped(port: Port, byte: int) -> None:
    out = port.lines
    if byte < SPACE:
        put_literal(out, literal("\\u00"))
        put_byte(out, ZERO + (byte >> 4))
        put_byte(out, ZERO + byte % 16 if byte % 16 < 10 else _LOWER_A + byte % 16 - 10)
        return
    if byte <= TILDE:
        put_byte(out, BACKSLASH)
    else:
        port.lines_are_ascii = False
    put_byte(out, byte)


@kernel
def put_string(port: Port, text: Any, start: int, end: int) -> None:
    """The bytes from `start`, up to `end` or a zero."""
    out = port.lines
    put_byte(out, QUOTE)
    while start < end and text[start]:
        word = word_at(text, start) if start + WORD_BYTES <= end else text[start]
        count = trailing_zeros(special_bytes(word)) >> 3
        put_word(out, word, count)
        if not count:
            _put_escaped(port, text[start])
        start += count or 1
    put_byte(out, QUOTE)

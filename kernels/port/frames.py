"""The journal's frames. This is a stored format.

A frame is little-endian words: its payload's length in bytes with its kind in the upper half, a checksum, and the
payload. In a frame of commands, each is a word whose bits say which of the record's words are not zero, and then those.
"""

from kernels.model.messages import Command
from kernels.port.records import Buffer
from kernels.runtime.compiler import kernel
from kernels.runtime.machine import WORD_BYTES, set_word, shift_down, size_of, word_at, wrapped_product
from kernels.runtime.records import Codes

FRAME_HEADER_BYTES = 2 * WORD_BYTES
CHECKSUM_FACTOR = 0x2545F4914F6CDD1D


class Frame(Codes):
    COMMANDS = 1
    NOTE = 2  # JSON, padded with spaces


@kernel
def checksum(buffer: Buffer, header: int, start: int, end: int) -> int:
    """Each step is one-to-one, so a change to any single word always shows."""
    state = wrapped_product(header, CHECKSUM_FACTOR)
    for at in range(start, end, WORD_BYTES):
        state = wrapped_product((state ^ shift_down(state, 32)) ^ word_at(buffer, at), CHECKSUM_FACTOR)
    return state


@kernel
def open_frame(journal: Buffer) -> int:
    journal.used += FRAME_HEADER_BYTES
    return journal.used


@kernel
def pack(journal: Buffer, command: Command) -> None:
    at, present = journal.used + WORD_BYTES, 0
    for place in range(size_of(command) // WORD_BYTES):
        word = word_at(command, place * WORD_BYTES)
        set_word(journal, at, word)
        at += WORD_BYTES * (word != 0)
        present |= (word != 0) << place
    set_word(journal, journal.used, present)
    journal.used = at


@kernel
def seal_frame(journal: Buffer, kind: int, start: int) -> None:
    header = kind << 32 | (journal.used - start)
    set_word(journal, start - WORD_BYTES, checksum(journal, header, start, journal.used))
    set_word(journal, start - FRAME_HEADER_BYTES, header)

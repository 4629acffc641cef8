"""The journal's frames. This is a stored format.

A frame is little-endian words: its payload's length in bytes with its kind in the upper half, a checksum, and the
payload. In a frame of commands, each is a word whose bits say which of the record's words are not zero, and then those.
"""

from kernels.model.messages import Command
from kernels.runtime.compiler import kernel
from kernels.runtime.machine import (
    LINE_BYTES,
    WORD_BYTES,
    clear,
    fetch_bytes,
    filled_words,
    set_word,
    shift_down,
    size_of,
    trailing_zeros,
    word_at,
    wrapped_product,
)
from kernels.runtime.records import Codes
from kernels.wire.records import Buffer

FRAME_HEADER_BYTES = 2 * WORD_BYTES
LENGTH_MASK = 0xFFFFFFFF
CHECKSUM_FACTOR = 0x2545F4914F6CDD1D
_FETCHED_AHEAD_BYTES = 1024


class Frame(Codes):
    COMMANDS = 1
    NOTE = 2  # JSON, padded with spaces
    SYNCED = 3  # one word: the segment is on the disk up to this offset


@kernel
def checksum(buffer: Buffer, header: int, start: int, end: int) -> int:
    """Each step is one-to-one, so a change to any single word always shows."""
    state = wrapped_product(header, CHECKSUM_FACTOR)
    for at in range(start, end, WORD_BYTES):
        state = wrapped_product((state ^ shift_down(state, 32)) ^ word_at(buffer, at), CHECKSUM_FACTOR)
    return state


@kernel
def pack(journal: Buffer, command: Command) -> None:
    at, present = journal.used, filled_words(command)
    fetch_bytes(journal.address + at + _FETCHED_AHEAD_BYTES, LINE_BYTES + 1)
    set_word(journal, at, present)
    while present:
        at += WORD_BYTES
        set_word(journal, at, word_at(command, trailing_zeros(present) * WORD_BYTES))
        present &= present - 1
    journal.used = at + WORD_BYTES


@kernel
def unpack(frames: Buffer, end: int, command: Command) -> None:
    clear(command)
    at = frames.used + WORD_BYTES
    present = word_at(frames, frames.used) & shift_down(-1, 64 - size_of(command) // WORD_BYTES)
    while present and at < end:
        set_word(command, trailing_zeros(present) * WORD_BYTES, word_at(frames, at))
        at += WORD_BYTES
        present &= present - 1
    frames.used = at


@kernel
def seal_frame(journal: Buffer, kind: int, start: int) -> None:
    """Write the header of the frame whose payload runs from `start` to `journal.used`."""
    header = kind << 32 | (journal.used - start)
    set_word(journal, start - WORD_BYTES, checksum(journal, header, start, journal.used))
    set_word(journal, start - FRAME_HEADER_BYTES, header)


@kernel
def intact_end(frames: Buffer, at: int) -> int:
    """The end of the run of whole, undamaged frames that begins at `at`."""
    while at + FRAME_HEADER_BYTES <= frames.capacity:
        header, start = word_at(frames, at), at + FRAME_HEADER_BYTES
        end = start + (header & LENGTH_MASK)
        if not Frame.COMMANDS <= header >> 32 <= Frame.SYNCED or end > frames.capacity or header % WORD_BYTES:
            break
        if checksum(frames, header, start, end) != word_at(frames, at + WORD_BYTES):
            break
        at = end
    return at

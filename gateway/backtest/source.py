"""Opens a file of prices. Its format is told from its first bytes, never from its name."""

import io
import sys
from collections.abc import Iterator
from typing import Any, BinaryIO, cast

import numpy as np

from gateway.backtest.dbn import read_dbn
from gateway.backtest.extras import library
from gateway.backtest.rows import Reading
from gateway.backtest.table import read_table
from gateway.errors import UserError
from gateway.textfile import TextFile

_ZSTD = b"\x28\xb5\x2f\xfd"
_DBN = b"DBN"


def _starts_with(stream: BinaryIO, signature: bytes) -> bool:
    return cast(io.BufferedReader, stream).peek(len(signature)).startswith(signature)


def _read_unpacked(stream: BinaryIO, reading: Reading) -> Iterator[np.ndarray]:
    if _starts_with(stream, _DBN):
        return read_dbn(stream, reading)
    return read_table(TextFile(stream, reading.name), reading)


def _read_zstd(stream: BinaryIO, reading: Reading) -> Iterator[np.ndarray]:
    module = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
    zstd = library(module, f"{reading.name}: unpacking zstd")
    try:
        with zstd.ZstdFile(stream) as unpacked:
            yield from _read_unpacked(io.BufferedReader(_Unpacked(unpacked, reading.name)), reading)
    except zstd.ZstdError as error:
        raise UserError(f"{reading.name}: the zstd data is damaged: {error}") from None


class _Unpacked(io.RawIOBase):
    """Names zstd in the error for a file that ends early, which a reader further on would put down to gzip."""

    def __init__(self, stream: io.BufferedIOBase, name: str) -> None:
        self._stream, self._name = stream, name

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            return self._stream.readinto(buffer)
        except EOFError:
            raise UserError(f"{self._name}: the zstd data is cut short") from None


def read_rows(stream: BinaryIO, reading: Reading) -> Iterator[np.ndarray]:
    """Blocks of rows, in the file's order."""
    try:
        yield from (_read_zstd if _starts_with(stream, _ZSTD) else _read_unpacked)(stream, reading)
    except OSError as error:
        raise UserError(f"{reading.name}: cannot read it: {error.strerror or error}") from None

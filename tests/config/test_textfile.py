import gzip
import io
import os
import sys
import tracemalloc

import pytest

from gateway.errors import UserError
from gateway.textfile import TextFile, open_text

TEXT = "time,price €\n\nZürich,41.28\nlast"


def reader(data):
    return TextFile(io.BytesIO(data), "f")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "bom"),
    [("cp1252", "")] + [(f"utf-{e}", b) for e in ("8", "16-le", "16-be", "32-le", "32-be") for b in ("", "\ufeff")],
)
def test_every_way_of_saving_reads_alike(pack, newline, encoding, bom):
    data = pack((bom + TEXT.replace("\n", newline)).encode(encoding))
    assert list(reader(data)) == TEXT.splitlines(keepends=True)
    assert reader(data).read(100) == TEXT


def test_characters_and_line_ends_survive_the_edges_of_reads():
    assert list(reader("€\r\n".encode() * 100_000)) == ["€\n"] * 100_000


def test_joined_files():
    part = gzip.compress("\ufeffa\n".encode())
    assert list(reader(part + part)) == ["a\n", "a\n"]


@pytest.mark.parametrize(
    ("data", "lines"), [(b"", []), (b"a", ["a"]), (b"a\n\x1a", ["a\n"]), (b"caf\xe9", ["café"]), (b"\x81", ["\x81"])]
)
def test_small_files(data, lines):
    assert list(reader(data)) == lines


def test_a_long_line_is_refused_or_skipped():
    data = b"12345\n123456\nok\n123456"
    assert list(reader(data).lines_or_none(5)) == ["12345\n", None, "ok\n", None]
    with pytest.raises(UserError, match="f: line 2 is longer than 5"):
        list(reader(data).lines(5))
    with pytest.raises(UserError, match="longer than 5"):
        reader(data).read(5)


def test_a_huge_line_takes_little_memory():
    data = gzip.compress(b"x" * 20_000_000 + b"\nok\n", 1)
    tracemalloc.start()
    try:
        assert list(reader(data).lines_or_none()) == [None, "ok\n"]
        assert tracemalloc.get_traced_memory()[1] < 2_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (gzip.compress(b"abc\n" * 99, mtime=0)[:-9], "cut short"),
        (b"\x1f\x8bnot gzip at all", "damaged"),
        (b"PK\x03\x04rest", "spreadsheet"),
        (bytes(range(64)), "binary"),
        ("abc".encode("utf-16")[:-1], "UTF-16"),
    ],
)
def test_what_is_not_text_is_named(data, cause):
    with pytest.raises(UserError, match=cause):
        list(reader(data))


def test_paths_that_cannot_be_opened(tmp_path):
    for path, cause in [(tmp_path / "none", "none: no such file"), (tmp_path, "folder"), ("a\0b", "cannot open")]:
        with pytest.raises(UserError, match=cause), open_text(path):
            pass


def test_progress_counts_stored_bytes(tmp_path):
    path = tmp_path / "f"
    path.write_bytes(gzip.compress(os.urandom(400_000).hex("\n", 32).encode()))
    with open_text(path) as file:
        seen = [file.consumed_bytes for _ in file]
        assert 0 < seen[0] < seen[-1] <= file.consumed_bytes == file.total_bytes == path.stat().st_size


@pytest.mark.timeout(10)
@pytest.mark.parametrize("first", ["abc\n", "a longer line\n"])
def test_a_pipe_gives_each_line_as_it_comes(monkeypatch, first):
    read_end, write_end = os.pipe()
    with open(read_end) as stdin, open(write_end, "wb", buffering=0) as pipe:
        monkeypatch.setattr(sys, "stdin", stdin)
        with open_text("-") as file:
            lines = iter(file)
            for line in (first, "next\n"):
                pipe.write(line.encode())
                assert next(lines) == line
            assert file.total_bytes is None

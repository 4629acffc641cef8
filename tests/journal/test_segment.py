import ctypes
import mmap

from gateway.journal.segment import Segment


def cached_bytes(segment):
    pages = (ctypes.c_uint8 * (len(segment.memory) // mmap.PAGESIZE))()
    assert not ctypes.CDLL(None).mincore(ctypes.c_void_p(segment.address), ctypes.c_size_t(len(segment.memory)), pages)
    return sum(page & 1 for page in pages) * mmap.PAGESIZE


def test_faulting_pages_in_reads_no_further_ahead(tmp_path):
    """The kernel would clear many megabytes in one go, while orders wait for the core."""
    segment = Segment(tmp_path / "segment", 32 << 20, 0, write_zeros=False)
    before_bytes = cached_bytes(segment)
    segment.fault_in(0, 1 << 20)
    segment.memory[1 << 20] = 1
    assert cached_bytes(segment) - before_bytes <= 2 << 20  # a file system may use huge pages
    segment.close(0)

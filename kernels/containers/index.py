"""A hash index over the rows of a table.

It grows by linear hashing, one bucket at a time, so no order ever waits for a rehash. Hashes start from a secret
seed, so a client cannot choose ids that collide. No output depends on them, and an index is never stored.
"""

from typing import Any

from kernels.runtime.compiler import inlined, kernel
from kernels.runtime.machine import WORD_BYTES, address_of, fetch_line, fold_product, item_size, size_of, word_at
from kernels.runtime.records import U32, Record, Row, Table, record

MIXER = 0x2D358DCCAA6C78A5
HASH_MASK = 0xFFFFFFFF
BUCKETS_PER_ROW = 2


@record
class Chain(Record):
    hash: U32
    next: Row


@record
class Index(Record):
    buckets: Table[Row]
    chains: Table[Chain]
    mask: int
    count: int
    seed: int


@inlined
def hash_text(seed: int, text: Any) -> int:
    for offset in range(0, size_of(text), WORD_BYTES):
        word = word_at(text, offset)
        if not word:
            break
        seed = fold_product(seed ^ word, MIXER)
    return seed


@kernel
def hash_number(index: Index, number: int) -> int:
    return fold_product(fold_product(index.seed ^ number, MIXER), MIXER) & HASH_MASK


@kernel
def hash_name(index: Index, owner: int, text: Any) -> int:
    return fold_product(hash_text(index.seed + owner * HASH_MASK, text), MIXER) & HASH_MASK


@kernel
def _bucket(index: Index, hashed: int) -> int:
    bucket = hashed & index.mask
    return bucket if bucket < index.buckets.used else bucket & (index.mask >> 1)


@kernel
def _skip_others(index: Index, row: int, hashed: int) -> int:
    while row and index.chains[row].hash != hashed:
        row = index.chains[row].next
    return row


@kernel
def first(index: Index, hashed: int) -> int:
    """The first row with this hash, or 0. The caller compares the keys."""
    return _skip_others(index, index.buckets[_bucket(index, hashed)], hashed)


@kernel
def fetch_bucket(index: Index, hashed: int) -> None:
    fetch_line(index.buckets.address + item_size(index.buckets) * _bucket(index, hashed))


@kernel
def fetch_chain(index: Index, hashed: int) -> int:
    """Gives the first row of the bucket, which is most often the one wanted."""
    row = index.buckets[_bucket(index, hashed)]
    fetch_line(address_of(index.chains[row]))
    return row


@kernel
def following(index: Index, row: int) -> int:
    return _skip_others(index, index.chains[row].next, index.chains[row].hash)


@kernel
def _link(index: Index, row: int) -> None:
    bucket = _bucket(index, index.chains[row].hash)
    index.chains[row].next = index.buckets[bucket]
    index.buckets[bucket] = row


@kernel
def _split(index: Index) -> None:
    added = index.buckets.used
    if added > index.mask:
        index.mask = 2 * index.mask + 1
    index.buckets.used = added + 1
    row = index.buckets[added & (index.mask >> 1)]
    index.buckets[added & (index.mask >> 1)] = 0
    while row:
        rest = index.chains[row].next
        _link(index, row)
        row = rest


@kernel
def insert(index: Index, row: int, hashed: int) -> None:
    index.count += 1
    while index.buckets.used < index.count * BUCKETS_PER_ROW:
        _split(index)
    index.chains[row].hash = hashed
    _link(index, row)


@kernel
def remove(index: Index, row: int) -> None:
    index.count -= 1
    chain = index.chains[row]
    bucket = _bucket(index, chain.hash)
    before = index.buckets[bucket]
    if before == row:
        index.buckets[bucket] = chain.next
        return
    while index.chains[before].next != row:
        before = index.chains[before].next
    index.chains[before].next = chain.next

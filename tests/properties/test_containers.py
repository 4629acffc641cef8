"""The compiled containers against Python's own, and the rolling window against a scan of all history."""

import ctypes
import math
from collections import defaultdict, deque
from random import Random

import numba
import numpy as np
import pytest

from gateway.engine.memory import empty_index
from kernels.containers.index import BUCKETS_PER_ROW, Index, first, following, hash_number, insert, remove
from kernels.containers.ladder import Ladder, Levels, drop_level, level_for
from kernels.containers.ring import pop, push
from kernels.containers.window import NOTHING, Peak, add, highest
from kernels.runtime.machine import pointer_to
from kernels.runtime.records import Record, Ring, record
from tests.properties.runs import seeds

ROWS = 50_000
compiled = numba.njit(_nrt=False, error_model="numpy")


@record
class Containers(Record):
    ring: Ring[int]
    window: Ring[Peak]
    index: Index
    levels: Levels
    ladder: Ladder


containers_at = pointer_to(Containers)


@compiled
def use_ring(address, value):
    """Push, or for a value of 0 pop."""
    ring = containers_at(address).ring
    if not value:
        return pop(ring)
    push(ring, value)
    return 0


@compiled
def add_to_window(address, value, now_ns, period_ns):
    add(containers_at(address).window, value, now_ns, period_ns)


@compiled
def highest_after(address, expired_ns):
    return highest(containers_at(address).window, expired_ns)


@compiled
def change_index(address, row, key, adding):
    index = containers_at(address).index
    if adding:
        insert(index, row, hash_number(index, key))
    else:
        remove(index, row)


@compiled
def next_match(address, key, row):
    index = containers_at(address).index
    return following(index, row) if row else first(index, hash_number(index, key))


@compiled
def use_ladder(address, key, dropping):
    containers = containers_at(address)
    row = level_for(containers.levels, containers.ladder, key)
    if dropping:
        drop_level(containers.levels, containers.ladder, row)
    return row


@pytest.fixture
def containers():
    made = Containers()
    tables = made.index.buckets, made.index.chains, made.levels.rows
    made.maps = [table.reserve(BUCKETS_PER_ROW * (ROWS + 1)) for table in tables]
    made.levels.rows.used, made.at = 1, ctypes.addressof(made)
    empty_index(made.index)
    return made


@pytest.mark.parametrize("seed", seeds(8))
def test_a_ring_is_a_queue_wherever_its_head_is_when_it_grows(containers, seed):
    random, queue = Random(seed), deque()
    for value in range(1, 3000):
        if queue and random.random() < 0.45:
            assert use_ring(containers.at, 0) == queue.popleft()
        else:
            use_ring(containers.at, value)
            queue.append(value)
    assert list(containers.ring) == np.concatenate(containers.ring.arrays()).tolist() == list(queue)


@pytest.mark.parametrize("seed", seeds(8))
def test_a_window_gives_the_highest_of_its_period_to_the_nanosecond(containers, seed):
    random, times, values, now_ns, value = Random(seed), np.zeros(2000, int), np.zeros(2000, int), 1, 0
    period_ns, drift = random.choice((1, 10, 500)), random.choice((-2, 0, 1))
    for count in range(1, len(times) + 1):
        now_ns += random.choice((0, 1, 1, 2)) if random.random() < 0.99 else period_ns + random.randint(-1, 1)
        value += drift + (random.randint(-2, 2) if random.random() < 0.98 else random.randint(-50, 200))
        add_to_window(containers.at, value, now_ns, period_ns)
        times[count - 1], values[count - 1] = now_ns, value
        for expired_ns in (now_ns - period_ns, now_ns - random.randint(0, period_ns)):
            wanted = values[:count][times[:count] > expired_ns].max(initial=NOTHING)
            assert highest_after(containers.at, expired_ns) == wanted


def test_a_window_holds_half_a_million_prices_that_can_each_become_the_highest(containers):
    count = 500_000
    for time_ns in range(1, count + 1):
        add_to_window(containers.at, -time_ns, time_ns, count)
    for expired_ns in (*range(0, count, 997), count - 1):
        assert highest_after(containers.at, expired_ns) == -expired_ns - 1
    add_to_window(containers.at, -1000, count, count)
    assert [highest_after(containers.at, expired_ns) for expired_ns in (0, 998, 999, count - 1)] == [-1, -999] + [
        -1000
    ] * 2
    assert containers.window.tail - containers.window.head == 1000


@pytest.mark.parametrize("seed", seeds(4))
def test_an_index_finds_what_a_dict_does_as_it_grows_and_shrinks(containers, seed):
    random, keys, rows = Random(seed), {}, defaultdict(set)
    containers.index.seed = random.getrandbits(62)
    for step in range(20_000):
        row, key = random.randint(1, 10 + step // 4), random.randint(-1000, 1000)
        if row in keys:
            change_index(containers.at, row, 0, False)
            key = keys.pop(row)
            rows[key].remove(row)
        else:
            change_index(containers.at, row, key, True)
            keys[row] = key
            rows[key].add(row)
        found = [0]
        while row := next_match(containers.at, key, found[-1]):
            found.append(row)
        assert sorted(found[1:]) == sorted(rows[key])


def test_an_index_keeps_its_chains_short_for_keys_that_count_up(containers):
    for row in range(1, ROWS):
        change_index(containers.at, row, row << 32, True)
    index = containers.index
    hashes = np.array([index.chains[row].hash for row in range(1, ROWS)])
    assert index.buckets.used >= ROWS
    assert np.bincount(hashes & (index.mask >> 1)).max() < 12


def walk(containers):
    rows, keys, row, before = containers.levels.rows, [], containers.ladder.best, 0
    while row:
        assert rows[row].better == before
        keys.append(rows[row].key)
        before, row = row, rows[row].worse
    return keys


@pytest.mark.parametrize("seed", seeds(6))
def test_a_ladder_is_a_sorted_set_that_reuses_its_rows(containers, seed):
    random, rows, most = Random(seed), {}, 0
    spacing = random.choice((1, 64, 10**7))  # 64 apart, all keys share one slot of the cache
    for step in range(5000):
        key, dropping = random.randint(-150, 150) * spacing, random.random() < 0.5
        key = min(rows) if rows and random.random() < 0.1 else key
        row = use_ladder(containers.at, key, dropping)
        assert rows.setdefault(key, row) == row
        most = max(most, len(rows))
        if dropping:
            del rows[key]
        if step % 100 == 0:
            assert walk(containers) == sorted(rows)
    assert containers.levels.rows.used == most + 1


@pytest.mark.parametrize("direction", [1, -1])
def test_a_ladder_stays_shallow_when_prices_come_in_order(containers, direction):
    for key in range(ROWS):
        use_ladder(containers.at, direction * key, False)
    parents = containers.levels.rows.array()["parent"].copy()
    parents[0], rows, depth = 0, np.arange(ROWS + 1), 0
    while rows.any():
        rows, depth = parents[rows], depth + 1
    assert depth < 4 * math.log2(ROWS)

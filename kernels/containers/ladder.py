"""Price levels in order, the lowest key first.

The levels are a linked list for walking, and a treap for finding a new level's place. A treap unlinks a known node in
O(1) expected time, so a cancel costs the same in any book, and a level costs the same memory at any price.
"""

import ctypes
from typing import Annotated

from kernels.containers.index import HASH_MASK, MIXER
from kernels.runtime.compiler import kernel
from kernels.runtime.machine import clear, fold_product
from kernels.runtime.records import I32, U32, Record, Row, Table, record

NEAR_SLOTS = 64


@record
class Level(Record):
    key: int
    qty: int
    shown_qty: int
    orders: I32
    first_order: Row
    last_order: Row
    better: Row
    worse: Row  # the next free row, while this one is free
    parent: Row
    left: Row
    right: Row
    priority: U32


@record
class Ladder(Record):
    best: Row
    root: Row
    near: Annotated[list[int], ctypes.c_int32 * NEAR_SLOTS]  # recent levels by key, which spares most searches


@record
class Levels(Record):
    rows: Table[Level]
    free: Row
    made: int


@kernel
def _replace_child(rows: Table[Level], ladder: Ladder, parent: int, old: int, new: int) -> None:
    rows[new].parent = parent  # row 0 absorbs the writes that are meant for no node
    if not parent:
        ladder.root = new
    elif rows[parent].left == old:
        rows[parent].left = new
    else:
        rows[parent].right = new


@kernel
def _rotate_up(rows: Table[Level], ladder: Ladder, row: int) -> None:
    node = rows[row]
    above = node.parent
    parent = rows[above]
    _replace_child(rows, ladder, parent.parent, above, row)
    if parent.left == row:
        parent.left = node.right
        rows[node.right].parent = above
        node.right = above
    else:
        parent.right = node.left
        rows[node.left].parent = above
        node.left = above
    parent.parent = row


@kernel
def _insert(levels: Levels, ladder: Ladder, key: int, parent: int) -> int:
    rows = levels.rows
    row = levels.free
    if row:
        levels.free = rows[row].worse
    else:
        row = rows.used
        rows.used += 1
    level = rows[row]
    clear(level)
    levels.made += 1
    level.key, level.parent = key, parent
    level.priority = fold_product(fold_product(levels.made, MIXER), MIXER) & HASH_MASK
    if not parent:
        ladder.root = row
    elif key < rows[parent].key:
        rows[parent].left = row
        level.better, level.worse = rows[parent].better, parent
    else:
        rows[parent].right = row
        level.better, level.worse = parent, rows[parent].worse
    rows[level.better].worse = rows[level.worse].better = row
    if not level.better:
        ladder.best = row
    while level.parent and rows[level.parent].priority < level.priority:
        _rotate_up(rows, ladder, row)
    return row


@kernel
def level_for(levels: Levels, ladder: Ladder, key: int) -> int:
    """The row of the level with this key, made if need be."""
    rows = levels.rows
    row = ladder.near[key & (NEAR_SLOTS - 1)]
    if row and rows[row].key == key:
        return row
    parent, row = 0, ladder.root
    if row and key < rows[ladder.best].key:
        parent, row = ladder.best, 0
    while row and rows[row].key != key:
        parent = row
        row = rows[row].left if key < rows[row].key else rows[row].right
    if not row:
        row = _insert(levels, ladder, key, parent)
    ladder.near[key & (NEAR_SLOTS - 1)] = row
    return row


@kernel
def drop_level(levels: Levels, ladder: Ladder, row: int) -> None:
    rows = levels.rows
    level = rows[row]
    while level.left and level.right:
        _rotate_up(rows, ladder, level.left if rows[level.left].priority > rows[level.right].priority else level.right)
    _replace_child(rows, ladder, level.parent, row, level.left | level.right)
    rows[level.better].worse = level.worse
    rows[level.worse].better = level.better
    if ladder.best == row:
        ladder.best = level.worse
    if ladder.near[level.key & (NEAR_SLOTS - 1)] == row:
        ladder.near[level.key & (NEAR_SLOTS - 1)] = 0
    level.worse = levels.free
    levels.free = row

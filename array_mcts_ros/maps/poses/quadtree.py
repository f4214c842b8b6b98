"""Divides a map into square cells: small near obstacles and the goal, and large in the open."""

import math
from typing import NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import Pose
from array_mcts_ros.maps.clearance import ClearanceField
from array_mcts_ros.maps.field import to_lattice

LEVELS = 6  # each has cells twice as wide as the last
_CLEAR_SIDES = 1.5  # a cell is this many of its sides clear of obstacles, so moves from it are free
_GOAL_SIDES = 4.0  # and this many from the goal


class Quadtree(NamedTuple):
    cells: np.ndarray  # [y, x] the number of the cell over each smallest one; -1 for none
    levels: np.ndarray  # [cell]
    frame: tuple[float, float, float, float]  # as a field's
    side: float  # m, of the smallest


def divide(field: ClearanceField, goal: Pose, margin: float, side: float, most: int) -> Quadtree:
    """With smallest cells of about `side` metres, or wider until there are at `most` so many."""
    stride = max(round(side / field.spacing), 1)
    while len((tree := _divide(field, goal, margin, stride)).levels) > most:
        stride = max(stride + 1, int(stride * math.sqrt(len(tree.levels) / most)))
    return tree


def cell_at(tree: Quadtree, x: float, y: float) -> int:
    column, row = to_lattice(tree.frame, x, y)
    inside = -0.5 < row < tree.cells.shape[0] - 0.5 and -0.5 < column < tree.cells.shape[1] - 0.5
    return tree.cells[int(row + 0.5), int(column + 0.5)] if inside else -1


def _divide(field: ClearanceField, goal: Pose, margin: float, stride: int) -> Quadtree:
    assert field.hull is not None
    side, (x, y, cos, sin) = stride * field.spacing, field.frame
    frame = x, y, cos / stride, sin / stride
    room = (field.values[::stride, ::stride] - np.float32(margin)) / np.float32(side)
    column, row = to_lattice(frame, *goal[:2])
    rows, columns = (np.arange(count, dtype=np.float32) for count in room.shape)
    away = np.hypot(rows[:, None] - np.float32(row), columns - np.float32(column))
    widest = [np.minimum(room / np.float32(_CLEAR_SIDES), away / np.float32(_GOAL_SIDES))]
    for _ in range(LEVELS - 1):
        even = np.pad(widest[-1], [(0, count % 2) for count in widest[-1].shape])
        pairs = np.minimum(even[::2], even[1::2])
        widest.append(np.minimum(pairs[:, ::2], pairs[:, 1::2]))
    # With less clearance than this at its origin, the hull fits at no heading.
    least = -(field.hull.discs[:, 2] + np.hypot(*field.hull.discs[:, :2].T)).min() / side - 1
    cells, levels = np.full(widest[-1].shape, -1, np.int32), np.zeros(0, np.int8)
    for level in reversed(range(LEVELS)):
        if cells.shape != (shape := widest[level].shape):
            cells = cells.repeat(2, 0).repeat(2, 1)[: shape[0], : shape[1]]
        new = (cells < 0) & (widest[level] >= 2**level if level else room > least)
        cells[new] = len(levels) + np.arange(count := np.count_nonzero(new))
        levels = np.append(levels, np.full(count, level, np.int8))
    return Quadtree(np.ascontiguousarray(cells), levels, frame, side)

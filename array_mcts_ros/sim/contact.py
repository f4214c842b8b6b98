"""The exact distance from a moving point to the squares of a grid's blocked cells."""

import math
from typing import Any

import numpy as np


def nearest_cell(blocked: np.ndarray, start: Any, end: Any, reach: float) -> float:
    """The distance in cells from a short segment to the nearest blocked cell within `reach`."""
    nearest = reach
    chord = math.hypot(end[0] - start[0], end[1] - start[1])
    for row in _within(end[1], reach, blocked.shape[0]):
        for column in _within(end[0], reach, blocked.shape[1]):
            if blocked[row, column] and _to_cell(end, column, row) - chord < nearest:
                nearest = min(
                    nearest, min(_to_cell(start, column, row), _to_cell(end, column, row))
                )
                for corner in range(4):
                    point = column + corner % 2, row + corner // 2
                    nearest = min(nearest, _to_segment(point, start, end))
    return nearest


def _within(middle: float, reach: float, size: int) -> range:
    return range(int(min(max(middle - reach, 0), size)), int(min(max(middle + reach + 1, 0), size)))


def _to_cell(point: Any, column: int, row: int) -> float:
    across = max(abs(point[0] - column - 0.5) - 0.5, 0.0)
    up = max(abs(point[1] - row - 0.5) - 0.5, 0.0)
    return math.sqrt(across * across + up * up)


def _to_segment(point: Any, start: Any, end: Any) -> float:
    run, rise = end[0] - start[0], end[1] - start[1]
    east, north = point[0] - start[0], point[1] - start[1]
    share = min(max((east * run + north * rise) / (run * run + rise * rise + 1e-30), 0.0), 1.0)
    return math.hypot(east - share * run, north - share * rise)

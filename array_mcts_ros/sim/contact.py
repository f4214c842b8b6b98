"""The exact distance from a moving point, or a polygon, to the squares of blocked cells."""

import math
from typing import Any

import numpy as np

_HALF_DIAGONAL = 0.5**0.5
_GRAZE = 1e-9  # cells: the depth given to an overlap that holds no corner of a cell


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


def nearest_to_outline(blocked: np.ndarray, corners: np.ndarray, reach: float) -> float:
    """The distance in cells from a polygon [corner, 2], up to `reach`; negative if they overlap."""
    left, right, low, high = math.inf, -math.inf, math.inf, -math.inf
    for corner in range(len(corners)):
        left, right = min(left, corners[corner, 0]), max(right, corners[corner, 0])
        low, high = min(low, corners[corner, 1]), max(high, corners[corner, 1])
    nearest = reach
    for row in _within((low + high) / 2, (high - low) / 2 + reach, blocked.shape[0]):
        for column in _within((left + right) / 2, (right - left) / 2 + reach, blocked.shape[1]):
            if blocked[row, column]:
                middle = _to_outline((column + 0.5, row + 0.5), corners)
                if middle < 0.5:
                    nearest = min(nearest, middle - 0.5)
                elif middle - _HALF_DIAGONAL < nearest:
                    nearest = min(nearest, _cell_to_outline(column, row, corners))
    return nearest


def _cell_to_outline(column: int, row: int, corners: np.ndarray) -> float:
    nearest = math.inf
    for corner in range(4):
        nearest = min(nearest, _to_outline((column + corner % 2, row + corner // 2), corners))
    for corner in range(len(corners)):
        start, end = corners[corner - 1], corners[corner]
        nearest = min(nearest, _to_cell(end, column, row))
        if _cuts_cell(start, end, column, row):
            nearest = min(nearest, -_GRAZE)
    return nearest


def _cuts_cell(start: Any, end: Any, column: int, row: int) -> bool:
    """No axis separates them: neither the grid's, nor the segment's normal."""
    x, y = (start[0] + end[0]) / 2 - column - 0.5, (start[1] + end[1]) / 2 - row - 0.5
    run, rise = (end[0] - start[0]) / 2, (end[1] - start[1]) / 2
    boxed = abs(x) < 0.5 + abs(run) and abs(y) < 0.5 + abs(rise)
    return boxed and abs(x * rise - y * run) < 0.5 * (abs(run) + abs(rise))


def _to_outline(point: Any, corners: np.ndarray) -> float:
    """Negative inside."""
    nearest, inside = math.inf, False
    for corner in range(len(corners)):
        start, end = corners[corner - 1], corners[corner]
        nearest = min(nearest, _to_segment(point, start, end))
        if (start[1] > point[1]) != (end[1] > point[1]):
            share = (point[1] - start[1]) / (end[1] - start[1])
            inside ^= point[0] < start[0] + share * (end[0] - start[0])
    return -nearest if inside else nearest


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

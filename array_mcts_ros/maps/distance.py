"""The exact distance from each node of a grid to the nearest marked one.

This is the lower envelope of parabolas (Felzenszwalb and Huttenlocher, 2012). It is several times
as quick as scipy's transform, which would be most of the wait for a route on a changed map.
"""

import math

import numpy as np

from array_mcts_ros.compile.jit import compiled


def distances(marked: np.ndarray) -> np.ndarray:
    """[row, column] in node spacings, as float32. The first and last rows must be all marked."""
    width = marked.shape[1]
    values = np.zeros(marked.shape, np.float32)
    scratch = np.empty(width, np.int64), np.empty(width), np.empty(width)
    compiled(_transform)(np.ascontiguousarray(marked), values, *scratch)
    return values


def _transform(
    marked: np.ndarray,
    values: np.ndarray,
    columns: np.ndarray,
    heights: np.ndarray,
    starts: np.ndarray,
) -> None:
    _along_columns(marked, values)
    for row in range(len(values)):
        last = _lower_envelope(values[row], columns, heights, starts)
        for column in range(values.shape[1] - 1, -1, -1):
            while starts[last] > column:
                last -= 1
            values[row, column] = math.sqrt((column - columns[last]) ** 2 + heights[last])


def _along_columns(marked: np.ndarray, values: np.ndarray) -> None:
    """Writes the distance to the nearest marked node in the same column."""
    rows, width = marked.shape
    for row in range(1, rows):
        for column in range(width):
            values[row, column] = 0.0 if marked[row, column] else values[row - 1, column] + 1.0
    for row in range(rows - 2, -1, -1):
        for column in range(width):
            if values[row + 1, column] + 1.0 < values[row, column]:
                values[row, column] = values[row + 1, column] + 1.0


def _lower_envelope(
    row: np.ndarray, columns: np.ndarray, heights: np.ndarray, starts: np.ndarray
) -> int:
    """Lists the parabolas (x - column)² + height that are lowest somewhere, and from which x.

    Returns the index of the last.
    """
    last = -1
    for column in range(len(row)):
        height, start = np.float64(row[column]) ** 2, -math.inf
        while last >= 0:
            other = columns[last]
            start = 0.5 * (column + other + (height - heights[last]) / (column - other))
            if start > starts[last]:
                break
            last -= 1
        last += 1
        columns[last], heights[last], starts[last] = column, height, start
    return last

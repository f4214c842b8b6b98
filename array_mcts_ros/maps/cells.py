"""The values and limits of a grid's cells, and a grid as a file reader gives it."""

from typing import NamedTuple

import numpy as np

from array_mcts_ros.errors import InputError

UNKNOWN, FREE, OCCUPIED = -1, 0, 100
MAX_CELLS = 25_000_000


class GridData(NamedTuple):
    """The arguments of `GridMap`."""

    cells: np.ndarray
    resolution: float
    origin: tuple[float, ...] = (0.0, 0.0, 0.0)


def check_size(width: int, height: int, source: object = "map") -> None:
    """Refuse an empty or oversized grid. Readers call this before they allocate one."""
    if width <= 0 or height <= 0:
        raise InputError(f"{source}: is empty ({width} x {height} cells)")
    if width * height > MAX_CELLS:
        raise InputError(f"{source}: {width} x {height} cells is over the limit of {MAX_CELLS:,}")

"""An occupancy grid, as in nav_msgs/OccupancyGrid."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from array_mcts_ros import checks
from array_mcts_ros.errors import InputError
from array_mcts_ros.files.text import StrPath, expand
from array_mcts_ros.maps.cells import OCCUPIED, UNKNOWN, GridData, check_size


class GridMap:
    """Square cells, each -1 (unknown) or an occupancy from 0 to 100.

    cells[y, x] is copied, and row 0 is the bottom. In a boolean array, True is occupied.
    origin is the map-frame pose (x, y, yaw) of the outer corner of cell [0, 0].
    """

    def __init__(
        self, cells: ArrayLike, resolution: float = 0.05, origin: Sequence[float] = (0.0, 0.0, 0.0)
    ) -> None:
        self.resolution = checks.positive("map: resolution", resolution)  # m per cell
        x, y, yaw = checks.numbers("map: origin", origin, 3)
        self.origin = (x, y, yaw)
        self.cells = _checked_cells(cells)

    def __repr__(self) -> str:
        height, width = self.cells.shape
        return f"GridMap({width} x {height}, resolution={self.resolution}, origin={self.origin})"

    @staticmethod
    def load(path: StrPath) -> "GridMap":
        """Read a map_server YAML file and its image, or a Moving AI .map file."""
        from array_mcts_ros.maps import map_server, moving_ai  # only files need pydantic

        reader = moving_ai if expand(path).suffix.lower() == ".map" else map_server
        return GridMap(*reader.load(path))

    def same_as(self, other: "GridMap") -> bool:
        placed = (self.resolution, *self.origin) == (other.resolution, *other.origin)
        return placed and np.array_equal(self.cells, other.cells)

    def save(self, yaml_path: StrPath) -> None:
        """Write a map_server YAML file, and a PGM image beside it, that load back exactly."""
        from array_mcts_ros.maps import map_server

        map_server.save(GridData(self.cells, self.resolution, self.origin), yaml_path)

    def to_grid(self, x: Any, y: Any) -> tuple[Any, Any]:
        """Map-frame metres to metres along the grid's axes from its corner. Scalars or arrays."""
        x0, y0, yaw = self.origin
        cos, sin = math.cos(yaw), math.sin(yaw)
        return cos * (x - x0) + sin * (y - y0), cos * (y - y0) - sin * (x - x0)

    def to_map(self, gx: Any, gy: Any) -> tuple[Any, Any]:
        """The inverse of to_grid."""
        x0, y0, yaw = self.origin
        cos, sin = math.cos(yaw), math.sin(yaw)
        return x0 + cos * gx - sin * gy, y0 + sin * gx + cos * gy

    def occupied(self, threshold: int = 65, unknown: bool = True) -> NDArray[np.bool_]:
        """[y, x]: the cells at or above the threshold, and the unknown ones if asked."""
        blocked = self.cells >= threshold
        return blocked | (self.cells == UNKNOWN) if unknown else blocked


def _checked_cells(cells: ArrayLike) -> NDArray[np.int8]:
    try:
        array = np.asarray(cells)
    except ValueError:
        raise InputError("map: the rows of cells differ in length") from None
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        raise InputError(f"map: cells must be numbers [y, x], not {array.dtype} {array.shape}")
    check_size(array.shape[1], array.shape[0])
    if array.dtype.kind == "b":
        return array.astype(np.int8, order="C") * np.int8(OCCUPIED)
    low, high = array.min(), array.max()
    if not (low >= UNKNOWN and high <= OCCUPIED):
        raise InputError(f"map: cells must be -1 (unknown) or 0 to 100, not {low} to {high}")
    copy = array.astype(np.int8, order="C")
    if array.dtype.kind == "f" and not np.array_equal(copy, array):
        raise InputError("map: cells must be whole percentages, not fractions")
    return copy

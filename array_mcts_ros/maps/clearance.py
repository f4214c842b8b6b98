"""How far each point is from the nearest obstacle."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from array_mcts_ros import checks
from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.maps.cells import UNKNOWN
from array_mcts_ros.maps.distance import distances
from array_mcts_ros.maps.field import Field
from array_mcts_ros.maps.grid import GridMap
from array_mcts_ros.maps.hull import Hull, hull_clearance, hull_clearances

_LETHAL = 100
_DISC = np.zeros((1, 3))
_WINDOW_RIM = 3  # radii: a window's edge counts as a wall, so it must lie well beyond the hull
_FINEST, _COARSEST = 1 / 16, 1 / 5  # node spacing, in vehicle radii
_SUBDIVIDED_NODES = 4_200_000  # cells are not split past this many


@dataclass(frozen=True)
class MapReading:
    """Which cells are obstacles. In a `costmap` only lethal ones are: the rest is inflation.

    To `explore` is to let routes cross unknown cells, while every stop stays out of them.
    """

    occupied_threshold: int = 65
    unknown_is_occupied: bool = True
    costmap: bool = False
    explore: bool = False

    def __post_init__(self) -> None:
        checks.whole("occupied_threshold", self.occupied_threshold, 1, _LETHAL)

    def obstacles(self, grid: GridMap) -> np.ndarray:
        return grid.occupied(self.threshold, self.avoids_unknown)

    @property
    def threshold(self) -> int:
        return _LETHAL if self.costmap else self.occupied_threshold

    @property
    def avoids_unknown(self) -> bool:
        return self.unknown_is_occupied or self.explore

    @property
    def mapped_only(self) -> "MapReading":
        """The same, but with unknown cells free."""
        return replace(self, unknown_is_occupied=False, explore=False)


@dataclass(frozen=True, eq=False)
class ClearanceField(Field):
    """Metres from the rim of a disc to the nearest obstacle or the map's edge; negative inside."""

    radius: float
    source: tuple[GridMap, MapReading] | None = None  # what it was made from
    hopeful: "ClearanceField | None" = None  # when exploring: the same, with unknown cells free
    hull: Hull | None = None  # what lies within the disc, if that is not all of it

    def room(self, pose: Sequence[float]) -> float:
        """The clearance of the hull itself at (x, y, yaw)."""
        if self.hull is None:
            return self.at(pose[0], pose[1])
        place = float(pose[0]), float(pose[1]), float(pose[2])
        return compiled(hull_clearance)(self.values, self.frame, self.hull.discs, place)

    def rooms(self, poses: np.ndarray) -> np.ndarray:
        """[pose] as `room`, for poses [pose, 3]."""
        discs, rooms = self.hull.discs if self.hull else _DISC, np.empty(len(poses))
        compiled(hull_clearances)(
            self.values, self.frame, discs, np.ascontiguousarray(poses), rooms
        )
        return rooms

    def mapped(self, x: float, y: float, reach: float) -> "ClearanceField":
        """Within `reach` of a point, the field as it would be if unknown cells were free."""
        if self.source is None or not self.source[1].avoids_unknown:
            return self
        grid, reading = self.source
        near = window(grid, x, y, reach + _WINDOW_RIM * self.radius)
        if not (near.cells == UNKNOWN).any():
            return self
        return clearance_field(near, self.radius, reading.mapped_only, self.hull)


def open_space(radius: float) -> ClearanceField:
    """The field of a world with no map."""
    return ClearanceField(np.full((2, 2), 1e6, np.float32), 1.0, (0.0, 0.0, 0.0), radius)


def clearance_field(
    grid: GridMap, radius: float, reading: MapReading, hull: Hull | None = None
) -> ClearanceField:
    """Nodes sit on cell corners, where the distance to square cells is exactly one to a node."""
    size, sharpest = (hull.size, hull.sharpest) if hull else (radius, radius)
    blocked, spacing = _rescale(reading.obstacles(grid), grid.resolution, size)
    walled = np.pad(blocked, 1, constant_values=True)
    touched = walled[:-1, :-1] | walled[:-1, 1:] | walled[1:, :-1] | walled[1:, 1:]
    # Round a corner, interpolation overstates the distance by up to this much.
    slack = min(spacing * spacing / (6 * sharpest), 0.3 * spacing)
    values = distances(touched) * np.float32(spacing)
    values -= np.float32(radius + slack)
    exploring = reading.explore and (grid.cells == UNKNOWN).any()
    hopeful = clearance_field(grid, radius, reading.mapped_only, hull) if exploring else None
    return ClearanceField(values, spacing, grid.origin, radius, (grid, reading), hopeful, hull)


def window(grid: GridMap, x: float, y: float, reach: float) -> GridMap:
    """The cells within `reach` metres of a point along the grid's axes; one at the least."""
    spans = []
    for middle, size in zip(grid.to_grid(x, y), grid.cells.shape[::-1], strict=True):
        first = min(max(math.floor((middle - reach) / grid.resolution), 0), size - 1)
        spans.append(slice(first, max(math.ceil((middle + reach) / grid.resolution), first + 1)))
    columns, rows = spans
    corner = grid.to_map(columns.start * grid.resolution, rows.start * grid.resolution)
    return GridMap(grid.cells[rows, columns], grid.resolution, (*corner, grid.origin[2]))


def _rescale(blocked: np.ndarray, resolution: float, radius: float) -> tuple[np.ndarray, float]:
    """Splits cells that are coarse beside the vehicle, and merges needlessly fine ones."""
    merge = int(radius * _FINEST / resolution)
    if merge > 1:
        blocked = np.pad(
            blocked, [(0, -size % merge) for size in blocked.shape], constant_values=True
        )
        blocks = blocked.reshape(len(blocked) // merge, merge, -1, merge)
        return blocks.max(axis=(1, 3)), resolution * merge
    split = math.ceil(resolution / (radius * _COARSEST) - 1e-6)
    split = min(split, math.isqrt(_SUBDIVIDED_NODES // blocked.size))
    if split > 1:
        return blocked.repeat(split, 0).repeat(split, 1), resolution / split
    return blocked, resolution

"""Values on a regular lattice, read anywhere by bilinear interpolation."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from array_mcts_ros.compile.corners import corners
from array_mcts_ros.compile.jit import compiled


@dataclass(frozen=True, eq=False)
class Field:
    values: np.ndarray  # [y, x] float32, at least 2 x 2, read-only
    spacing: float  # metres between nodes
    origin: tuple[float, float, float]  # the pose of node [0, 0] in the map frame

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", np.ascontiguousarray(self.values, np.float32))
        self.values.flags.writeable = False  # it is shared between threads, and cached on a GPU

    @property
    def frame(self) -> tuple[float, float, float, float]:
        """The origin's x and y, and its cosine and sine over the spacing."""
        x, y, yaw = self.origin
        return x, y, math.cos(yaw) / self.spacing, math.sin(yaw) / self.spacing

    def at(self, x: float, y: float) -> float:
        return compiled(sample)(self.values, self.frame, float(x), float(y))[0]

    def gradient(self, x: float, y: float) -> tuple[float, float]:
        return compiled(sample)(self.values, self.frame, float(x), float(y))[1:]

    def covers(self, x: float, y: float) -> bool:
        column, row = to_lattice(self.frame, x, y)
        return 0 <= row <= self.values.shape[0] - 1 and 0 <= column <= self.values.shape[1] - 1

    def positions(self, rows: Any, columns: Any) -> tuple[Any, Any]:
        """The map-frame x and y of nodes."""
        x, y, yaw = self.origin
        cos, sin = math.cos(yaw) * self.spacing, math.sin(yaw) * self.spacing
        return x + cos * columns - sin * rows, y + sin * columns + cos * rows

    def nodes_near(self, x: float, y: float, reach: float) -> tuple[np.ndarray, np.ndarray]:
        """The rows and columns of the nodes within `reach` metres."""
        column, row = to_lattice(self.frame, x, y)
        span = reach / self.spacing
        rows, columns = (
            np.arange(size)[max(int(middle - span), 0) : max(int(middle + span) + 1, 0)]
            for middle, size in zip((row, column), self.values.shape, strict=True)
        )
        inside = np.nonzero(np.hypot(rows[:, None] - row, columns - column) <= span)
        return rows[inside[0]], columns[inside[1]]


def to_lattice(frame: Any, x: float, y: float) -> tuple[float, float]:
    east, north = x - frame[0], y - frame[1]
    return frame[2] * east + frame[3] * north, frame[2] * north - frame[3] * east


def _cell_of(position: Any, size: int) -> tuple[np.uint32, float]:
    """The cell that holds `position`, held to the lattice, and the fraction across it."""
    real = type(position)
    last = real(size - 1)
    position = min(position if position > 0.0 else real(0.0), last)  # NaN lands on 0
    cell = min(np.floor(position), last - real(1.0))
    return np.uint32(np.int32(cell)), position - cell


def sample(values: np.ndarray, frame: Any, x: float, y: float) -> tuple[float, float, float]:
    """The value at a map-frame point, and its gradient. Past the edge, the edge's."""
    u, v = to_lattice(frame, x, y)
    column, across = _cell_of(u, values.shape[1])
    row, up = _cell_of(v, values.shape[0])
    low, low_next, high, high_next = corners(values, row, column)
    low_slope, high_slope = low_next - low, high_next - high
    below = low + across * low_slope
    slope_v = high + across * high_slope - below
    slope_u = low_slope + up * (high_slope - low_slope)
    return (
        below + up * slope_v,
        frame[2] * slope_u - frame[3] * slope_v,
        frame[3] * slope_u + frame[2] * slope_v,
    )

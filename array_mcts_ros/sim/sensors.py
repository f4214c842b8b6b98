"""What a simulated vehicle learns of the world: tracks of movers, and a map that rays reveal."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat

from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.files.validation import Size, Whole
from array_mcts_ros.maps import GridMap
from array_mcts_ros.maps.cells import FREE, OCCUPIED, UNKNOWN
from array_mcts_ros.planning import Obstacle
from array_mcts_ros.sim.movers import Crowd

_MOST_RAYS = 100_000


@dataclass(frozen=True)
class Tracking:
    """How the tracks that the planner gets differ from the truth."""

    position_noise: Size = 0.0  # standard deviations: m
    velocity_noise: Size = 0.0  # m/s
    delay: Size = 0.0  # s from seeing a mover until the planner hears of it

    def obstacles(
        self, crowd: Crowd, time: float, period: float, random: np.random.Generator
    ) -> list[Obstacle]:
        """Each mover's place at `time`, and its velocity over the `period` before."""
        places = random.normal(crowd.places(time), self.position_noise)
        velocities = random.normal(crowd.velocities(time, period), self.velocity_noise)
        return [
            Obstacle(*row) for row in np.column_stack([places, velocities, crowd.radii]).tolist()
        ]


@dataclass(frozen=True)
class Sensor:
    """Rays from the vehicle's centre. Each reveals cells up to and including the first occupied."""

    range: PositiveFloat = 2.0  # m
    rays: Annotated[Whole, Field(ge=1, le=_MOST_RAYS)] = 720
    rate: PositiveFloat = 5.0  # Hz


class RevealedMap:
    """A map that starts unknown."""

    def __init__(self, sensor: Sensor) -> None:
        self._sensor, self._scanned_at = sensor, -math.inf
        self.grid: GridMap | None = None

    def scan(self, truth: GridMap, pose: Sequence[float], time: float) -> GridMap | None:
        """The map so far, if a scan is due."""
        if 0 <= (time - self._scanned_at) * self._sensor.rate < 1 - 1e-4:
            return None
        self._scanned_at = time
        old, size = self.grid, truth.resolution
        fits = old and (old.cells.shape, old.resolution, old.origin) == (
            truth.cells.shape,
            size,
            truth.origin,
        )
        seen = old.cells.copy() if old and fits else np.full_like(truth.cells, UNKNOWN)
        x, y = truth.to_grid(float(pose[0]), float(pose[1]))
        start = x / size, y / size, pose[2] - truth.origin[2]
        rays = self._sensor.rays, self._sensor.range / size
        compiled(_cast)(truth.occupied(unknown=False), seen, start, *rays)
        self.grid = GridMap(seen, size, truth.origin)
        return self.grid


def _cast(
    blocked: np.ndarray,
    seen: np.ndarray,
    start: tuple[float, float, float],
    rays: int,
    reach: float,
) -> None:
    """In cells. Each ray steps to whichever line of the grid it meets next."""
    x, y, yaw = start
    for ray in range(rays):
        angle = yaw + math.tau * ray / rays
        cos, sin = math.cos(angle), math.sin(angle)
        column, row, travelled = math.floor(x), math.floor(y), 0.0
        while travelled <= reach and 0 <= row < seen.shape[0] and 0 <= column < seen.shape[1]:
            seen[row, column] = OCCUPIED if blocked[row, column] else FREE
            if blocked[row, column]:
                break
            across = abs(column + (cos > 0) - x) / max(abs(cos), 1e-12)
            up = abs(row + (sin > 0) - y) / max(abs(sin), 1e-12)
            travelled = min(across, up)
            if across < up:
                column += 1 if cos > 0 else -1
            else:
                row += 1 if sin > 0 else -1

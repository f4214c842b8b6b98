"""A planar rigid body and its thrusters."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from array_mcts_ros import checks
from array_mcts_ros.errors import InputError
from array_mcts_ros.vehicle.cover import Cover, cover_of
from array_mcts_ros.vehicle.footprint import Footprint, as_footprint, reach_of
from array_mcts_ros.vehicle.reader import load_vehicle
from array_mcts_ros.vehicle.thruster import Thruster

MAX_THRUSTERS = 32


@dataclass(frozen=True)
class Vehicle:
    """A disc of `radius` metres, or the polygon `footprint`. Units are SI.

    With a footprint, `radius` may be left out, and is raised to reach its furthest corner.
    The footprint and drag (surge, sway, yaw) are in the body frame.
    """

    mass: float
    inertia: float
    radius: float = 0.0
    thrusters: Sequence[Thruster] = ()
    linear_drag: Sequence[float] = (0.0, 0.0, 0.0)
    quadratic_drag: Sequence[float] = (0.0, 0.0, 0.0)
    name: str = "custom"
    footprint: Any = field(default=(), repr=False)  # corners (x, y), or Nav2's text for them

    def __post_init__(self) -> None:
        footprint: Footprint = as_footprint(self.footprint)
        object.__setattr__(self, "footprint", footprint)
        if footprint:
            given = checks.number("radius", self.radius or 0.0, 0)
            object.__setattr__(self, "radius", max(given, reach_of(footprint)))
        for name in ("mass", "inertia", "radius"):
            object.__setattr__(self, name, checks.positive(name, getattr(self, name)))
        for name in ("linear_drag", "quadratic_drag"):
            object.__setattr__(self, name, checks.numbers(name, getattr(self, name), 3, low=0))
        object.__setattr__(self, "thrusters", tuple(self.thrusters))
        checks.whole("the number of thrusters", len(self.thrusters), 1, MAX_THRUSTERS)
        if not all(isinstance(thruster, Thruster) for thruster in self.thrusters):
            raise InputError("thrusters must be a list of Thruster")
        if not self.limits.any():
            raise InputError("thrusters: none can give any force")

    @staticmethod
    def load(source: str | os.PathLike[str]) -> "Vehicle":
        """A preset by name, or a ROS parameter file by path."""
        return load_vehicle(source, Vehicle)

    @cached_property
    def cover(self) -> Cover | None:
        """The footprint as the planner sees it; None for a disc."""
        return cover_of(self.footprint) if self.footprint else None

    @property
    def size(self) -> float:
        """The length that margins scale with: the radius, or less for a slender hull."""
        return max(self.cover.half_width, self.radius / 2) if self.cover else self.radius

    @cached_property
    def effects(self) -> np.ndarray:
        """[3, thruster] the body wrench (fx, fy, tz) of one newton from each thruster."""
        columns = []
        for thruster in self.thrusters:
            fx, fy = round(math.cos(thruster.angle), 15), round(math.sin(thruster.angle), 15)
            columns.append((fx, fy, thruster.x * fy - thruster.y * fx))
        return np.array(columns).T.copy()

    @cached_property
    def limits(self) -> np.ndarray:
        """[2, thruster] the least and the most force."""
        return np.array([thruster.limits for thruster in self.thrusters]).T.copy()

    @cached_property
    def lags(self) -> np.ndarray:
        return np.array([thruster.lag for thruster in self.thrusters], float)

    @cached_property
    def dead_bands(self) -> np.ndarray:
        return np.array([thruster.dead_band for thruster in self.thrusters], float)

    @cached_property
    def lag(self) -> float:
        """The mean of the thrusters' lags, weighted by their strength."""
        return float(np.average(self.lags, weights=np.abs(self.limits).max(0)))

    def damping(self, axis: int, speed: float) -> float:
        """Drag over speed, along the surge, sway or yaw axis."""
        return self.linear_drag[axis] + self.quadratic_drag[axis] * speed

    def terminal_speed(self, axis: int, force: float) -> float:
        """At which the drag along that axis matches `force`."""
        linear, quadratic = self.linear_drag[axis], self.quadratic_drag[axis]
        resistance = linear + math.sqrt(linear * linear + 4 * quadratic * force)
        return 2 * force / resistance if resistance > 0 else math.inf

    def wrench(self, thrusts: ArrayLike) -> tuple[float, float, float]:
        """The body wrench (fx, fy, tz) of these forces."""
        fx, fy, tz = (self.effects @ np.asarray(thrusts, float)).tolist()
        return fx, fy, tz

    def duty(self, thrusts: ArrayLike) -> np.ndarray:
        """Each force as a signed share of its thruster's limit in that direction."""
        forces = np.asarray(thrusts, float)
        full = np.where(forces < 0, -self.limits[0], self.limits[1])
        return np.divide(forces, full, out=np.zeros(forces.shape), where=full > 0)

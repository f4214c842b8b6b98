"""A planar rigid body, its thrusters and its rudders."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from array_mcts_ros import checks
from array_mcts_ros.errors import InputError, located
from array_mcts_ros.files.document import read_yaml
from array_mcts_ros.files.text import expand
from array_mcts_ros.vehicle.cover import Cover, cover_of, round_cover
from array_mcts_ros.vehicle.footprint import Footprint, as_footprint, reach_of
from array_mcts_ros.vehicle.presets import locate
from array_mcts_ros.vehicle.rudder import Rudder
from array_mcts_ros.vehicle.throttle import ThrustCurve
from array_mcts_ros.vehicle.thruster import Thruster

MAX_THRUSTERS, MAX_RUDDERS = 32, 8
_ANGLES_TRIED = 17
_LONG_RUN = 32.0  # radii


@dataclass(frozen=True)
class Vehicle:
    """A disc of `radius` metres, or the polygon `footprint`. Units are SI.

    With a footprint, `radius` may be left out, and is raised to reach its furthest corner.
    The footprint, drag and added mass (surge, sway, yaw) are in the body frame, which is the one
    that odometry tracks. Inertia, drag and added mass are about the `centre_of_mass`.
    """

    mass: float
    inertia: float
    radius: float = 0.0
    thrusters: Sequence[Thruster] = ()
    linear_drag: Sequence[float] = (0.0, 0.0, 0.0)
    quadratic_drag: Sequence[float] = (0.0, 0.0, 0.0)
    name: str = "custom"
    footprint: Any = ()  # corners (x, y), or Nav2's text for them
    added_mass: Sequence[float] = (0.0, 0.0, 0.0)
    centre_of_mass: Sequence[float] = (0.0, 0.0)
    thrust_curve: ThrustCurve | None = None
    rudders: Sequence[Rudder] = ()

    def __post_init__(self) -> None:
        footprint: Footprint = as_footprint(self.footprint)
        object.__setattr__(self, "footprint", footprint)
        if footprint:
            given = checks.number("radius", self.radius or 0.0, 0)
            object.__setattr__(self, "radius", max(given, reach_of(footprint)))
        for name in ("mass", "inertia", "radius"):
            object.__setattr__(self, name, checks.positive(name, getattr(self, name)))
        for name in ("linear_drag", "quadratic_drag", "added_mass"):
            object.__setattr__(self, name, checks.numbers(name, getattr(self, name), 3, low=0))
        centre = checks.numbers("centre_of_mass", self.centre_of_mass, 2)
        object.__setattr__(self, "centre_of_mass", centre)
        if math.hypot(*centre) > self.radius:
            raise InputError(f"centre_of_mass {centre} is outside the radius of {self.radius:g} m")
        if not isinstance(self.thrust_curve, ThrustCurve | None):
            raise InputError("thrust_curve must be a ThrustCurve")
        object.__setattr__(self, "thrusters", tuple(self.thrusters))
        checks.whole("the number of thrusters", len(self.thrusters), 1, MAX_THRUSTERS)
        if not all(isinstance(thruster, Thruster) for thruster in self.thrusters):
            raise InputError("thrusters must be a list of Thruster")
        if not self.limits.any():
            raise InputError("thrusters: none can give any force")
        object.__setattr__(self, "rudders", tuple(self.rudders))
        checks.whole("the number of rudders", len(self.rudders), 0, MAX_RUDDERS)
        if not all(isinstance(rudder, Rudder) for rudder in self.rudders):
            raise InputError("rudders must be a list of Rudder")

    @staticmethod
    def load(source: str | os.PathLike[str]) -> "Vehicle":
        """A preset by name, or a ROS parameter file by path."""
        from array_mcts_ros.vehicle.reader import figures_in  # only files need pydantic

        document = read_yaml(path := locate(source))
        with located(path):
            return Vehicle(**dict[str, Any](name=expand(path).stem) | figures_in(document))

    @cached_property
    def centred(self) -> "Vehicle":
        """The same vehicle, in a body frame whose origin is its centre of mass."""
        if not any(self.centre_of_mass):
            return self
        x, y = self.centre_of_mass
        return replace(
            self,
            radius=0.0 if self.footprint else self.radius + math.hypot(x, y),
            footprint=[(ahead - x, aside - y) for ahead, aside in self.footprint],
            thrusters=[replace(each, x=each.x - x, y=each.y - y) for each in self.thrusters],
            rudders=[replace(each, x=each.x - x) for each in self.rudders],
            centre_of_mass=(0.0, 0.0),
        )

    @cached_property
    def inertias(self) -> tuple[float, float, float]:
        """In surge, sway and yaw, with the added mass."""
        surge, sway, yaw = self.added_mass
        return self.mass + surge, self.mass + sway, self.inertia + yaw

    @cached_property
    def cover(self) -> Cover | None:
        """The footprint as the planner sees it; None for a disc that does not steer."""
        if self.footprint:
            return cover_of(self.footprint)
        return round_cover(self.radius) if self.steers else None

    @property
    def size(self) -> float:
        """The length that margins scale with: the radius, or less for a slender hull."""
        return max(self.cover.half_width, self.radius / 2) if self.cover else self.radius

    @cached_property
    def effects(self) -> np.ndarray:
        """[3, thruster] the body wrench (fx, fy, tz) of one newton from each, unsteered."""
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
    def steers(self) -> bool:
        """Whether it has a rudder, or a thruster that swivels."""
        return bool(self.angle_limits.any())

    @cached_property
    def angle_limits(self) -> np.ndarray:
        """[2, actuator] the least and the most. Actuators are the thrusters, then the rudders."""
        rudders = [(-each.max_angle, each.max_angle) for each in self.rudders]
        return np.array([each.steering for each in self.thrusters] + rudders, float).T.copy()

    @cached_property
    def movable(self) -> np.ndarray:
        """[actuator] whether its angle can change."""
        return np.asarray(self.angle_limits.any(0))

    def sweep(self, count: int = _ANGLES_TRIED) -> np.ndarray:
        """[count, actuator] angles that are spread evenly from limit to limit."""
        return np.linspace(self.angle_limits[0], self.angle_limits[1], count)

    @cached_property
    def angle_rates(self) -> np.ndarray:
        """[actuator] rad/s; 0 for a fixed thruster."""
        rates = [each.steering_rate if each.steers else 0.0 for each in self.thrusters]
        return np.array(rates + [each.rate for each in self.rudders], float)

    def swing_time(self, most: float = math.inf) -> float:
        """The seconds that its slowest steering takes from the middle to a limit, or to `most`."""
        moves = self.angle_rates > 0
        swings = np.minimum(np.ptp(self.angle_limits, axis=0) / 2, most)
        return float((swings[moves] / self.angle_rates[moves]).max(initial=0.0))

    @cached_property
    def stuck(self) -> np.ndarray:
        """[thruster] the force that each is stuck at; NaN if it is not."""
        return np.array([each.stuck_at for each in self.thrusters], float)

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

    def wrench(
        self, thrusts: ArrayLike, angles: ArrayLike | None = None, surge: float = 0.0
    ) -> tuple[float, float, float]:
        """The body wrench (fx, fy, tz) of these forces, at these angles and speed through water."""
        effects, forces = self.effects, np.asarray(thrusts, float)
        if angles is not None and self.steers:
            angles = np.asarray(angles, float)
            effects, forces = self.effects_at(angles), self.forces_at(forces, angles, surge)
        fx, fy, tz = (effects @ forces).tolist()
        return fx, fy, tz

    def effects_at(self, angles: np.ndarray) -> np.ndarray:
        """[..., 3, actuator] the wrench of one newton from each, at `angles` [..., actuator]."""
        x, y, directions, swivels = self.mounts[:4]
        fx, fy = np.cos(turned := directions + swivels * angles), np.sin(turned)
        return np.stack([fx, fy, x * fy - y * fx], -2)

    def forces_at(self, thrusts: np.ndarray, angles: np.ndarray, surge: Any) -> np.ndarray:
        """[..., actuator] `thrusts` [..., thruster], then what the rudders give at that surge."""
        forces = self.mounts[4] * angles * np.asarray(surge * np.abs(surge))[..., None]
        forces = forces + np.zeros((*thrusts.shape[:-1], 1))
        forces[..., : len(self.thrusters)] = thrusts
        return forces

    @cached_property
    def reach(self) -> np.ndarray:
        """[3] the most that all the actuators add to each of fx, fy and tz, at top speed."""
        thrusts = np.abs(self.limits).max(0)
        if not self.steers:
            return np.abs(self.effects) @ thrusts
        angles = self.sweep()
        forces = self.forces_at(thrusts, angles, self.top_surge)
        return np.abs(self.effects_at(angles) * forces[:, None]).max(0).sum(1)

    @cached_property
    def top_surge(self) -> float:
        """Through the water, on all its thrust. With no drag, after a long run."""
        force = float(np.abs(self.limits).max(0).sum())
        reached = math.sqrt(2 * _LONG_RUN * self.radius * force / self.inertias[0])
        return min(self.terminal_speed(0, force), reached)

    @cached_property
    def mounts(self) -> np.ndarray:
        """[(x, y, its force's direction, 1 if its angle turns that, lift), actuator]"""
        rows = [(each.x, each.y, each.angle, 1.0, 0.0) for each in self.thrusters]
        rows += [(each.x, 0.0, math.pi / 2, 0.0, each.lift) for each in self.rudders]
        return np.array(rows, float).T.copy()

    def duty(self, thrusts: ArrayLike) -> np.ndarray:
        """Each force as a signed share of its thruster's limit in that direction."""
        forces = np.asarray(thrusts, float)
        full = np.where(forces < 0, -self.limits[0], self.limits[1])
        return np.divide(forces, full, out=np.zeros(forces.shape), where=full > 0)

    def throttle(self, thrusts: ArrayLike) -> np.ndarray:
        """What a driver that takes -1 to 1 must be sent for these forces."""
        duty = self.duty(thrusts)
        return self.thrust_curve.throttle_for(duty) if self.thrust_curve else duty

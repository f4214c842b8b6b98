"""A scenario's path, trajectory or target, and how far a flight is from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PositiveFloat

from array_mcts_ros import checks
from array_mcts_ros.compile.arithmetic import Pose
from array_mcts_ros.files.validation import Size, Spec, Triple
from array_mcts_ros.planning.reference.path import Path
from array_mcts_ros.planning.reference.rendezvous import Rendezvous, port_for
from array_mcts_ros.planning.reference.trajectory import Trajectory
from array_mcts_ros.sim.movers import Mover
from array_mcts_ros.vehicle import Vehicle


@dataclass(frozen=True)
class PathTask:
    points: Sequence[Sequence[float]]
    speed: float = 0.0

    def reference(self, vehicle: Vehicle, start_time: float = 0.0) -> Path:
        return Path(self.points, self.speed)

    def wanted(self, times: np.ndarray, states: np.ndarray) -> np.ndarray:
        """[state, 3] the nearest poses on it. Their yaws are NaN: corners make those moot."""
        ends, nearest = np.array(self.points, float) @ (1, 1j), []
        starts, steps = ends, np.append(np.diff(ends), 0.0)
        for place in states[:, :2] @ (1, 1j):
            shares = ((place - starts) * steps.conj()).real / (np.abs(steps) ** 2 + 1e-18)
            feet = starts + shares.clip(0, 1) * steps
            nearest.append(feet[np.abs(feet - place).argmin()])
        return np.column_stack([np.real(nearest), np.imag(nearest), np.full(len(states), np.nan)])

    @property
    def end(self) -> Pose:
        return self.points[-1][0], self.points[-1][1], 0.0


@dataclass(frozen=True)
class TrajectoryTask:
    times: Sequence[float]  # from the start
    poses: Sequence[Sequence[float]]

    def reference(self, vehicle: Vehicle, start_time: float = 0.0) -> Trajectory:
        return Trajectory(np.add(self.times, start_time), self.poses)

    def wanted(self, times: np.ndarray, states: np.ndarray) -> np.ndarray:
        places, yaws = Trajectory(self.times, self.poses).at(times)
        return np.column_stack([places.real, places.imag, yaws])

    @property
    def end(self) -> Pose:
        return self.poses[-1][0], self.poses[-1][1], self.poses[-1][2]


@dataclass(frozen=True)
class TargetTask:
    """A body that keeps its rates, and the noise of its sightings."""

    state: Annotated[tuple[float, ...], Field(min_length=6, max_length=6)]  # at the start
    offset: Triple = (0.6, 0.0, math.pi)
    radius: PositiveFloat = 0.25
    position_noise: Size = 0.0  # standard deviations: m and rad
    velocity_noise: Size = 0.0  # m/s and rad/s
    delay: Size = 0.0  # s from seeing it until the planner hears of it

    def reference(self, vehicle: Vehicle, start_time: float = 0.0) -> Rendezvous:
        return Rendezvous(port_for(vehicle, self.offset, self.radius))

    def at(self, times: Any) -> np.ndarray:
        """[..., 6]"""
        return self.state + np.multiply.outer(times, (*self.state[3:], 0.0, 0.0, 0.0))

    def sighting(self, time: float, random: np.random.Generator) -> list[float]:
        noise = np.repeat([self.position_noise, self.velocity_noise], 3)
        return random.normal(self.at(time), noise).tolist()

    def mover(self, start_time: float, seconds: float) -> Mover:
        times = np.array([0.0, seconds])
        return Mover(np.column_stack([start_time + times, self.at(times)[:, :2]]), self.radius)

    def wanted(self, times: np.ndarray, states: np.ndarray) -> np.ndarray:
        x, y, yaws = self.at(times).T[:3]
        ports = x + 1j * y + complex(self.offset[0], self.offset[1]) * np.exp(1j * yaws)
        return np.column_stack([ports.real, ports.imag, yaws + self.offset[2]])

    @property
    def end(self) -> Pose:
        """As it is at the start."""
        x, y, yaw = self.wanted(np.zeros(1), np.zeros((1, 6)))[0].tolist()
        return x, y, yaw


Task = PathTask | TrajectoryTask | TargetTask


def errors_from(
    task: Task, gaze: Sequence[float], times: np.ndarray, states: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """[state] (the metres from where it should be, the radians). `gaze` may be empty."""
    x, y, yaws = task.wanted(times, states).T
    if len(gaze):
        yaws = np.arctan2(gaze[1] - y, gaze[0] - x)
    turns = np.nan_to_num(np.abs(np.angle(np.exp(1j * (states[:, 2] - yaws)))))
    return np.hypot(states[:, 0] - x, states[:, 1] - y), turns


class _Columns(Spec):
    x: tuple[float, ...]
    y: tuple[float, ...]

    def rows(self, *keys: str) -> Any:
        for key in keys:
            checks.numbers(key, getattr(self, key), len(getattr(self, keys[0])))
        return tuple(zip(*(getattr(self, key) for key in keys), strict=True))


class PathSpec(_Columns):
    speed: float = 0.0

    def built(self) -> PathTask:
        return PathTask(self.rows("x", "y"), self.speed)


class TrajectorySpec(_Columns):
    t: tuple[float, ...]
    yaw: tuple[float, ...] = ()

    def built(self) -> TrajectoryTask:
        self.yaw = self.yaw or (0.0,) * len(self.t)
        return TrajectoryTask(self.t, [row[1:] for row in self.rows("t", "x", "y", "yaw")])


class MoverSpec(_Columns):
    t: tuple[float, ...]
    radius: PositiveFloat = Mover.radius

    def built(self) -> Mover:
        return Mover(self.rows("t", "x", "y"), self.radius)

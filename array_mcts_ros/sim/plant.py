"""A simulated vehicle that differs from the planner's model, with exact contact checks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from array_mcts_ros import checks
from array_mcts_ros.jit import compiled
from array_mcts_ros.maps import GridMap
from array_mcts_ros.maps.field import to_lattice
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.dynamics import Motion, Wrench, body_record, drift

_STEP = 0.005  # seconds; contacts are checked along each step's whole chord


@dataclass(frozen=True)
class Mismatch:
    """How the plant differs from what the planner is told."""

    thrust_gain: float = 1.0  # each thruster gives this share of its command...
    thrust_noise: float = 0.0  # ...give or take this standard deviation, drawn for each command
    mass_scale: float = 1.0  # of mass and inertia
    extra_delay: float = 0.0  # seconds
    position_noise: float = 0.0  # standard deviations: m and rad
    velocity_noise: float = 0.0  # m/s and rad/s
    push: Sequence[float] = (0.0, 0.0, 0.0)  # a steady map-frame force and torque

    def __post_init__(self) -> None:
        for name in ("thrust_gain", "thrust_noise", "extra_delay", "position_noise"):
            checks.number(name, getattr(self, name), 0)
        checks.number("velocity_noise", self.velocity_noise, 0)
        checks.positive("mass_scale", self.mass_scale)
        object.__setattr__(self, "push", checks.numbers("push", self.push, 3))


class Plant:
    """It holds its last command for ever, and passes through what it touches."""

    def __init__(
        self,
        vehicle: Vehicle,
        grid: GridMap,
        start_pose: Sequence[float],
        mismatch: Mismatch | None = None,
        seed: int = 0,
    ) -> None:
        self.vehicle, self.grid = vehicle, grid
        self.mismatch = mismatch or Mismatch()
        self.state: Any = (*checks.numbers("start", start_pose, 3), 0.0, 0.0, 0.0)
        self.time = 0.0
        self.contacts = 0
        self.least_clearance = 2 * vehicle.radius  # it looks no further than this
        self.impulse = 0.0  # newton-seconds commanded, over all thrusters
        self._touching = False
        self._random = np.random.default_rng(seed)
        self._acting: tuple[Wrench, float] = (0.0, 0.0, 0.0), 0.0  # wrench, total force
        self._waiting: list[tuple[float, tuple[Wrench, float]]] = []
        self._body = body_record(vehicle)
        self._body["mass"] *= self.mismatch.mass_scale
        self._body["inertia"] *= self.mismatch.mass_scale
        self._body["push"] = self.mismatch.push
        self._move(0.0)

    @property
    def grid(self) -> GridMap:
        return self._grid

    @grid.setter
    def grid(self, grid: GridMap) -> None:
        self._grid, self._blocked = grid, grid.occupied(unknown=False)

    def command(self, thrusts: ArrayLike, delay: float = 0.0) -> None:
        """`thrusts` act after `delay` seconds, and the mismatch's extra delay."""
        count = len(self.vehicle.thrusters)
        forces = np.clip(checks.numbers("thrusts", thrusts, count), *self.vehicle.limits)
        shares = self._random.normal(self.mismatch.thrust_gain, self.mismatch.thrust_noise, count)
        effect = self.vehicle.wrench(forces * shares), float(np.abs(forces).sum())
        self._waiting.append((self.time + delay + self.mismatch.extra_delay, effect))

    def measure(self) -> Motion:
        """The state, with sensor noise."""
        noise = np.repeat([self.mismatch.position_noise, self.mismatch.velocity_noise], 3)
        return tuple(self._random.normal(self.state, noise).tolist())

    def advance(self, seconds: float) -> None:
        end = self.time + seconds
        while self._waiting and self._waiting[0][0] < end - 1e-9:
            acts_at, effect = self._waiting.pop(0)
            self._move(max(acts_at - self.time, 0.0))
            self._acting = effect
        self._move(end - self.time)

    def _move(self, seconds: float) -> None:
        x, y, yaw = self.grid.origin
        size = self.grid.resolution
        frame = x, y, math.cos(yaw) / size, math.sin(yaw) / size
        wrench, total_force = self._acting
        self.state, least, contacts, self._touching = compiled(_fly)(
            self._body, self.state, wrench, seconds, self._blocked, frame, size, self._touching
        )
        self.least_clearance = min(self.least_clearance, least)
        self.contacts += contacts
        self.impulse += total_force * seconds
        self.time += seconds


def _fly(
    model: np.ndarray,
    motion: Motion,
    wrench: Wrench,
    seconds: float,
    blocked: np.ndarray,
    frame: Any,
    size: float,
    touching: bool,
) -> tuple[Motion, float, int, bool]:
    """(the new motion, least clearance, new contacts, whether it ends touching)."""
    body = model[0]
    travel = math.hypot(motion[3], motion[4]) * seconds
    steps = max(math.ceil(max(seconds / _STEP, 2 * travel / body.radius)), 1)
    least, contacts = math.inf, 0
    for _ in range(steps):
        start = to_lattice(frame, motion[0], motion[1])
        motion = drift(body, motion, wrench, seconds / steps, 0.2 * _STEP)
        end = to_lattice(frame, motion[0], motion[1])
        clearance = (
            _nearest_cell(blocked, start, end, 3.5 * body.radius / size) * size - body.radius
        )
        contacts += clearance < 0 and not touching
        touching = clearance < 0
        least = min(least, clearance)
    return motion, least, contacts, touching


def _nearest_cell(blocked: np.ndarray, start: Any, end: Any, reach: float) -> float:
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

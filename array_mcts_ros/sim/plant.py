"""A simulated vehicle that differs from the planner's model, with exact contact checks."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from array_mcts_ros import checks
from array_mcts_ros.compile.arithmetic import clamp, to_map
from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.maps import GridMap
from array_mcts_ros.maps.field import to_lattice
from array_mcts_ros.sim.contact import nearest_cell, nearest_to_outline
from array_mcts_ros.sim.mismatch import Mismatch
from array_mcts_ros.sim.movers import Crowd
from array_mcts_ros.sim.weather import WEATHER_STEP, Weather
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.dynamics import (
    Motion,
    Wrench,
    actuator_wrench,
    body_record,
    drift,
    heading_over,
    shifted,
    through_water,
)
from array_mcts_ros.vehicle.footprint import distances_to
from array_mcts_ros.vehicle.response import lag_step

_STEP = 0.005  # seconds; contacts are checked along each step's whole chord
_MOVER_STEP = 0.025  # s, likewise for movers: a chord this short is within 1 mm of the curve
_OUTLINE_STEP = 0.004  # radii that a footprint moves between checks, at the most
_MOVER_CHECKS = 6  # of a footprint, in each of the movers' steps


class _Order(NamedTuple):
    forces: np.ndarray  # that are aimed at
    angles: np.ndarray
    total: float  # N commanded


class Plant:
    """It holds its last command for ever, and passes through what it touches."""

    def __init__(
        self,
        vehicle: Vehicle,
        grid: GridMap,
        start_pose: Sequence[float],
        mismatch: Mismatch | None = None,
        seed: int = 0,
        crowd: Crowd | None = None,
    ) -> None:
        self.vehicle, self.grid, self.crowd = vehicle, grid, crowd or Crowd()
        self._overlaps = np.zeros(len(self.crowd), bool)
        self.mismatch = mismatch or Mismatch()
        self.state: Any = (*checks.numbers("start", start_pose, 3), 0.0, 0.0, 0.0)
        self.time = 0.0
        self.contacts = 0
        self.least_clearance = 2 * vehicle.radius  # it looks no further than this
        self.impulse = 0.0  # newton-seconds commanded, over all thrusters
        self.strengths = np.ones(len(vehicle.thrusters))  # lower one to make that thruster fail
        self.stuck = vehicle.stuck.copy()  # set one to the force that it is to stick at
        self.angles = np.zeros(len(vehicle.angle_rates))  # [actuator] as they are now
        self.push = np.array(self.mismatch.push)
        self._touching = False
        self._random = np.random.default_rng(seed)
        real = self.mismatch.applied_to(vehicle)
        self._weather, self._weather_until = Weather(self.mismatch, real, seed), 0.0
        self._forces = np.zeros(len(vehicle.thrusters))  # as they act now
        self._lags = vehicle.lags + self.mismatch.lag
        self._dead_bands = vehicle.limits * np.maximum(vehicle.dead_bands, self.mismatch.dead_band)
        self._acting = _Order(self._forces.copy(), self.angles.copy(), 0.0)
        self._waiting: list[tuple[float, _Order]] = []
        self._corners = np.array(vehicle.footprint, float).reshape(-1, 2)
        self._body = body_record(real)
        self._move(0.0)

    @property
    def grid(self) -> GridMap:
        return self._grid

    @grid.setter
    def grid(self, grid: GridMap) -> None:
        self._grid, self._blocked = grid, grid.occupied(unknown=False)

    def command(
        self, thrusts: ArrayLike, delay: float = 0.0, angles: ArrayLike | None = None
    ) -> None:
        """It acts after `delay` seconds, and the mismatch's extra. With no `angles`, they stay."""
        aims = (self._waiting[-1][1] if self._waiting else self._acting).angles
        if angles is not None:
            aims = np.clip(checks.numbers("angles", angles, len(aims)), *self.vehicle.angle_limits)
        count = len(self.vehicle.thrusters)
        forces = np.clip(checks.numbers("thrusts", thrusts, count), *self.vehicle.limits)
        shares = self._random.normal(self.mismatch.thrust_gain, self.mismatch.thrust_noise, count)
        shares *= np.where(forces < 0, self.mismatch.astern_gain, 1.0)
        duty = np.abs(self.vehicle.duty(forces))
        shares *= np.where(duty > 0, duty, 1.0) ** (self.mismatch.thrust_exponent - 1)
        ignored = (self._dead_bands[0] < forces) & (forces < self._dead_bands[1])
        effect = _Order(np.where(ignored, 0.0, forces * shares), aims, float(np.abs(forces).sum()))
        self._waiting.append((self.time + delay + self.mismatch.extra_delay, effect))

    def measure(self) -> Motion:
        """The state, with sensor noise."""
        return tuple(self._random.normal(self.state, self.mismatch.noise).tolist())

    def advance(self, seconds: float) -> None:
        end = self.time + seconds
        while self._waiting and self._waiting[0][0] < end - 1e-9:
            acts_at, effect = self._waiting.pop(0)
            self._move(max(acts_at - self.time, 0.0))
            self._acting = effect
        self._move(end - self.time)

    def _move(self, seconds: float) -> None:
        end = self.time + seconds
        while self._weather.changes and self._weather_until < end:
            self._fly(max(self._weather_until - self.time, 0.0))
            self._weather.move_on(self._weather_until, self.state[2])
            self._weather_until += WEATHER_STEP
        self._fly(end - self.time)

    def _fly(self, seconds: float) -> None:
        if not self.crowd:
            return self._fly_past_walls(seconds)
        steps = max(math.ceil(seconds / _MOVER_STEP - 1e-6), 1)
        for _ in range(steps):
            began, start = self.time, self.state[:3]
            self._fly_past_walls(seconds / steps)
            gaps = self._gaps(began, start)
            self.least_clearance = min(self.least_clearance, float(gaps.min()))
            self.contacts += int(((gaps < 0) & ~self._overlaps).sum())
            self._overlaps = gaps < 0

    def _gaps(self, began: float, start: Any) -> np.ndarray:
        """[mover] the least since the vehicle was at the pose `start`."""
        gaps = self.crowd.gaps((began, self.time), start[:2], self.state[:2]) - self.vehicle.radius
        near = gaps < max(self.least_clearance, 0.0)
        if self.vehicle.footprint and near.any():
            shares = np.linspace(0, 1, _MOVER_CHECKS)[:, None]
            first, last = (self.crowd.places(time)[near] @ (1, 1j) for time in (began, self.time))
            poses = start + shares * np.subtract(self.state[:3], start)
            offsets = first + shares * (last - first) - poses[:, :2] @ [[1], [1j]]
            points = (offsets / np.exp(1j * poses[:, 2:])).view(float).reshape(-1, 2)
            distances = distances_to(self.vehicle.footprint, points).reshape(offsets.shape)
            gaps[near] = distances.min(0) - self.crowd.radii[near]
        return gaps

    def _fly_past_walls(self, seconds: float) -> None:
        x, y, yaw = self.grid.origin
        size = self.grid.resolution
        cells = self._blocked, (x, y, math.cos(yaw) / size, math.sin(yaw) / size), size
        self._body["push"] = self.push + self._weather.push
        self._body["current"] = self._weather.current
        (wanted, aims, total_force), vehicle = self._acting, self.vehicle.centred
        stuck = self.mismatch.thrust_gain * self.stuck
        wanted = np.where(np.isnan(stuck), wanted * self.strengths, stuck)
        steering = self.angles, aims, vehicle.angle_rates, vehicle.mounts
        thrusters = self._forces, wanted, self._lags, vehicle.effects, steering
        outline = self._corners, self._corners.copy(), self.least_clearance
        self.state, least, contacts, self._touching = compiled(_fly)(
            (self._body, self.vehicle.centre_of_mass),
            self.state,
            thrusters,
            seconds,
            cells,
            self._touching,
            outline,
        )
        self.least_clearance = min(self.least_clearance, least)
        self.contacts += contacts
        self.impulse += total_force * seconds
        self.time += seconds


def _fly(
    model: Any,
    motion: Motion,
    thrusters: Any,
    seconds: float,
    cells: Any,
    touching: bool,
    outline: Any,
) -> tuple[Motion, float, int, bool]:
    """(the new motion, least clearance, new contacts, whether it ends touching).

    `model` is (a [1] `Body`, its centre of mass in the frame that has `motion`).
    `outline` is (a footprint's corners, scratch of that shape, the least clearance so far).
    """
    body, (ahead, aside) = model[0][0], model[1]
    blocked, frame, size = cells
    travel = math.hypot(motion[3], motion[4]) * seconds
    steps = max(math.ceil(max(seconds / _STEP, 2 * travel / body.radius)), 1)
    corners, placed, known = outline
    if len(corners):
        travel += abs(motion[5]) * body.radius * seconds
        steps = max(steps, math.ceil(travel / (_OUTLINE_STEP * body.radius)))
    least, contacts, spare = math.inf, 0, 0.0
    for _ in range(steps):
        before, start = motion, to_lattice(frame, motion[0], motion[1])
        centre = shifted(motion, ahead, aside)
        surge = through_water(body, heading_over(centre, 0.0), centre[3], centre[4])[0]
        wrench = _actuate(thrusters, surge, seconds / steps)
        centre = drift(body, centre, wrench, seconds / steps, 0.2 * _STEP)
        motion = shifted(centre, -ahead, -aside)
        end = to_lattice(frame, motion[0], motion[1])
        if len(corners):
            spare -= math.hypot(end[0] - start[0], end[1] - start[1]) * size
            spare -= abs(motion[2] - before[2]) * body.radius
            if spare > 0.0:  # it cannot yet be closer than it has been
                continue
            _place(corners, motion, frame, placed)
            enough = max(min(known, least), 0.0)
            clearance = nearest_to_outline(blocked, placed, (enough + travel) / size + 1.0) * size
            spare = clearance - enough
        else:
            reach = 3.5 * body.radius / size
            clearance = nearest_cell(blocked, start, end, reach) * size - body.radius
        contacts += clearance < 0 and not touching
        touching = clearance < 0
        least = min(least, clearance)
    return motion, least, contacts, touching


def _place(corners: np.ndarray, motion: Motion, frame: Any, placed: np.ndarray) -> None:
    """Writes where each corner is, in cells."""
    heading = math.cos(motion[2]), math.sin(motion[2])
    for corner in range(len(corners)):
        east, north = to_map(heading, corners[corner, 0], corners[corner, 1])
        placed[corner, 0], placed[corner, 1] = to_lattice(
            frame, motion[0] + east, motion[1] + north
        )


def _actuate(thrusters: Any, surge: float, seconds: float) -> Wrench:
    """Moves each force and angle towards the wanted one. Returns the mean wrench meanwhile."""
    forces, wanted, lags, effects, (angles, aims, rates, mounts) = thrusters
    fx = fy = torque = 0.0
    for index in range(len(angles)):
        mean = 0.0
        if index < len(forces):
            gap = forces[index] - wanted[index]
            left, lingering = lag_step(lags[index], seconds)
            mean = wanted[index] + gap * lingering / max(seconds, 1e-12)
            forces[index] = wanted[index] + gap * left
        if rates[index] > 0.0:
            most = rates[index] * max(seconds, 1e-12)
            angles[index] += clamp(aims[index] - angles[index], -most, most)
            part = actuator_wrench(mounts, index, mean, angles[index], surge)
        else:
            part = effects[0, index] * mean, effects[1, index] * mean, effects[2, index] * mean
        fx, fy, torque = fx + part[0], fy + part[1], torque + part[2]
    return fx, fy, torque

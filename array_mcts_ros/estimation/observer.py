"""Predicts the state for when a command will act, and learns what acts on the vehicle."""

import math
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.estimation.findings import Findings
from array_mcts_ros.estimation.kalman import Comparison, Memory, ResponseFilter, Unknown
from array_mcts_ros.estimation.thrust_log import ThrustLog
from array_mcts_ros.jit import compiled
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.dynamics import Motion, acceleration, drift
from array_mcts_ros.vehicle.response import responses

LONGEST_GAP = 10  # periods between two states that are compared
THRUST_NOISE = 0.1  # of each thruster's force, from one period to the next

_STEPS, _MOST_STEPS = 10, 200  # in a period of replay, and in all
_INSTANT = 1e-3  # of a step
_NUDGE = 0.01
_GAIN = Unknown(1.0, 0.15, 0.005, (0.5, 1.5))
_DRAG = Unknown(1.0, 0.15, 0.005, (0.5, 2.0))  # as a multiple of the declared drag
_PUSH_SIGMA, _PUSH_DRIFT, _LEAST_NOISE = 0.04, 0.006, 0.012  # shares of full thrust
_CURRENT_SIGMA, _CURRENT_DRIFT = 0.2, 0.002  # shares of the speed limit
_BOAT_PUSHES, _BOAT_NOISE = 0.1, 0.003  # times those; a share. Far less than its thrust moves it
_FORCES, _TORQUES = 6, 3  # unknowns in each filter
_CURRENT = slice(4, 6)  # among the first filter's
_ADRIFT_SPEED, _ADRIFT_THRUST = 0.15, 0.005  # shares of the speed limit, and of full thrust


class Scales(NamedTuple):
    """How the vehicle is flown. What the filters expect is in shares of these."""

    period: float
    max_speed: float
    full_force: float
    turn_accel: float
    is_boat: bool


class Observer:
    """Writes its estimates to a [1] `Body`: `push`, `gain`, `current` and the drags."""

    def __init__(self, vehicle: Vehicle, scales: Scales, findings: Findings) -> None:
        self._vehicle, self._period = vehicle, scales.period
        self.log = ThrustLog(len(vehicle.thrusters))
        self._last: tuple[float, Motion, Motion] | None = None  # stamp, measured, filtered
        force, torque = scales.full_force, 3 * vehicle.inertia * scales.turn_accel or 1.0
        self.units = np.array([force, force, torque])
        self._full = self.units / (vehicle.mass, vehicle.mass, vehicle.inertia)  # accelerations
        self._figures = np.array([vehicle.linear_drag, vehicle.quadratic_drag, self.units])
        share = _BOAT_PUSHES if scales.is_boat else 1.0
        speed = _CURRENT_SIGMA * scales.max_speed
        # A wind is as likely as a current that would carry it along as fast.
        wind = max(share * _PUSH_SIGMA, vehicle.damping(0, speed) * speed / force)
        self._drift_speed = _ADRIFT_SPEED * scales.max_speed
        self._drift_drag = vehicle.damping(0, self._drift_speed) / force
        push = Unknown(0.0, wind, share * _PUSH_DRIFT)
        current = Unknown(0.0, speed, _CURRENT_DRIFT * scales.max_speed)
        twist = Unknown(0.0, share * _PUSH_SIGMA, share * _PUSH_DRIFT)
        least = _BOAT_NOISE if scales.is_boat else _LEAST_NOISE
        self._force = ResponseFilter(2, (push, push, _GAIN, _DRAG, current, current), least)
        self._torque = ResponseFilter(1, (twist, _GAIN, _DRAG), least)
        self.assume(findings)

    @property
    def estimates(self) -> np.ndarray:
        return np.concatenate([self._force.estimates, self._torque.estimates])

    @property
    def sensor_noise(self) -> np.ndarray:
        """[3] the standard deviations of the measured rates."""
        force, torque = self._force.noise.sensor, self._torque.noise.sensor
        return np.sqrt([force, force, torque]) * self._full

    @property
    def surprised(self) -> bool:
        return self._force.surprised or self._torque.surprised

    def memories(self) -> tuple[Memory, Memory]:
        return self._force.memory(), self._torque.memory()

    def assume(self, findings: Findings, memories: tuple[Memory, Memory] | None = None) -> None:
        """`memories` are from before the fault: later estimates took its effects for a push."""
        self._delay = findings.delay
        self._responses = responses(self._vehicle, findings.response[None])
        self._effects = self._vehicle.effects * findings.strengths
        if memories:
            self._force.go_back_to(memories[0])
            self._torque.go_back_to(memories[1])

    def write(self, model: np.ndarray) -> None:
        compiled(_write)(model, self.estimates, self._figures)

    def observe(self, model: np.ndarray, motion: Motion, stamp: float) -> Motion:
        """Learns from how a new state differs from what was foretold. Returns it, filtered."""
        last, self._last = self._last, (stamp, motion, motion)
        if last is None or not 0 < (gap := stamp - last[0]) <= LONGEST_GAP * self._period:
            self.write(model)
            return motion
        forces = self._forces(self._edges(last[0], stamp))
        rates = np.empty((_FORCES + 4, 3))
        pieces = forces @ self._effects.T, gap, self._period
        compiled(_responses)(model, last[1:], pieces, self.estimates, self._figures, rates)
        rates /= self._full
        measured, foretold = np.array(motion[3:]) / self._full, rates[-1]
        surprise, slopes = measured - rates[-2], (rates[:-2] - foretold).T / _NUDGE
        if self._is_adrift(model, motion, pieces[0]):
            # Only the drift shows, not its cause. Slopes that changed with the speed would let
            # a gust pass for proof of a strong current, balanced by a strong wind.
            slopes[:2, _CURRENT] = self._drift_drag * slopes[:2, :2]
        noise = self._thrust_noise(forces.mean(0), motion[2], gap)
        along = measured[:2], foretold[:2], slopes[:2], surprise[:2], noise[:2, :2]
        turning = slopes[2:, (*range(_TORQUES), _FORCES)]
        about = measured[2:], foretold[2:], turning, surprise[2:], noise[2:, 2:]
        velocity = self._force.update(Comparison(gap, *along))
        rate = self._torque.update(Comparison(gap, *about))
        self.write(model)
        filtered: Any = (*motion[:3], *(np.concatenate([velocity, rate]) * self._full).tolist())
        self._last = stamp, motion, filtered
        return filtered

    def predict(self, model: np.ndarray, motion: Motion, start: float, end: float) -> Motion:
        """`motion`, measured at `start`, when a command noted for `end` will really act.

        With lagging thrusters, it is the motion of a vehicle with prompt ones that this one trails.
        """
        end = max(end + self._delay, start)
        edges = self._edges(start, end)
        forces = self._forces(np.append(edges, end + _INSTANT * self._period))
        pieces = forces[:-1] @ self._effects.T, end - start, self._period
        motion = compiled(_replay)(model, motion, pieces)
        lags = self._responses.lags[0]
        if not lags.any():
            return motion
        lag = float(lags.mean())
        wrench: Any = tuple((self._effects @ (forces[-1] * lags / lag)).tolist())
        slope = *motion[3:], *acceleration(model[0], motion, wrench)
        ahead: Any = tuple(float(now + lag * rate) for now, rate in zip(motion, slope, strict=True))
        return ahead

    def _is_adrift(self, model: np.ndarray, motion: Motion, wrenches: np.ndarray) -> bool:
        slow = math.dist(motion[3:5], model["current"][0]) < self._drift_speed
        return slow and bool(np.abs(wrenches[:, :2]).max() < _ADRIFT_THRUST * self.units[0])

    def _edges(self, start: float, end: float) -> np.ndarray:
        steps = min(max(math.ceil(_STEPS * (end - start) / self._period - 1e-6), 1), _MOST_STEPS)
        return start + np.arange(steps + 1) * ((end - start) / steps)

    def _forces(self, edges: np.ndarray) -> np.ndarray:
        return self.log.forces(self._responses, edges)[0]

    def _thrust_noise(self, forces: np.ndarray, yaw: float, seconds: float) -> np.ndarray:
        cos, sin = math.cos(yaw), math.sin(yaw)
        to_map = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]) / self.units[:, None]
        spread = to_map @ (self._effects * forces) * (THRUST_NOISE * seconds)
        return spread @ spread.T


def _replay(model: np.ndarray, motion: Motion, pieces: tuple[np.ndarray, float, float]) -> Motion:
    """`pieces` are wrenches [n, 3] that act in turn, the seconds of them all, and the period."""
    wrenches, seconds, period = pieces
    body = model[0]
    step = min(seconds / len(wrenches), period)
    for wrench in wrenches:
        motion = drift(body, motion, (wrench[0], wrench[1], wrench[2]), step, 0.11 * period)
    return motion


def _responses(
    model: np.ndarray,
    starts: Any,
    pieces: Any,
    estimates: np.ndarray,
    figures: Any,
    rates: np.ndarray,
) -> None:
    """Writes the final rates: with each item of the force's filter nudged in turn, then from the
    measured start, then from the filtered one. The torque's items are nudged with the first ones.
    """
    body = model[0]
    x, y, yaw, vx, vy, rate = starts[1]
    faster, quicker = _NUDGE * figures[2, 0] / body.mass, _NUDGE * figures[2, 2] / body.inertia
    for case in range(len(rates)):
        east, north = case == _FORCES, case == _FORCES + 1
        start = x, y, yaw, vx + east * faster, vy + north * faster, rate + east * quicker
        _nudge(estimates, case, _NUDGE)
        _write(model, estimates, figures)
        after = _replay(model, starts[0] if case == _FORCES + 2 else start, pieces)
        rates[case, 0], rates[case, 1], rates[case, 2] = after[3:]
        _nudge(estimates, case, -_NUDGE)


def _nudge(estimates: np.ndarray, case: int, amount: float) -> None:
    if case < _FORCES:
        estimates[case] += amount
    if case < _TORQUES:
        estimates[_FORCES + case] += amount


def _write(model: np.ndarray, estimates: np.ndarray, figures: np.ndarray) -> None:
    """`figures` are [(linear drag, quadratic drag, full thrust), axis]."""
    body = model[0]
    body.gain[0], body.gain[1] = estimates[2], estimates[_FORCES + 1]
    body.current[0], body.current[1] = estimates[4], estimates[5]
    for axis in range(3):
        push, drag = (axis, 3) if axis < 2 else (_FORCES, _FORCES + 2)
        body.push[axis] = estimates[push] * figures[2, axis]
        body.linear_drag[axis] = estimates[drag] * figures[0, axis]
        body.quadratic_drag[axis] = estimates[drag] * figures[1, axis]

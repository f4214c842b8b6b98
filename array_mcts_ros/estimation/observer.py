"""Predicts the state for when a command will act, and learns what acts on the vehicle."""

import math
from typing import Any

import numpy as np

from array_mcts_ros.compile.arithmetic import TINY, Pair
from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.estimation import unknowns
from array_mcts_ros.estimation.findings import Findings
from array_mcts_ros.estimation.kalman import Comparison, Memory, ResponseFilter
from array_mcts_ros.estimation.smoothing import UNSTATED, Noise, PoseSmoother
from array_mcts_ros.estimation.thrust_log import ThrustLog
from array_mcts_ros.estimation.unknowns import (
    ASTERN,
    COUNT,
    CURRENT,
    CURRENT_X,
    CURRENT_Y,
    EXPONENT,
    GAIN,
    LAG,
    PUSH_X,
    Scales,
    arms_of,
    unknowns_of,
    write,
)
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.dynamics import (
    Motion,
    acceleration,
    drift,
    heading_over,
    shifted,
    through_water,
)
from array_mcts_ros.vehicle.response import responses

LONGEST_GAP = 10  # periods between two states that are compared
THRUST_NOISE = 0.1  # of each thruster's force, from one period to the next
NUDGE = 0.01  # of an unknown, to find the slopes
_STEPS, _MOST_STEPS = 10, 200  # in a period of replay, and in all
_INSTANT = 1e-3  # of a step
_LEAST_NOISE, _BOAT_NOISE = 0.012, 0.003  # shares of full thrust
_SURE = 2.0  # standard deviations
_DOUBT = 0.5  # of each first standard deviation, and of a lag that has just been found
_HOLDING_SPEED, _HOLDING_THRUST = 0.25, 0.25  # shares of the speed limit, and of full thrust
_ADRIFT_SPEED, _ADRIFT_THRUST = 0.15, 0.005  # shares of the speed limit, and of full thrust
_FROM_MEASURED, _FROM_FILTERED = COUNT + 3, COUNT + 4  # the cases after those that are nudged


class Observer:
    """Writes its estimates to a [1] `Body`. `unknowns.py` lists them."""

    def __init__(self, vehicle: Vehicle, scales: Scales, findings: Findings) -> None:
        self._vehicle, self._period = vehicle, scales.period
        self.log = ThrustLog(vehicle)
        self._smoother = PoseSmoother(vehicle.radius)
        self._last: tuple[float, Motion, Motion] | None = None  # stamp, smoothed, filtered
        force, torque = scales.full_force, 3 * vehicle.inertias[2] * scales.turn_accel or 1.0
        self.units = np.array([force, force, torque])
        self._full = self.units / np.take(vehicle.inertias, (0, 0, 2))  # accelerations
        self.figures = unknowns.figures_of(vehicle, self.units)
        self._drift_speed = _ADRIFT_SPEED * scales.max_speed
        self._holding_speed = _HOLDING_SPEED * scales.max_speed
        self._drift_drag = vehicle.damping(0, self._drift_speed) / force
        self.priors = unknowns_of(vehicle, scales)
        self._filter = ResponseFilter(self.priors, _BOAT_NOISE if scales.is_boat else _LEAST_NOISE)
        self.assume(findings)
        self.estimates[LAG] = findings.lag

    @property
    def estimates(self) -> np.ndarray:
        return self._filter.estimates

    @property
    def arms(self) -> np.ndarray:
        return np.array(arms_of(self.estimates, self._vehicle.radius))

    @property
    def sure_disturbance(self) -> tuple[np.ndarray, np.ndarray]:
        """(the steady push and torque, `arms`), each less what may be the estimate's own error."""
        estimates, errors = self.estimates, _SURE * np.sqrt(self._filter.covariance.diagonal())
        sure = np.sign(estimates) * np.maximum(np.abs(estimates) - errors, 0.0)
        return sure[PUSH_X : PUSH_X + 3] * self.units, np.array(arms_of(sure, self._vehicle.radius))

    @property
    def smoothed(self) -> Motion:
        """The last state, with its rates as they were measured."""
        assert self._last is not None
        return self._last[1]

    @property
    def pose_error(self) -> Noise:
        return self._smoother.error

    @property
    def sensor_noise(self) -> np.ndarray:
        """[3] the standard deviations of the measured rates."""
        return np.sqrt(self._filter.sensor_variances) * self._full

    @property
    def surprised(self) -> bool:
        return self._filter.surprised

    def drift_errors(self, damping: float) -> tuple[float, float]:
        """Standard deviations, along an axis, of the current plus the push over `damping`.

        They are (the whole, the part that doubt about the model makes, which no mean takes out).
        """
        mixture, covariance = np.zeros((2, COUNT)), self._filter.covariance
        mixture[:, :2], mixture[:, CURRENT] = np.eye(2) * self.units[0] / damping, np.eye(2)
        shared, model = mixture @ covariance, covariance[GAIN:, GAIN:] + TINY * np.eye(COUNT - GAIN)
        lasting = shared[:, GAIN:] @ np.linalg.solve(model, shared[:, GAIN:].T)
        whole, part = (math.sqrt(abs(each.trace()) / 2) for each in (shared @ mixture.T, lasting))
        return whole, part

    def memory(self) -> Memory:
        return self._filter.memory()

    def assume(self, findings: Findings, memory: Memory | None = None) -> None:
        """`memory` is from before the fault: later estimates took its effects for a push."""
        self._delay = findings.delay
        self._responses = responses(
            self._vehicle, np.array([[findings.delay, 0.0, findings.dead_band]])
        )
        self._strengths = np.array(findings.strengths)
        self._effects = self._vehicle.effects * self._strengths
        self.log.stuck = self._vehicle.stuck.copy()
        for number, force in findings.stuck:
            self.log.stuck[number] = force
        if memory:
            self._filter.go_back_to(memory)

    def take_model_from(self, other: "Observer") -> None:
        """What that has learned of the vehicle holds in any frame; its weather does not."""
        (estimates, covariance), theirs, own = self.memory(), other.memory(), slice(GAIN, None)
        estimates[own], covariance[own, own] = theirs[0][own], theirs[1][own, own]
        self._filter.go_back_to((estimates, covariance))

    def answer_otherwise(self, findings: Findings, memory: Memory) -> None:
        """`assume`, for another delay, lag or dead band. What it learned before is now in doubt."""
        self.assume(findings, memory)
        sigmas = np.array([prior.sigma for prior in self.priors])
        sigmas[:GAIN], sigmas[LAG] = 0.0, findings.lag
        estimates, covariance = self.memory()
        estimates[LAG], covariance[LAG], covariance[:, LAG] = findings.lag, 0.0, 0.0
        self._filter.go_back_to((estimates, covariance))
        self._filter.doubt((_DOUBT * sigmas) ** 2)

    def write(self, model: np.ndarray) -> None:
        compiled(write)(model, self.estimates, self.figures)

    def observe(
        self, model: np.ndarray, motion: Motion, stamp: float, stated: Noise = UNSTATED
    ) -> Motion:
        """Learns from how a new state differs from what was foretold. Returns it, filtered."""
        last = self._last
        if last and stamp == last[0] and motion[3:] == last[1][3:]:  # odometry is slower than plans
            return last[2]
        speed, _, rate = self.sensor_noise.tolist()
        motion = self._smoother.update(stamp, motion, stated, (speed, rate))
        filtered: Any = motion
        if last and 0 < stamp - last[0] <= LONGEST_GAP * self._period:
            rates = self._filter.update(self._compare(model, last, motion, stamp)) * self._full
            filtered = (*motion[:3], *rates.tolist())
        self.write(model)
        self._last = stamp, motion, filtered
        return filtered

    def predict(self, model: np.ndarray, motion: Motion, start: float, end: float) -> Motion:
        """`motion`, measured at `start`, when a command noted for `end` will really act.

        With lagging thrusters, it is the motion of a vehicle with prompt ones that this one trails.
        The velocity is that of the true centre of mass, or a turn would look like a slide.
        """
        end = max(end + self._delay, start)
        edges, arms = self._edges(start, end), arms_of(self.estimates, self._vehicle.radius)
        forces = self._forces(np.append(edges, end + _INSTANT * self._period), self.estimates)
        pieces = self._wrenches(forces[:-1], edges, model, motion), end - start, self._period
        centre: Any = compiled(_replay)(model, motion, pieces, arms)
        if (lags := self._responses.lags[0] + self.estimates[LAG]).any():
            lag = float(lags.mean())
            last = forces[-1:] * lags / lag, np.array([end, end]), model, centre
            fx, fy, torque = self._wrenches(*last)[0].tolist()
            torque += arms[0] * fx + arms[1] * fy
            slope = *centre[3:], *acceleration(model[0], centre, (fx, fy, torque))
            centre = tuple(float(now + lag * rate) for now, rate in zip(centre, slope, strict=True))
        return (*shifted(centre, arms[1], 0.0)[:3], centre[3], centre[4], centre[5])

    def _compare(self, model: np.ndarray, last: Any, motion: Motion, stamp: float) -> Comparison:
        edges, gap, estimates = self._edges(last[0], stamp), stamp - last[0], self.estimates
        nudged = estimates + NUDGE * np.eye(COUNT)[[EXPONENT, ASTERN, LAG]]
        forces = np.array([self._forces(edges, each) for each in (estimates, *nudged)])
        wrenches = self._wrenches(forces, edges, model, last[2])
        flowing = [wrenches[0]] * 2
        if self._vehicle.rudders:  # how well they bite tells the current
            faster = last[2] - NUDGE * np.eye(6)[3:5]
            flowing = [self._wrenches(forces[0], edges, model, each) for each in faster]
        wrenches = np.concatenate([wrenches, flowing])
        pieces, rates = (wrenches, gap, self._period), np.empty((COUNT + 5, 3))
        compiled(_responses)(model, last[1:], pieces, estimates, self.figures, rates)
        rates /= self._full
        measured, foretold = np.array(motion[3:]) / self._full, rates[_FROM_FILTERED]
        slopes = (rates[:_FROM_MEASURED] - foretold).T / NUDGE
        if self._is_adrift(model, motion, pieces[0][0]):
            # Only the drift shows, not its cause. Slopes that changed with the speed would let
            # a gust pass for proof of a strong current, balanced by a strong wind.
            slopes[:, CURRENT] = self._drift_drag * slopes[:, :2]
        if self._filter.is_restless and self._is_holding(last[2], pieces[0][0]):
            # Its commands then only answer the weather, and the model would take the blame for it.
            slopes[:, GAIN:COUNT] = 0.0
        parts = self._effects * forces[0].mean(0)
        noise = self._thrust_noise(
            wrenches[0].mean(0)[:, None] if self._vehicle.steers else parts, motion[2], gap
        )
        return Comparison(gap, measured, foretold, slopes, measured - rates[_FROM_MEASURED], noise)

    def _is_holding(self, motion: Motion, wrenches: np.ndarray) -> bool:
        gentle = (np.abs(wrenches.mean(0)) < _HOLDING_THRUST * self.units).all()
        return bool(gentle) and math.hypot(*motion[3:5]) < self._holding_speed

    def _is_adrift(self, model: np.ndarray, motion: Motion, wrenches: np.ndarray) -> bool:
        slow = math.dist(motion[3:5], model["current"][0]) < self._drift_speed
        return slow and bool(np.abs(wrenches[:, :2]).max() < _ADRIFT_THRUST * self.units[0])

    def _edges(self, start: float, end: float) -> np.ndarray:
        steps = min(max(math.ceil(_STEPS * (end - start) / self._period - 1e-6), 1), _MOST_STEPS)
        return start + np.arange(steps + 1) * ((end - start) / steps)

    def _forces(self, edges: np.ndarray, estimates: np.ndarray) -> np.ndarray:
        given = self._responses._replace(lags=self._responses.lags + estimates[LAG])
        return self.log.forces(given, edges, estimates[EXPONENT], estimates[ASTERN])[0]

    def angles_at(self, times: np.ndarray) -> np.ndarray:
        """[..., actuator] where the steering is then."""
        return self.log.angles(times - self._delay)

    def _wrenches(
        self, forces: np.ndarray, edges: np.ndarray, model: np.ndarray, motion: Motion
    ) -> np.ndarray:
        """[..., span, 3] of `forces` [..., span, thruster], and of the rudders at that motion."""
        if not (vehicle := self._vehicle).steers:
            return forces @ self._effects.T
        angles = self.angles_at((edges[:-1] + edges[1:]) / 2)
        surge = through_water(model[0], heading_over(motion, 0.0), *motion[3:5])[0]
        forces = vehicle.forces_at(forces * self._strengths, angles, surge)
        return (vehicle.effects_at(angles) @ forces[..., None])[..., 0]

    def _thrust_noise(self, parts: np.ndarray, yaw: float, seconds: float) -> np.ndarray:
        """The rates' covariance, if each of the wrenches `parts` [axis, n] is noisy by itself."""
        cos, sin = math.cos(yaw), math.sin(yaw)
        to_map = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]) / self.units[:, None]
        spread = to_map @ parts * (THRUST_NOISE * seconds)
        return spread @ spread.T


def _replay(
    model: np.ndarray, motion: Motion, pieces: tuple[np.ndarray, float, float], arms: Pair
) -> Motion:
    """The final motion of the centre of mass, from that of the declared one.

    `pieces` are wrenches [n, 3] that act in turn, the seconds of them all, and the period.
    """
    wrenches, seconds, period = pieces
    body, motion = model[0], shifted(motion, -arms[1], 0.0)
    step = min(seconds / len(wrenches), period)
    for wrench in wrenches:
        torque = wrench[2] + arms[0] * wrench[0] + arms[1] * wrench[1]
        motion = drift(body, motion, (wrench[0], wrench[1], torque), step, 0.11 * period)
    return motion


def _responses(
    model: np.ndarray,
    starts: Any,
    pieces: Any,
    estimates: np.ndarray,
    figures: Any,
    rates: np.ndarray,
) -> None:
    """Writes the final rates: with each unknown and each first rate nudged in turn, then from the
    measured start, then from the filtered one. Six sets of wrenches are in `pieces`: the usual
    ones, and those with EXPONENT, ASTERN, LAG and each part of the current nudged.
    """
    body, (wrenches, seconds, period) = model[0], pieces
    x, y, yaw, vx, vy, rate = starts[1]
    faster, quicker = NUDGE * figures[2, 0] / body.mass, NUDGE * figures[2, 2] / body.inertia
    for case in range(len(rates)):
        east, north, turn = case == COUNT, case == COUNT + 1, case == COUNT + 2
        start = x, y, yaw, vx + east * faster, vy + north * faster, rate + turn * quicker
        item = min(case, COUNT - 1)
        usual = estimates[item]
        estimates[item] += NUDGE * (case < COUNT)
        write(model, estimates, figures)
        arms, estimates[item] = arms_of(estimates, body.radius), usual
        chosen = (case == EXPONENT) + 2 * (case == ASTERN) + 3 * (case == LAG)
        acting = (
            wrenches[chosen + 4 * (case == CURRENT_X) + 5 * (case == CURRENT_Y)],
            seconds,
            period,
        )
        centre = _replay(model, starts[0] if case == _FROM_MEASURED else start, acting, arms)
        rates[case, 0], rates[case, 1], rates[case, 2] = shifted(centre, arms[1], 0.0)[3:]

"""Makes a side force with no side thruster, by going ahead and astern while the bow swings.

The thrust is to one side of the mean heading on each stroke ahead, and to the other astern, so
its side parts add up. The rest of the planner sees only the mean motion.
"""

import cmath
import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import clamp
from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.planning.policies.shunting import SIDE_GAIN
from array_mcts_ros.planning.policies.steering import drive_axis
from array_mcts_ros.planning.settings import Kind, Tuning
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import Authority
from array_mcts_ros.vehicle.dynamics import Motion

_STROKE_SHARE, _STEERING_SHARE = 0.56, 0.3  # of its force and torque: for strokes, and for the rest
_FASTEST = 2.0  # rad/s for each 1/s of the speed gain: thrusters follow no quicker stroke
_BRISKER = (
    1.15  # times the frequency at which a full stroke takes all its force: it needs less room
)
_STROKE, _SWING = 0.09, 0.09  # at the most: radii each way, and rad
_MEAN_GAIN, _POSITION_GAIN = 0.5, 0.35  # of the frequency, and of that: for the mean motion
_STROKE_FIRST = 0.6  # a stroke grows as this power of the size, so that the heading swings less
_RAMP = 0.3  # of full size, for each radian of a stroke
_DAMPING = 1.4  # with which the strokes follow a change of size
_WINDING_DOWN = 6.0  # rad of strokes that end a stop
_TURN_SHARE = 0.6  # of its turning under way
_REST_SHARE = 0.02  # of the speed limit
_IDLE = 0.02  # a stroke of less than this share of full size has ended
_NEAR_ENOUGH = 0.25  # of the margin or the tolerance: it does not shunt to mend less
_KEPT = 0.5  # of the size at which it begins to shunt, until which it goes on
_OVERSHOOT = 1.2  # times a stroke's top speed, while its size changes
_SHARES = (1.0, 0.75, 0.5, 0.25)  # of the strokes that it wants, tried in turn

SIZE, PHASE, SURGE, SURGE_RATE, YAW, YAW_RATE = range(6)  # of the strokes' state


class Strokes(NamedTuple):
    """At full size."""

    frequency: float  # rad/s
    stroke: float  # m each way
    swing: float  # rad each way
    lead: float  # rad by which the swing leads the stroke, to be in step with the thrust
    force: float  # N sideways, on average
    period: float  # s, of control
    surging: tuple[float, float, float]  # mass, linear drag and quadratic drag
    yawing: tuple[float, float, float]


def _strokes_of(vehicle: Vehicle, authority: Authority, tuning: Tuning) -> Strokes:
    force, torque = (_STROKE_SHARE * most for most in _both_ways(authority))
    drags = list(zip(vehicle.linear_drag, vehicle.quadratic_drag, strict=True))
    along = drive_axis(authority)
    mass = vehicle.inertias[along]
    stroke = _STROKE * vehicle.radius
    frequency = min(_FASTEST * tuning.speed_gain, _BRISKER * math.sqrt(force / (mass * stroke)))
    stroke = min(stroke, force / abs(_impedance(mass, drags[along][0], frequency)))
    swing = min(_SWING, torque / abs(_impedance(vehicle.inertias[2], drags[2][0], frequency)))
    # For each radian of swing, the side force is the thrust and what a keel adds.
    side = stroke * _impedance(mass, drags[1 - along][0], frequency)
    figures = frequency, stroke, swing, cmath.phase(side), 0.5 * swing * abs(side), tuning.period
    return Strokes(*figures, (mass, *drags[along]), (vehicle.inertias[2], *drags[2]))


def _close_quarters(
    vehicle: Vehicle, authority: Authority, tuning: Tuning, strokes: Strokes
) -> Tuning:
    """Its limits while it may have to shunt."""
    force, torque = (_STEERING_SHARE * most for most in _both_ways(authority))
    gain = min(tuning.speed_gain, _MEAN_GAIN * strokes.frequency)
    accel = min(tuning.brake, 0.5 * force / strokes.surging[0])
    return replace(
        tuning,
        kind=Kind.SHUNTING,
        max_speed=tuning.slow_speed,
        accel=accel,
        brake=accel,
        full_force=force / _STEERING_SHARE * (1 - _STROKE_SHARE),
        speed_gain=gain,
        position_gain=_POSITION_GAIN * gain,
        turn_accel=min(_TURN_SHARE * tuning.turn_accel, torque / vehicle.inertias[2]),
        max_turn_rate=_TURN_SHARE * tuning.max_turn_rate,
        rest_speed=_REST_SHARE * tuning.slow_speed,
    )


class Shunter:
    """`tuning` has the limits at close quarters. It carries on the strokes of the one `before`."""

    def __init__(
        self, vehicle: Vehicle, authority: Authority, tuning: Tuning, before: "Shunter | None"
    ) -> None:
        self.strokes, self._drive_angle = (
            _strokes_of(vehicle, authority, tuning),
            authority.drive_angle,
        )
        self.tuning = close = _close_quarters(vehicle, authority, tuning, self.strokes)
        self._state: np.ndarray = before._state if before else np.zeros(6)
        stiffness = (
            vehicle.inertias[1 - drive_axis(authority)]
            * close.speed_gain
            * close.position_gain
            * SIDE_GAIN**2
        )
        error = _NEAR_ENOUGH * min(tuning.margin, tuning.goal_tolerance)
        self._least_size = math.sqrt(min(stiffness * error / self.strokes.force, _NEAR_ENOUGH))

    @property
    def _working(self) -> bool:
        state, strokes = self._state, self.strokes
        left = math.hypot(state[SURGE], state[SURGE_RATE] / strokes.frequency) / strokes.stroke
        return max(abs(state[SIZE]), left) > _IDLE

    def offsets(self, motion: Motion) -> np.ndarray:
        """[end, 6] what the strokes under way may add to `motion`; one row of zeros for none."""
        if not self._working:
            return np.zeros((1, 6))
        return np.subtract(self._extremes(motion, self._state[SIZE]), motion)

    def mean(self, motion: Motion) -> Motion:
        """`motion` without the strokes."""
        x, y, yaw, vx, vy, rate = motion
        _, _, surge, speed, swing, turning = self._state.tolist()
        drive = yaw - swing + self._drive_angle
        cos, sin = math.cos(drive), math.sin(drive)
        place = x - surge * cos, y - surge * sin, yaw - swing
        return (*place, vx - speed * cos, vy - speed * sin, rate - turning)

    def realise(
        self, motion: Motion, wrenches: np.ndarray, admits: Callable[[Motion], bool] | None
    ) -> np.ndarray:
        """[period, 3] with strokes in place of side forces. Call it once a period.

        They are as large as the check `admits`. With none it is under way, and they die down.
        """
        if admits is None and not self._working:
            self._state = np.zeros(6)
            return wrenches
        axis = np.array([math.cos(self._drive_angle), math.sin(self._drive_angle)])
        sizes = np.zeros(len(wrenches))  # signed shares of full size
        if admits:
            side = wrenches[:, :2] @ (-axis[1], axis[0])
            sizes = np.sign(side) * np.sqrt(np.minimum(np.abs(side) / self.strokes.force, 1.0))
            sizes[np.abs(sizes) < self._least_size * (_KEPT if self._working else 1.0)] = 0.0
            fits = (s for s in _SHARES if all(map(admits, self._extremes(motion, s * sizes[0]))))
            sizes *= next(fits, 0.0)
        ending = math.ceil(_WINDING_DOWN / (self.strokes.frequency * self.strokes.period))
        rows = np.zeros((len(sizes) + ending, 2))
        rows[: len(sizes)] = np.column_stack([wrenches[:, :2] @ axis, wrenches[:, 2]])
        sizes = np.append(sizes, np.zeros(ending))
        compiled(_add_strokes)(self.strokes, self._state, sizes[:1], rows[:1])
        compiled(_add_strokes)(self.strokes, self._state.copy(), sizes[1:], rows[1:])
        return np.column_stack([rows[:, :1] * axis, rows[:, 1]])

    def _extremes(self, motion: Motion, size: float) -> list[Motion]:
        """The poses at the ends of strokes of that size, with the top speeds of those strokes."""
        x, y, yaw, vx, vy, rate = motion
        length, swing = _amplitudes(self.strokes, size)
        stroke = cmath.rect(length, yaw + self._drive_angle)
        pace = _OVERSHOOT * self.strokes.frequency
        ends = [(end * stroke.real, end * stroke.imag, -end * swing) for end in (1, -1)]
        return [
            (x + a, y + b, yaw + c, vx + pace * a, vy + pace * b, rate + pace * c)
            for a, b, c in ends
        ]


def _both_ways(authority: Authority) -> tuple[float, float]:
    """The force and the torque that it has in either direction."""
    astern, ahead = authority.drive_forces
    return min(-astern, ahead), min(-authority.spins[0], authority.spins[1])


def _impedance(inertia: float, drag: float, frequency: float) -> complex:
    """The force for each metre of a stroke."""
    return complex(-inertia * frequency**2, drag * frequency)


def _amplitudes(strokes: Strokes, size: float) -> tuple[float, float]:
    """(the stroke, the swing). The side force goes with their product."""
    share = abs(size) ** _STROKE_FIRST
    return share * strokes.stroke, size * abs(size) ** (1.0 - _STROKE_FIRST) * strokes.swing


def _add_strokes(strokes: Strokes, state: np.ndarray, sizes: np.ndarray, rows: np.ndarray) -> None:
    """Adds to `rows` [period, (thrust, torque)], and moves `state` on."""
    step = strokes.frequency * strokes.period
    for row in range(len(rows)):
        state[SIZE] += clamp(sizes[row] - state[SIZE], -_RAMP * step, _RAMP * step)
        sizes_now, phase = _amplitudes(strokes, state[SIZE]), state[PHASE]
        surge, swing = (sizes_now[0], phase), (sizes_now[1], phase + strokes.lead)
        rows[row, 0] += _oscillate(strokes, state[SURGE : SURGE + 2], surge, strokes.surging)
        rows[row, 1] += _oscillate(strokes, state[YAW : YAW + 2], swing, strokes.yawing)
        state[PHASE] = (phase + step) % math.tau


def _oscillate(
    strokes: Strokes,
    state: np.ndarray,
    wave: tuple[float, float],
    body: tuple[float, float, float],
) -> float:
    """The force that keeps `state` (offset, rate) on a sine `wave` (amplitude, phase)."""
    frequency, seconds, (amplitude, phase) = strokes.frequency, strokes.period, wave
    accel = -amplitude * frequency**2 * math.sin(phase + 0.5 * frequency * seconds)
    accel += frequency**2 * (amplitude * math.sin(phase) - state[0])
    accel += _DAMPING * frequency * (amplitude * frequency * math.cos(phase) - state[1])
    rate = state[1] + 0.5 * seconds * accel
    state[0], state[1] = state[0] + seconds * rate, state[1] + seconds * accel
    return body[0] * accel + (body[1] + body[2] * abs(rate)) * rate

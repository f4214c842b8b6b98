"""An extended Kalman filter that follows a log's poses. Its surprises are what a fit makes small.

Following the poses, the model cannot run away from them, however wrong it is or however the wind
blew. So one smooth cost serves from a poor guess to the end.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import wrap
from array_mcts_ros.vehicle.dynamics import Body, Motion, heading_over, integrate, through_water

OUTLIER = 3.0  # standard deviations, beyond which a surprise counts for less and less
_NUDGE = 1e-5  # of a state, for its derivatives


class Course(NamedTuple):
    """The poses, and the model's steps between them."""

    poses: np.ndarray  # [pose, 3] of the centre of mass
    begins: np.ndarray  # [pose] whether it is the first of a stretch
    edges: np.ndarray  # [step + 1] s
    ends: np.ndarray  # [pose] the edge at which it was measured


class Drive(NamedTuple):
    wrenches: np.ndarray  # [step, 3] of the thrusters
    lifts: np.ndarray  # [step, 3] of the rudders, over u|u|


class Tracked(NamedTuple):
    surprises: np.ndarray  # [pose, 3] in standard deviations
    variances: np.ndarray  # [pose, 3] of those
    motions: np.ndarray  # [pose, 6]
    workings: np.ndarray  # [4, 6, 6] zeros: a kernel cannot allocate


def track(bodies: Any, course: Course, drive: Drive, noise: np.ndarray, out: Tracked) -> None:
    """`noise` is standard deviations: of a position and a yaw; of the change in surge, sway and
    yaw rate that a second leaves unexplained; and of a first speed and yaw rate.
    """
    body, state = bodies[0], out.workings[0, 0]
    spread, slopes, scratch = out.workings[1], out.workings[2], out.workings[3]
    for row in range(len(course.poses)):
        if course.begins[row]:
            _begin(state, spread, course.poses[row], noise)
        else:
            first, last = course.ends[row - 1], course.ends[row]
            seconds, before = course.edges[last] - course.edges[first], _motion(state)
            _differentiate(body, before, drive, (first + last) // 2, seconds, slopes)
            _store(flown(body, before, course.edges, drive, first, last), state)
            _carry(slopes, spread, scratch)
            _disturb(spread, state[2], seconds, noise)
            for axis in range(3):
                seen = course.poses[row, axis], noise[axis // 2]
                out.surprises[row, axis], out.variances[row, axis] = _correct(
                    state, spread, axis, seen, scratch[0]
                )
        for axis in range(6):
            out.motions[row, axis] = state[axis]


def coast(bodies: Any, edges: np.ndarray, drive: Drive, first: int, motions: np.ndarray) -> None:
    """Fills `motions` [step + 1, 6] from its first row, which is at the edge `first`."""
    for row in range(1, len(motions)):
        step = first + row - 1
        _store(
            flown(bodies[0], _motion(motions[row - 1]), edges, drive, step, step + 1), motions[row]
        )


def flown(body: Body, motion: Motion, edges: Any, drive: Drive, first: int, last: int) -> Motion:
    for step in range(first, last):
        motion = _stepped(body, motion, drive, step, edges[step + 1] - edges[step])
    return motion


def _stepped(body: Body, motion: Motion, drive: Drive, step: int, seconds: float) -> Motion:
    heading, push, lift = heading_over(motion, seconds), drive.wrenches[step], drive.lifts[step]
    surge = through_water(body, heading, motion[3], motion[4])[0]
    flow = surge * abs(surge)
    wrench = push[0] + flow * lift[0], push[1] + flow * lift[1], push[2] + flow * lift[2]
    return integrate(body, motion, heading, wrench, seconds)


def _motion(state: Any) -> Motion:
    return state[0], state[1], state[2], state[3], state[4], state[5]


def _store(motion: Motion, state: Any) -> None:
    state[0], state[1], state[2], state[3], state[4], state[5] = motion


def _begin(state: Any, spread: Any, pose: Any, noise: Any) -> None:
    for axis in range(6):
        state[axis] = pose[axis] if axis < 3 else 0.0
        for other in range(6):
            spread[axis, other] = 0.0
        spread[axis, axis] = noise[axis // 2 if axis < 3 else 5 + axis // 5] ** 2


def _differentiate(
    body: Body, motion: Motion, drive: Drive, step: int, seconds: float, slopes: Any
) -> None:
    """Of one long step, which is near enough for the filter's weights."""
    motion = (0.0, 0.0, motion[2], motion[3], motion[4], motion[5])
    plain = _stepped(body, motion, drive, step, seconds)
    slopes[0, 0] = slopes[1, 1] = 1.0
    for column in range(2, 6):
        nudged = (
            0.0,
            0.0,
            motion[2] + _NUDGE * (column == 2),
            motion[3] + _NUDGE * (column == 3),
            motion[4] + _NUDGE * (column == 4),
            motion[5] + _NUDGE * (column == 5),
        )
        after = _stepped(body, nudged, drive, step, seconds)
        for axis in range(6):
            slopes[axis, column] = (after[axis] - plain[axis]) / _NUDGE


def _carry(slopes: Any, spread: Any, scratch: Any) -> None:
    _multiply_transposed(slopes, spread, scratch)
    _multiply_transposed(scratch, slopes, spread)
    for row in range(6):  # rounding's asymmetry would grow in a hull that is unstable in yaw
        for column in range(row):
            spread[row, column] = spread[column, row]


def _multiply_transposed(left: Any, right: Any, product: Any) -> None:
    for row in range(6):
        for column in range(6):
            total = 0.0
            for inner in range(6):
                total += left[row, inner] * right[column, inner]
            product[row, column] = total


def _disturb(spread: Any, yaw: float, seconds: float, noise: Any) -> None:
    """White noise in the body's accelerations."""
    cos, sin, surge, sway = math.cos(yaw), math.sin(yaw), noise[2] ** 2, noise[3] ** 2
    _add_noise(spread, 0, 0, cos * cos * surge + sin * sin * sway, seconds)
    _add_noise(spread, 1, 1, sin * sin * surge + cos * cos * sway, seconds)
    _add_noise(spread, 0, 1, cos * sin * (surge - sway), seconds)
    _add_noise(spread, 1, 0, cos * sin * (surge - sway), seconds)
    _add_noise(spread, 2, 2, noise[4] ** 2, seconds)


def _add_noise(spread: Any, row: int, column: int, density: float, seconds: float) -> None:
    spread[row, column] += density * seconds**3 / 3
    spread[row, column + 3] += density * seconds**2 / 2
    spread[row + 3, column] += density * seconds**2 / 2
    spread[row + 3, column + 3] += density * seconds


def _correct(state: Any, spread: Any, axis: int, seen: Any, shared: Any) -> tuple[float, float]:
    """`seen` is (a measurement, its noise). Returns (the surprise, its variance)."""
    error, variance = seen[0] - state[axis], spread[axis, axis] + seen[1] ** 2
    error = wrap(error) if axis == 2 else error
    surprise = error / math.sqrt(variance)
    doubted = variance * (1.0 + (surprise / OUTLIER) ** 4) ** 0.25
    for other in range(6):
        shared[other] = spread[other, axis]
    for row in range(6):
        state[row] += shared[row] * error / doubted
        for column in range(6):
            spread[row, column] -= shared[row] * shared[column] / doubted
    return surprise, variance

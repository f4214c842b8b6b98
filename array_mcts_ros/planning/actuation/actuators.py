"""The model under its actuators' own commands.

A state is a motion, then each angle that can change. A command is each live thruster's force, as a
share of its `scale`, then the change in each of those angles.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import Pair, clamp, heading_over, to_body
from array_mcts_ros.compile.jit import outlined
from array_mcts_ros.planning.actuation.task import LULL_X, LULL_Y, Task
from array_mcts_ros.planning.situation import Situation
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.dynamics import (
    Motion,
    Wrench,
    actuator_wrench,
    integrate,
    through_water,
)

MOTION_SIZE = 6
_EFFORT_COST = 0.04  # of the planner's full force: it settles ties, and keeps noise out
_SWING_COST = 0.02  # of swinging at the full rate, likewise
_BRISKEST_SWING = 1.0  # s from one end to the other, however quick the steering is


class Actuators(NamedTuple):
    """The fixed thrusters, then those that swivel, then the rudders."""

    mounts: np.ndarray  # [5, actuator] as in `Vehicle`
    scales: np.ndarray  # [force] N
    bounds: np.ndarray  # [2, command]
    angle_limits: np.ndarray  # [2, angle]
    costs: np.ndarray  # [command] for a second, times half its square
    columns: np.ndarray  # [command] its place among all the thrusts and then all the angles
    seconds: float  # of a step


def actuators_of(now: Situation, effort: float = 1.0) -> Actuators:
    """With that share of the thrust. A thruster that is stuck gives its force, whatever that is."""
    tuning, arms = now.tuning, now.model.arms
    plain = _laid_out(now.model.vehicle, tuning.substep)
    mounts, bounds, costs, count = (
        plain.mounts.copy(),
        plain.bounds.copy(),
        plain.costs.copy(),
        len(plain.scales),
    )
    mounts[0] += arms[1]
    mounts[1] -= arms[0]
    bounds[:, :count] *= np.where(bounds[0, :count] < bounds[1, :count], effort, 1.0)
    costs[:count] = (_EFFORT_COST + tuning.fuel_weight) * (plain.scales / tuning.full_force) ** 2
    return plain._replace(mounts=mounts, bounds=bounds, costs=costs)


def first_state(now: Situation, actuators: Actuators) -> np.ndarray:
    moving = actuators.columns[len(actuators.scales) :] - len(now.model.vehicle.thrusters)
    return np.concatenate([now.start, now.model.angles[moving]])


@functools.lru_cache(maxsize=4)
def _laid_out(vehicle: Vehicle, seconds: float) -> Actuators:
    count, turns = len(vehicle.thrusters), vehicle.movable
    live = np.flatnonzero(vehicle.limits.any(0))
    live = live[np.argsort(turns[live], kind="stable")]
    order = np.concatenate([live, np.arange(count, len(turns))])
    moving, scales = order[turns[order]], np.abs(vehicle.limits).max(0)[live]
    limits = vehicle.angle_limits[:, moving]
    swings = seconds * np.minimum(
        vehicle.angle_rates[moving], np.ptp(limits, axis=0) / _BRISKEST_SWING
    )
    parts = (
        vehicle.mounts[:, order],
        scales,
        np.hstack([vehicle.limits[:, live] / scales, [-swings, swings]]),
        limits,
        np.concatenate([np.zeros(len(live)), _SWING_COST / swings**2]),
        np.concatenate([live, count + moving]),
    )
    return Actuators(*(np.ascontiguousarray(part) for part in parts), seconds)  # type: ignore[call-arg, arg-type]


def motion_of(state: Any) -> Motion:
    return state[0], state[1], state[2], state[3], state[4], state[5]


def bounds_of(actuators: Actuators, state: Any, index: int) -> Pair:
    """Of one item of a command. An angle may change only within its rate and its limits."""
    least, most = actuators.bounds[0, index], actuators.bounds[1, index]
    angle = index - len(actuators.scales)
    if angle >= 0:
        present = state[MOTION_SIZE + angle]
        lowest, highest = actuators.angle_limits[0, angle], actuators.angle_limits[1, angle]
        return clamp(lowest - present, least, most), clamp(highest - present, least, most)
    return least, most


@outlined
def wrench_of(actuators: Actuators, state: Any, command: Any, surge: float, share: float) -> Wrench:
    """The mean over that share of a step."""
    forces, count = len(actuators.scales), actuators.mounts.shape[1]
    first_angle = count - actuators.angle_limits.shape[1]
    fx = fy = torque = 0.0
    for index in range(count):
        thrust = command[index] * actuators.scales[index] if index < forces else 0.0
        angle, turning = 0.0, index - first_angle
        if turning >= 0:
            angle = state[MOTION_SIZE + turning] + 0.5 * share * command[forces + turning]
        part = actuator_wrench(actuators.mounts, index, thrust, angle, surge)
        fx, fy, torque = fx + part[0], fy + part[1], torque + part[2]
    return fx, fy, torque


def with_lull(task: Task, knot: Any, heading: Pair, wrench: Wrench) -> Wrench:
    ahead, aside = to_body(heading, task.aims[knot, LULL_X], task.aims[knot, LULL_Y])
    scale = 1.0 / task.scene[0].model.body.gain[0]
    return wrench[0] + scale * ahead, wrench[1] + scale * aside, wrench[2]


@outlined
def advance(
    task: Task, knot: int, actuators: Actuators, state: Any, command: Any, share: float, after: Any
) -> Wrench:
    """Writes the state `after` that share of a step. It may be `state` itself."""
    motion, seconds = motion_of(state), share * actuators.seconds
    body, heading = task.scene[0].model.body, heading_over(motion, seconds)
    surge = through_water(body, heading, motion[3], motion[4])[0]
    wrench = wrench_of(actuators, state, command, surge, share)
    moved = integrate(body, motion, heading, with_lull(task, knot, heading, wrench), seconds)
    after[0], after[1], after[2], after[3], after[4], after[5] = moved
    for angle in range(actuators.angle_limits.shape[1]):
        change = share * command[len(actuators.scales) + angle]
        after[MOTION_SIZE + angle] = state[MOTION_SIZE + angle] + change
    return wrench

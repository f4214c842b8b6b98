"""The one loop that flies the model under a policy: for stops, station keeping and dodges."""

import math
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import heading_over, length, to_body
from array_mcts_ros.planning.policies import interface as kind
from array_mcts_ros.planning.policies.following import Course, follow
from array_mcts_ros.planning.policies.guidance import goal_distance
from array_mcts_ros.planning.policies.steering import along_axis
from array_mcts_ros.planning.policies.tracking import (
    BRAKE,
    COAST,
    FOLLOW,
    JOIN_LINE,
    TURN_AND_STOP,
    stop_aim,
)
from array_mcts_ros.planning.situation import View
from array_mcts_ros.planning.specialising import kernel
from array_mcts_ros.planning.world import Model, World, clearance_of, model_of, swept_clearance
from array_mcts_ros.vehicle.dynamics import Motion, Wrench, drift

# A line is rows of these: the wrench of a step, and the motion, clearance and time at its start.
WRENCH, POSE, MOTION, CLEARANCE, TIME, COLUMNS = slice(3), slice(3, 6), slice(3, 9), 9, 10, 11
NO_WRENCHES = np.zeros((0, 3), np.float32)
NEAR_ENOUGH = 0.4  # of the goal tolerance: nearer to a station is no better

_ORDER = 7  # numbers in one
_FIRM = 1.5  # times the speed gain, for braking
_LYING_TO = 0.3  # of the drift: slower than this over the ground, it is stemming it
_LINED_UP = math.cos(0.3)
_CONTACT = 0.25  # margins deeper into an obstacle than it began


class Flight(NamedTuple):
    rows: np.ndarray  # [step + 1, COLUMNS] the last has no wrench
    clearance: float  # the least. A contact scores less the faster it is
    ended: bool  # its last order is done: a stop is at rest, or a boat on station
    commands: np.ndarray | None = None  # with no base policy: [step, thruster + actuator]...
    draft: Any = None  # ...and the line that they came from

    @property
    def line(self) -> np.ndarray:
        """[step, n] what is commanded: wrenches, or else each actuator's command."""
        return self.rows[:-1, WRENCH] if self.commands is None else self.commands


def script_of(*orders: tuple[float, ...]) -> np.ndarray:
    """`policies/tracking.py` lists the orders."""
    return np.array([(*order, *(0.0,) * (_ORDER - len(order))) for order in orders], np.float32)


def fly(
    view: View,
    script: np.ndarray,
    opening: np.ndarray = NO_WRENCHES,
    *,
    step: float = 0.0,
    effort: float = 1.0,
    needed: float = -math.inf,
) -> Flight:
    """The `opening` wrenches, then the orders in turn, in steps of a period or of `step` seconds.

    The orders use the share `effort` of the thrust. It gives up under the `needed` clearance.
    """
    rows = np.empty((len(opening) + int(sum(script[:, 1].tolist())) + 1, COLUMNS), np.float32)
    longest = step or 0.5 * view.tuning.substep
    terms = np.array([step or view.tuning.period, longest, effort, needed], np.float32)
    flier = kernel(fly_kernel, view.tuning)
    count, clearance, ended = flier(view.world, view.start, opening, script, terms, rows)
    return Flight(rows[: count + 1], clearance, ended)


def fly_kernel(
    world: World, motion: Motion, opening: Any, script: Any, terms: Any, rows: Any
) -> tuple[int, float, bool]:
    model, last = model_of(world), script[len(script) - 1]
    step, longest, effort, needed = terms[0], terms[1], terms[2], terms[3]
    clearance = clearance_of(world, motion)
    first = clearance
    least: Any = np.float32(math.inf)
    row, order, left, ended = 0, 0, script[0, 1], False
    while row < len(rows) - 1 and least >= needed and not ended:
        if row < len(opening):
            wrench = opening[row, 0], opening[row, 1], opening[row, 2]
        else:
            while left < 0.5:
                order, left = order + 1, script[order + 1, 1]
            times, left = (np.float32(row) * step, step), left - 1.0
            wrench = _obey(world, motion, clearance, script[order], times, effort)
        if row > 0 and last[0] == BRAKE:
            wrench = kind.flown_blind(model, wrench)
        write_row(rows[row], wrench, motion, clearance, np.float32(row) * step)
        after = drift(model.body, motion, wrench, step, longest)
        clearance_after = clearance_of(world, after)
        swept = clearance_along(model, motion, after, min(clearance, clearance_after), first)
        row, least, motion, clearance = row + 1, min(least, swept), after, clearance_after
        ended = _is_done(world, motion, last)
    write_row(rows[row], (0.0, 0.0, 0.0), motion, clearance, np.float32(row) * step)
    return row, least, ended


def clearance_along(model: Model, start: Motion, end: Motion, least: float, first: float) -> float:
    """Of one step. `least` is that of its nearer end, and `first` that of the flight's start."""
    if least > 0.0:  # inside an obstacle, the bound would count against leaving it
        least = swept_clearance(model, start, end, least)
    if least < min(first, 0.0) - _CONTACT * model.limits.margin:
        # So that the gentlest contact wins when none can be avoided.
        return -model.body.radius * (2.0 + length(end[3], end[4]) / model.limits.max_speed)
    return least


def write_row(row: Any, wrench: Wrench, motion: Motion, clearance: float, time: float) -> None:
    row[0], row[1], row[2], row[CLEARANCE], row[TIME] = (*wrench, clearance, time)
    row[3], row[4], row[5], row[6], row[7], row[8] = motion


def motion_in(row: Any) -> Motion:
    return row[3], row[4], row[5], row[6], row[7], row[8]


def _obey(
    world: World, motion: Motion, clearance: float, order: Any, times: Any, effort: float
) -> Wrench:
    """`times` are (when the step begins, its length)."""
    model, heading = model_of(world), heading_over(motion, times[1])
    under_way = length(motion[3], motion[4]) > 0.5 * model.limits.slow_speed
    if order[0] == FOLLOW or (order[0] == BRAKE and order[2] > 0.0 and under_way):
        course = Course(order[2], order[3], order[4], order[5])
        if order[0] == BRAKE:
            course = Course(0.0, 1.0, 0.0, 0.0)
        return follow(world, motion, heading, clearance, course, effort, times[0])
    if order[0] == BRAKE:
        gain = _FIRM * model.limits.speed_gain
        return kind.steer(model, motion, heading, stop_aim(), gain, effort)
    if order[0] == COAST:
        return 0.0, 0.0, 0.0
    return kind.manoeuvre(world, motion, heading, clearance, order, effort)


def _is_done(world: World, motion: Motion, order: Any) -> bool:
    model, speed = model_of(world), length(motion[3], motion[4])
    limits, drifting, rim_speed = (
        model.limits,
        model.drift.speed,
        abs(motion[5]) * model.body.radius,
    )
    if order[0] == JOIN_LINE:
        distance = goal_distance(world.scene[0].reference, motion)
        bow = along_axis(model, to_body(heading_over(motion, 0.0), order[2], order[3]))
        there = distance <= NEAR_ENOUGH * limits.goal_tolerance and speed <= limits.rest_speed
        return there and (drifting == 0.0 or bow > _LINED_UP)
    if order[0] == TURN_AND_STOP and drifting > 0.0:
        return max(speed, rim_speed) < limits.rest_speed + _LYING_TO * drifting
    stops = order[0] == BRAKE or order[0] == TURN_AND_STOP
    turning = limits.can_spin and rim_speed >= limits.rest_speed
    return stops and not turning and speed < limits.rest_speed + kind.drift_speed(model)

"""Flies a trajectory period by period, as it would be sent, and finds its least clearance."""

import cmath
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import length
from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.maps.hull import hull_clearance
from array_mcts_ros.planning.actuators import PROGRESS, advance, motion_of
from array_mcts_ros.planning.context import Scene
from array_mcts_ros.planning.mobility import can_work_sideways
from array_mcts_ros.planning.mpc.control_problem import ControlProblem, Solution
from array_mcts_ros.planning.mpc.ilqr import command_at, knots_of, span_of
from array_mcts_ros.planning.situation import Situation
from array_mcts_ros.vehicle.dynamics import Motion

CLEARANCE, TIME, COLUMNS = 6, 7, 8  # of a row, after its motion
_CONTACT = 0.25  # margins deeper into an obstacle than it began
# A boat must drift clear for the longer: s, and stopping times.
_DRIFT_TIME, _DRIFT_STOPS = 30.0, 6.0
_MOST_POSES = 1000
_GUST_TIME = 8.0  # s for which gusts may carry one that cannot back away...
_MOST_ROOM = 0.5  # ...but it gives them no more radii than this, or it would pass no gap
_DRAG_ERROR = 0.2  # of its run, if only drag stops it
_COASTING = 1.5  # time constants of its approach, for which it then keeps the speed that is left


class Flight(NamedTuple):
    rows: np.ndarray  # [period + 1, COLUMNS]
    commands: (
        np.ndarray
    )  # [period, thruster + movable actuator] the forces, and the angles aimed at
    clearance: float  # the least. A contact scores less the faster it is
    ended: bool  # at rest, or adrift


def flown(problem: ControlProblem, solution: Solution, until_rest: bool = True) -> Flight:
    now, scene = problem.now, problem.context.scene
    tuning, count = now.tuning, (solution.knots + 1) * now.tuning.knot_periods
    rows, sent = np.empty((count + 1, COLUMNS)), np.empty((count, solution.commands.shape[1] - 1))
    scratch = problem.start.copy(), np.empty(solution.commands.shape[1])
    model = scene, now.field.values, problem.actuators, solution.record
    count, clearance = compiled(_fly)(*model, tuning.rest_speed * until_rest, *scratch, sent, rows)
    ended = math.hypot(*rows[count, 3:5]) < tuning.still_speed + now.model.adrift_speed
    return Flight(rows[: count + 1], sent[:count], clearance, ended)


def with_aftermath(now: Situation, flight: Flight) -> Flight:
    """A boat is not held where it stops, and a stop may not have ended. What may follow counts."""
    if flight.clearance < now.floor or (flight.ended and not now.tuning.is_boat):
        return flight
    return flight._replace(clearance=min([flight.clearance, *_adrift(now, flight)]))


def _adrift(now: Situation, flight: Flight) -> Iterator[float]:
    """Its clearances: in gusts, with less drag, and as it drifts."""
    tuning, rest = now.tuning, flight.rows[-1]
    pose = now.offset + rest[:3]
    if tuning.is_boat and not tuning.can_reverse:
        room = min(_GUST_TIME * now.model.drift.gust_speed, _MOST_ROOM * now.radius)
        yield rest[CLEARANCE] - min(room, max(now.clearance - tuning.margin, 0.0))
    if (
        tuning.is_boat and not tuning.can_reverse and tuning.has_footprint
    ):  # whose margin is too thin for this
        more = (
            _DRAG_ERROR * length(*rest[:2]) + length(*rest[3:5]) * _COASTING / tuning.position_gain
        )
        onward = cmath.rect(more, rest[2] + now.model.authority.drive_angle)
        yield now.field.room(pose + (onward.real, onward.imag, 0.0))
    # In a berth there is no room to drift, and one that can work sideways holds itself there.
    holds = can_work_sideways(tuning) and now.speed < tuning.slow_speed
    drifts = tuning.is_boat and now.model.drift.velocity and not holds
    if drifts or not flight.ended:
        seconds = (
            max(_DRIFT_TIME, _DRIFT_STOPS * tuning.stop_time)
            if drifts
            else 1 / tuning.position_gain
        )
        way = seconds * np.append(rest[3:5], 0.0)
        steps = math.ceil(min(length(*way[:2]) / now.model.vehicle.size, _MOST_POSES)) + 1
        rooms = now.field.rooms(pose + np.linspace(0.0, 1.0, steps + 1)[:, None] * way)
        touches = rooms < min(now.floor, 0.0)  # on its fenders, its discs overlap the quay already
        sooner = 1 - touches.argmax() / steps  # a contact scores less for this
        yield -now.radius * sooner if touches.any() else rooms.min()


def _fly(
    scenes: Any,
    field: Any,
    layout: Any,
    given: Any,
    rest: float,
    state: Any,
    command: Any,
    sent: Any,
    rows: Any,
) -> tuple[int, float]:
    scene, actuators, trajectory = scenes[0], layout[0], given[0]
    period, forces, row, least = scene.limits.period, len(actuators.scales), 0, math.inf
    first = _write(scene, field, motion_of(state), 0.0, rows[0])
    for knot in range(knots_of(scene.grid)):
        seconds = span_of(scene.grid, knot)[1]
        for index in range(len(command)):
            command[index] = 0.0
        command_at(actuators, trajectory, knot, seconds, state, command)
        for _ in range(min(int(seconds / period + 0.5), len(sent) - row)):
            before = motion_of(state)
            advance(scene, actuators, state, command, (row * period, period), state)
            for index in range(sent.shape[1]):
                is_force = index < forces
                angle = state[PROGRESS + max(1 + index - forces, 0)]
                sent[row, index] = command[index] * actuators.scales[index] if is_force else angle
            after, row = motion_of(state), row + 1
            clearance = _write(scene, field, after, row * period, rows[row])
            clearance = min(clearance, rows[row - 1, CLEARANCE])
            least = min(least, _swept(scene, before, after, clearance, first))
            if max(length(after[3], after[4]), abs(after[5]) * scene.body.radius) < rest:
                return row, least
    return row, least


def _write(scene: Scene, field: Any, motion: Motion, time: float, row: Any) -> float:
    discs = scene.outline.discs[: int(scene.outline.count)]
    clearance = hull_clearance(field, scene.obstacles.frame, discs, motion)
    row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7] = (*motion, clearance, time)
    return clearance


def _swept(scene: Scene, start: Motion, end: Motion, least: float, first: float) -> float:
    """A step's clearance. `least` is that of its nearer end, and `first` the flight's first."""
    outline, turn = scene.outline, abs(end[2] - start[2])
    if least > 0.0:  # inside an obstacle, the bound would count against leaving it
        chord = length(end[0] - start[0], end[1] - start[1]) + outline.swing * turn
        square = (least + outline.sharpest) ** 2 - 0.25 * chord * chord
        least = math.sqrt(max(square, 0.0)) - outline.sharpest - 0.125 * outline.swing * turn * turn
        if square <= 0.0:  # it may have passed through
            least = -scene.body.radius
    if least < min(first, 0.0) - _CONTACT * scene.limits.margin:
        # So that the gentlest contact wins when none can be avoided.
        return -scene.body.radius * (2.0 + length(end[3], end[4]) / scene.limits.max_speed)
    return least

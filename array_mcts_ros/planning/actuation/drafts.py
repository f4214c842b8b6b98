"""A line that is kept from one period to the next, refined, and flown period by period."""

import math
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import length
from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.planning.actuation.actuators import (
    MOTION_SIZE,
    Actuators,
    advance,
    motion_of,
)
from array_mcts_ros.planning.actuation.refinement import (
    Line,
    command_at,
    empty_line,
    refine,
    scratch_for,
)
from array_mcts_ros.planning.actuation.task import KNOTS, Task
from array_mcts_ros.planning.rollout import COLUMNS, clearance_along, write_row
from array_mcts_ros.planning.settings import Tuning
from array_mcts_ros.planning.situation import Situation
from array_mcts_ros.planning.specialising import Swaps, specialised
from array_mcts_ros.planning.world import clearance_of


class Draft(NamedTuple):
    line: Line
    cost: float = math.inf
    offset: Any = None  # as in `Situation`, when it was refined


class Unfolded(NamedTuple):
    rows: np.ndarray  # [period + 1, COLUMNS]
    commands: np.ndarray  # [period, thruster + actuator] the thrusts, and the angles aimed at
    clearance: float  # as in `Flight`
    end: np.ndarray  # the last state


def blank(actuators: Actuators) -> Draft:
    """No thrust, and the steering left as it is."""
    return Draft(empty_line(MOTION_SIZE + actuators.angle_limits.shape[1], len(actuators.costs)))


def fits(draft: Draft | None, actuators: Actuators) -> bool:
    """A failure may have left other actuators than it was made for."""
    shape = KNOTS, len(actuators.costs), MOTION_SIZE + actuators.angle_limits.shape[1]
    return draft is not None and draft.line.gains.shape == shape


def moved_on(draft: Draft, now: Situation) -> Draft:
    """By one period, and measured from where the vehicle is now."""
    share = now.tuning.period / now.tuning.substep
    line = Line(*(part.copy() for part in draft.line))
    for part in line[:2]:
        part[:-1] += share * (part[1:] - part[:-1])
    line.states[:, :3] += draft.offset - now.offset
    line.states[:, 2] -= math.tau * round((line.states[0, 2] - now.start[2]) / math.tau)
    return Draft(line)


def refiner(tuning: Tuning, swaps: Swaps) -> Any:
    return compiled(specialised(refine, tuning, swaps))


def refined(
    now: Situation, task: Task, actuators: Actuators, start: np.ndarray, draft: Draft, rounds: int
) -> Draft:
    line = Line(*(part.copy() for part in draft.line))
    scratch = scratch_for(len(start), len(actuators.costs))
    cost = refiner(now.tuning, now.terms.swaps)(task, actuators, start, line, rounds, scratch)
    if not (math.isfinite(cost) and np.isfinite(line.gains).all()):
        return blank(actuators)._replace(offset=now.offset)
    return Draft(line, cost, now.offset)


def unfolded(
    now: Situation,
    task: Task,
    actuators: Actuators,
    start: np.ndarray,
    opening: np.ndarray | None,
    draft: Draft | None,
    until_rest: bool = False,
) -> Unfolded:
    """The `opening` commands, then the draft with its feedback."""
    tuning, vehicle = now.tuning, now.model.vehicle
    periods, opened = round(tuning.substep / tuning.period), 0 if opening is None else len(opening)
    count = opened + (KNOTS * periods if draft else 0)
    rows = np.empty((count + 1, COLUMNS), np.float32)
    commands = np.zeros((count, len(vehicle.thrusters) + len(vehicle.angle_rates)))
    commands[:opened] = 0.0 if opening is None else opening
    state, line = start.copy(), (draft or blank(actuators)).line
    count, clearance = compiled(specialised(_unfold, tuning))(
        *(task, actuators, line, (opened, periods, until_rest)),
        *(state, np.zeros(len(actuators.costs)), commands, rows),
    )
    return Unfolded(rows[: count + 1], commands[:count], clearance, state)


def _unfold(
    task: Any,
    actuators: Actuators,
    line: Line,
    how: Any,
    state: Any,
    command: Any,
    sent: Any,
    rows: Any,
) -> tuple[int, float]:
    (opened, periods, until_rest), model = how, task.scene[0].model
    period, limits = actuators.seconds / periods, model.limits
    first = clearance = clearance_of(task, motion_of(state))
    row, least, rests = 0, math.inf, False
    while row < len(sent) and not rests:
        knot = max(row - opened, 0) // periods
        if row < opened:
            _read(actuators, state, sent[row], periods, command)
        elif (row - opened) % periods == 0:
            for index in range(len(command)):
                command[index] = 0.0
            command_at(actuators, line, knot, state, command)
        motion = motion_of(state)
        wrench = advance(task, knot, actuators, state, command, 1.0 / periods, state)
        write_row(rows[row], wrench, motion, clearance, row * period)
        _write(actuators, state, command, sent[row])
        after = motion_of(state)
        before, clearance = clearance, clearance_of(task, after)
        least = min(least, clearance_along(model, motion, after, min(before, clearance), first))
        row, speed = row + 1, max(length(after[3], after[4]), abs(after[5]) * model.body.radius)
        rests = until_rest and row >= opened and speed < limits.rest_speed
    write_row(rows[row], (0.0, 0.0, 0.0), motion_of(state), clearance, row * period)
    return row, least


def _read(actuators: Actuators, state: Any, sent: Any, periods: int, command: Any) -> None:
    """The command that is the same, for one period, as what is `sent`."""
    forces = len(actuators.scales)
    for index in range(len(command)):
        value = sent[actuators.columns[index]]
        if index < forces:
            command[index] = value / actuators.scales[index]
        else:
            least, most = actuators.bounds[0, index], actuators.bounds[1, index]
            command[index] = min(
                max(periods * (value - state[MOTION_SIZE + index - forces]), least), most
            )


def _write(actuators: Actuators, after: Any, command: Any, sent: Any) -> None:
    forces = len(actuators.scales)
    for index in range(len(command)):
        is_force = index < forces
        value = (
            command[index] * actuators.scales[index]
            if is_force
            else after[MOTION_SIZE + index - forces]
        )
        sent[actuators.columns[index]] = value

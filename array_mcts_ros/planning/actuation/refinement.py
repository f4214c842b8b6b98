"""Refines a line by iterative LQR: Gauss and Newton's method, solved backwards through time.

It also gives the feedback that keeps the vehicle to the line. Slopes are finite differences, so
the model and the costs need give only their values.
"""

from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import clamp
from array_mcts_ros.compile.jit import outlined
from array_mcts_ros.planning.actuation.actuators import (
    MOTION_SIZE,
    Actuators,
    advance,
    bounds_of,
    motion_of,
)
from array_mcts_ros.planning.actuation.matrices import (
    FREE,
    eliminate,
    least_within,
    transform,
    write_system,
)
from array_mcts_ros.planning.actuation.residuals import RESIDUALS, other_costs, residuals, squares
from array_mcts_ros.planning.actuation.task import KNOTS, Task
from array_mcts_ros.planning.settings import SUBSTEPS

_NUDGE = 1e-4  # for the slopes
_STRIDES = (1.0, 0.5, 0.2, 0.05)  # shares of a step, tried in turn
_LEAST_DAMPING, _MOST_DAMPING, _DAMPING_STEP = 0.02, 1e3, 8.0  # Levenberg's
_CONVERGED = 1e-3  # of the cost
_CENTRING = 0.01  # for an angle's square: with no force to steer, it would wander
_SMALL_COST = 0.05  # keeps the curvature of a cost that is near zero within reason


class Line(NamedTuple):
    """At each knot the command is `commands`, plus `gains` times the state less `states`."""

    states: np.ndarray  # [KNOTS + 1, state]
    commands: np.ndarray  # [KNOTS, command]
    gains: np.ndarray  # [KNOTS, command, state]


class Scratch(NamedTuple):
    """A pair is a state and then a command."""

    trial: Line
    steps: np.ndarray  # [KNOTS, command]
    value: np.ndarray  # [state, state] the curvature of the cost from a knot on...
    value_slope: np.ndarray  # ...and its slope
    quality: np.ndarray  # [pair, pair] the same, before the command is chosen
    quality_slope: np.ndarray
    dynamics: np.ndarray  # [state, pair] the next state's slopes
    policy: np.ndarray  # [pair, state]
    product: np.ndarray  # [pair, pair]
    slopes: np.ndarray  # [motion + 1, RESIDUALS + 1] the last row has the values
    nudged: np.ndarray  # [2, pair]
    system: np.ndarray  # [command, pair + 1]
    bounds: np.ndarray  # [2, command]
    held: np.ndarray  # [command]


def empty_line(states: int, commands: int) -> Line:
    shapes = (KNOTS + 1, states), (KNOTS, commands), (KNOTS, commands, states)
    return Line(*map(np.zeros, shapes))


def scratch_for(states: int, commands: int) -> Scratch:
    pair = states + commands
    shapes = [(KNOTS, commands), (states, states), states, (pair, pair), pair, (states, pair)]
    shapes += [(pair, states), (pair, pair), (MOTION_SIZE + 1, RESIDUALS + 1), (2, pair)]
    shapes += [(commands, pair + 1), (2, commands)]
    return Scratch(empty_line(states, commands), *map(np.zeros, shapes), np.zeros(commands, int))  # type: ignore[call-arg, arg-type]


def refine(
    task: Task, actuators: Actuators, start: Any, line: Line, rounds: int, scratch: Scratch
) -> float:
    """Flies `line` from `start`, improves it in place, and returns its cost."""
    cost, damping = _fly(task, actuators, start, line, 0.0, scratch), _LEAST_DAMPING
    _adopt(scratch.trial, line)
    for _ in range(rounds):
        _solve(task, actuators, line, damping, scratch)
        before = cost
        for stride in _STRIDES:
            trial = _fly(task, actuators, start, line, stride, scratch)
            if trial < cost:
                cost = trial
                _adopt(scratch.trial, line)
                break
        if cost < before and stride == 1.0 and before - cost < _CONVERGED * abs(cost):
            break
        change = 1.0 / _DAMPING_STEP if cost < before and stride >= 0.5 else _DAMPING_STEP
        damping = clamp(damping * change, _LEAST_DAMPING, _MOST_DAMPING)
    return cost


def command_at(actuators: Actuators, line: Line, knot: int, state: Any, command: Any) -> None:
    """Adds the line's command for that state to `command`, within its bounds."""
    for index in range(len(command)):
        wanted = command[index] + line.commands[knot, index]
        for item in range(len(state)):
            wanted += line.gains[knot, index, item] * (state[item] - line.states[knot, item])
        least, most = bounds_of(actuators, state, index)
        command[index] = clamp(wanted, least, most)


@outlined
def _fly(
    task: Task, actuators: Actuators, start: Any, line: Line, stride: float, scratch: Scratch
) -> float:
    """Writes the trial line for that share of the steps, and returns its cost."""
    (states, commands, _), values, cost = scratch.trial, scratch.slopes[0], 0.0
    for item in range(len(start)):
        states[0, item] = start[item]
    for knot in range(KNOTS):
        command, after = commands[knot], states[knot + 1]
        for index in range(len(command)):
            command[index] = stride * scratch.steps[knot, index] if stride > 0.0 else 0.0
        command_at(actuators, line, knot, states[knot], command)
        advance(task, knot, actuators, states[knot], command, 1.0, after)
        cost += _evaluate(task, after, knot, values)
        for index in range(len(command)):
            cost += 0.5 * actuators.costs[index] * command[index] * command[index]
        for item in range(MOTION_SIZE, len(after)):
            cost += 0.5 * _CENTRING * after[item] * after[item]
    return cost


@outlined
def _adopt(trial: Line, line: Line) -> None:
    for knot in range(KNOTS + 1):
        for item in range(line.states.shape[1]):
            line.states[knot, item] = trial.states[knot, item]
        for index in range(line.commands.shape[1] if knot < KNOTS else 0):
            line.commands[knot, index] = trial.commands[knot, index]


@outlined
def _evaluate(task: Task, state: Any, knot: int, values: Any) -> float:
    """Writes the residuals and then the other costs, and returns the whole cost."""
    motion = motion_of(state)
    found = residuals(task, motion, knot)
    for index in range(RESIDUALS):
        values[index] = found[index]
    values[RESIDUALS] = other_costs(task, motion, knot, knot % SUBSTEPS == SUBSTEPS - 1)
    return squares(found) + values[RESIDUALS]


def _solve(task: Task, actuators: Actuators, line: Line, damping: float, scratch: Scratch) -> None:
    """Writes the steps and the gains that are best for the model near the line."""
    size = line.states.shape[1]
    for row in range(size):
        scratch.value_slope[row] = 0.0
        for column in range(size):
            scratch.value[row, column] = 0.0
    for knot in range(KNOTS - 1, -1, -1):
        _add_state_cost(task, line.states[knot + 1], knot, scratch)
        _linearise(task, actuators, line, knot, scratch)
        later, quality = (
            (scratch.value, scratch.value_slope),
            (scratch.quality, scratch.quality_slope),
        )
        transform(later[0], later[1], scratch.dynamics, scratch.product, quality[0], quality[1])
        for index in range(line.commands.shape[1]):
            scratch.quality[size + index, size + index] += (1.0 + damping) * actuators.costs[
                index
            ] + damping * _SMALL_COST
            scratch.quality_slope[size + index] += (
                actuators.costs[index] * line.commands[knot, index]
            )
        _choose(actuators, line, knot, scratch)
        transform(quality[0], quality[1], scratch.policy, scratch.product, later[0], later[1])


def _add_state_cost(task: Task, state: Any, knot: int, scratch: Scratch) -> None:
    """To the value. The other costs are taken to curve as a square of their size would."""
    slopes, nudged, values = scratch.slopes, scratch.nudged[0], scratch.slopes[MOTION_SIZE]
    for item in range(MOTION_SIZE, -1, -1):  # the first is not nudged
        for other in range(MOTION_SIZE):
            nudged[other] = state[other] + _NUDGE * (other == item)
        _evaluate(task, nudged, knot, slopes[item])
        for index in range(RESIDUALS + 1 if item < MOTION_SIZE else 0):
            slopes[item, index] = (slopes[item, index] - values[index]) / _NUDGE
    for index in range(RESIDUALS + 1):
        is_square = index < RESIDUALS
        curve = 1.0 if is_square else 0.5 / (abs(values[index]) + _SMALL_COST)
        for row in range(MOTION_SIZE):
            scratch.value_slope[row] += slopes[row, index] * (values[index] if is_square else 1.0)
            for column in range(MOTION_SIZE):
                scratch.value[row, column] += curve * slopes[row, index] * slopes[column, index]
    for item in range(MOTION_SIZE, len(state)):
        scratch.value_slope[item] += _CENTRING * state[item]
        scratch.value[item, item] += _CENTRING


def _linearise(task: Task, actuators: Actuators, line: Line, knot: int, scratch: Scratch) -> None:
    size, (pair, after) = line.states.shape[1], (scratch.nudged[0], scratch.nudged[1])
    for item in range(len(pair)):
        pair[item] = line.states[knot, item] if item < size else line.commands[knot, item - size]
    for item in range(len(pair)):
        usual = pair[item]
        pair[item] += _NUDGE
        advance(task, knot, actuators, pair, pair[size:], 1.0, after)
        pair[item] = usual
        for row in range(size):
            scratch.dynamics[row, item] = (after[row] - line.states[knot + 1, row]) / _NUDGE


def _choose(actuators: Actuators, line: Line, knot: int, scratch: Scratch) -> None:
    """Writes one knot's step and gains, and moves the quality's slope to that step."""
    size, count = line.states.shape[1], line.commands.shape[1]
    quality, slope, bounds, held = (
        scratch.quality,
        scratch.quality_slope,
        scratch.bounds,
        scratch.held,
    )
    step, system, hessian = scratch.steps[knot], scratch.system, quality[size:, size:]
    for index in range(count):
        least, most = bounds_of(actuators, line.states[knot], index)
        bounds[0, index], bounds[1, index] = (
            least - line.commands[knot, index],
            most - line.commands[knot, index],
        )
    least_within(hessian, slope[size:], bounds, held, system, step)
    write_system(hessian, slope[size:], bounds, held, system)
    for index in range(count):
        for item in range(size):
            system[index, count + 1 + item] = -quality[size + index, item] * (held[index] == FREE)
        if held[index] != FREE and _is_at_stop(
            actuators, line.commands[knot, index] + step[index], index
        ):
            system[index, count + 1 + size - count + index] = -1.0  # its own angle
    eliminate(system, count + 1 + size)
    for item in range(size):
        scratch.policy[item, item] = 1.0
        for index in range(count):
            gain = system[index, count + 1 + item]
            scratch.policy[size + index, item] = line.gains[knot, index, item] = gain
    for row in range(size + count):
        for index in range(count):
            slope[row] += quality[row, size + index] * step[index]


def _is_at_stop(actuators: Actuators, change: float, index: int) -> bool:
    """Whether an angle that is held is so by its limit, and not by its rate."""
    return index >= len(actuators.scales) and abs(change) < actuators.bounds[1, index] - 1e-9

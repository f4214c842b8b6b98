"""Refines a trajectory by iterative LQR within the actuators' limits (Tassa et al., 2014).

The model's Jacobians are finite differences. It also gives the feedback that keeps to the result.
"""

import functools
import math
from typing import Any

import numpy as np

from array_mcts_ros.compile import records
from array_mcts_ros.compile.arithmetic import TINY, Pair, clamp
from array_mcts_ros.compile.jit import outlined
from array_mcts_ros.planning.actuators import (
    PROGRESS,
    Actuators,
    advance,
    bounds_of,
    motion_of,
)
from array_mcts_ros.planning.context import Context, Grid, Scene
from array_mcts_ros.planning.costs.contouring import error_of
from array_mcts_ros.planning.costs.fuel import fuel
from array_mcts_ros.planning.costs.objective import FUEL, OWN, RULES, TERMS, objective, step_to
from array_mcts_ros.planning.costs.quadratic import VARIABLES
from array_mcts_ros.planning.costs.terms import FAULT
from array_mcts_ros.planning.mpc import box_qp

MOST_KNOTS = 64  # for a stop on little of the thrust
_NUDGE = 1e-5
_STRIDES = (1.0, 0.5, 0.2, 0.05, 0.0)  # shares of a step, tried in turn
_LEAST_DAMPING, _MOST_DAMPING, _DAMPING_STEP = 0.1, 1e4, 8.0  # Levenberg's
_DAMPED = 0.05  # the curvature that a damping of one adds, for each second of a whole command
_LEAST_ROOM = 0.02  # of its range, for a command that is at a bound
_CONVERGED = 1e-4  # of the cost
_CENTRING = 0.01  # for an angle's square: with no force to steer, it would wander
_ROUNDING = 0.02  # of a reversible thruster's scale, as in `fuel`


@functools.cache
def record_types(states: int, commands: int) -> tuple[np.dtype, np.dtype]:
    """(a trajectory's, the workspace's).

    At each knot the command is `commands`, plus `gains` times the state less `states`.
    """
    size, course = states + commands, {"states": (MOST_KNOTS + 1, states)}
    course |= {"commands": (MOST_KNOTS, commands)}
    trajectory = records.of_shapes(
        **course, gains=(MOST_KNOTS, commands, states), costs=len(TERMS), damping=()
    )
    return trajectory, records.of_shapes(
        **course,  # of a trial
        costs=len(TERMS),
        quadratics=(MOST_KNOTS, VARIABLES, VARIABLES + 1),
        steps=(MOST_KNOTS, commands),
        value=(states, states + 1),  # the cost from a knot on, as a `Quadratic`
        jacobian=(states, size + 1),  # of the next state, in the command and then the state
        product=(states, size + 1),
        tableau=(size, size + 1),
        nudged=size,
        after=states,
        bounds=(2, commands),
        free=commands,
    )


def knots_of(grid: Grid) -> int:
    return int((grid.horizon - grid.first) / grid.step + 1.5)


def span_of(grid: Grid, knot: int) -> Pair:
    """(when its step begins, for how long)."""
    return (grid.first + (knot - 1) * grid.step, grid.step) if knot else (0.0, grid.first)


def command_at(
    actuators: Actuators, trajectory: Any, knot: int, seconds: float, state: Any, command: Any
) -> None:
    """Adds the trajectory's command for that state to `command`, within its bounds."""
    for index in range(len(command)):
        wanted = command[index] + trajectory.commands[knot, index]
        for item in range(len(state)):
            error = state[item] - trajectory.states[knot, item]
            wanted += trajectory.gains[knot, index, item] * error
        least, most = bounds_of(actuators, state, index, knot, seconds)
        command[index] = clamp(wanted, least, most)


def refine(context: Context, layout: Any, start: Any, given: Any, spare: Any, rounds: int) -> float:
    """Flies the trajectory `given` from `start`, improves it in place, and returns its cost."""
    actuators, trajectory, work, cost = layout[0], given[0], spare[0], math.inf
    damping = clamp(trajectory.damping / _DAMPING_STEP, _LEAST_DAMPING, _MOST_DAMPING)
    for item in range(len(start)):
        work.states[0, item] = start[item]
    for done in range(rounds + 1):
        if done:
            _backward_pass(context.scene[0], actuators, trajectory, damping, work)
        for stride in _STRIDES:
            trial = _forward_pass(context, actuators, trajectory, stride * min(done, 1), work)
            if not done or trial <= cost + TINY * abs(cost):
                break
        if not trial < 0.1 * FAULT:
            return trial
        _adopt(work, trajectory, knots_of(context.scene[0].grid))
        gained, cost = cost - trial, trial
        if done:
            change = (
                1.0 / _DAMPING_STEP if stride == 1.0 else 1.0 if stride > 0.2 else _DAMPING_STEP
            )
            damping = clamp(damping * change, _LEAST_DAMPING, _MOST_DAMPING)
        if stride == 1.0 and gained < _CONVERGED * abs(cost):
            break
    trajectory.damping = damping
    return cost


def _command_cost(
    scene: Scene, actuators: Actuators, index: int, command: float
) -> tuple[float, float, float]:
    """As `fuel`, for one item of a command."""
    own = index - len(actuators.scales)
    if own >= 0:
        weight = actuators.swing_costs[own]
        return 0.5 * weight * command * command, weight * command, weight
    scale, least, most = (
        actuators.scales[index],
        actuators.bounds[0, index],
        actuators.bounds[1, index],
    )
    force = scale * (command + TINY * (least + most))  # at zero, on the side that it can go to
    cost, slope, curvature = fuel(scene.weights, force, _ROUNDING * scale * (least * most < 0.0))
    return cost, scale * slope, scale * scale * curvature


@outlined
def _forward_pass(
    context: Context, actuators: Actuators, trajectory: Any, stride: float, work: Any
) -> float:
    """Writes the trial for that share of the steps, with its derivatives. Returns its cost."""
    scene = context.scene[0]
    for term in range(len(TERMS)):
        work.costs[term] = 0.0
    for knot in range(knots_of(scene.grid)):
        time, seconds = when = span_of(scene.grid, knot)
        command, after, quadratic = (
            work.commands[knot],
            work.states[knot + 1],
            work.quadratics[knot],
        )
        for index in range(len(command)):
            command[index] = stride * work.steps[knot, index] if stride > 0.0 else 0.0
        command_at(actuators, trajectory, knot, seconds, work.states[knot], command)
        advance(scene, actuators, work.states[knot], command, when, after)
        for row in range(VARIABLES):
            for column in range(VARIABLES + 1):
                quadratic[row, column] = 0.0
        step = step_to(context, motion_of(after), time + seconds, seconds)
        error = error_of(context, step.motion, after[PROGRESS], step.time)
        costs = objective(context, step, error, seconds, quadratic)
        if max(costs[OWN], costs[RULES]) > 0.1 * FAULT:
            return max(costs[OWN], costs[RULES])
        for term in range(FUEL):
            work.costs[term] += costs[term]
        for index in range(len(command)):
            work.costs[FUEL] += seconds * _command_cost(scene, actuators, index, command[index])[0]
        for item in range(VARIABLES, len(after)):
            work.costs[FUEL] += 0.5 * _CENTRING * seconds * after[item] * after[item]
    total = 0.0
    for term in range(len(TERMS)):
        total += work.costs[term]
    return total if total < 0.1 * FAULT else math.inf


def _adopt(work: Any, trajectory: Any, knots: int) -> None:
    for knot in range(knots + 1):
        for item in range(work.states.shape[1]):
            trajectory.states[knot, item] = work.states[knot, item]
    for knot in range(knots):
        for index in range(work.commands.shape[1]):
            trajectory.commands[knot, index] = work.commands[knot, index]
    for term in range(len(TERMS)):
        trajectory.costs[term] = work.costs[term]


@outlined
def _backward_pass(
    scene: Scene, actuators: Actuators, trajectory: Any, damping: float, work: Any
) -> None:
    """Writes the steps and the gains that are best for the model near the trajectory."""
    value, tableau, size, count = work.value, work.tableau, len(work.value), len(work.free)
    for row in range(size):
        for column in range(size + 1):
            value[row, column] = 0.0
    for knot in range(knots_of(scene.grid) - 1, -1, -1):
        _, seconds = when = span_of(scene.grid, knot)
        for row in range(VARIABLES):
            for column in range(VARIABLES):
                value[row, column] += work.quadratics[knot, row, column]
            value[row, size] += work.quadratics[knot, row, VARIABLES]
        for item in range(VARIABLES, size):
            value[item, item] += _CENTRING * seconds
            value[item, size] += _CENTRING * seconds * trajectory.states[knot + 1, item]
        _linearise(scene, actuators, trajectory, knot, when, work)
        _carry_back(work)
        for index in range(count):
            command = trajectory.commands[knot, index]
            _, slope, curvature = _command_cost(scene, actuators, index, command)
            span = max(actuators.bounds[1, index] - actuators.bounds[0, index], 0.1)
            tableau[index, index] += seconds * (curvature + damping * _DAMPED / (span * span))
            tableau[index, size + count] += seconds * slope
            least, most = bounds_of(actuators, trajectory.states[knot], index, knot, seconds)
            work.bounds[0, index], work.bounds[1, index] = least - command, most - command
            # Affine scaling (Coleman and Li): feedback must not count on a saturating command.
            slope = tableau[index, size + count]
            room = most - command if slope < 0.0 else command - least
            tableau[index, index] += abs(slope) / (room + _LEAST_ROOM * span)
        box_qp.solve(tableau, work.bounds, work.free, work.steps[knot])
        _write_gains(actuators, trajectory, knot, seconds, work)
        for row in range(size):
            for column in range(size):
                across = tableau[count + row, count + column] + tableau[count + column, count + row]
                value[row, column] = 0.5 * across
            value[row, size] = tableau[count + row, size + count]


def _linearise(
    scene: Scene, actuators: Actuators, trajectory: Any, knot: int, when: Pair, work: Any
) -> None:
    nudged, size, count = work.nudged, len(work.after), len(work.free)
    for index in range(count):
        nudged[index] = trajectory.commands[knot, index]
    for item in range(size):
        nudged[count + item] = trajectory.states[knot, item]
    for column in range(count + size):
        usual = nudged[column]
        nudged[column] += _NUDGE
        advance(scene, actuators, nudged[count:], nudged, when, work.after)
        nudged[column] = usual
        for row in range(size):
            change = work.after[row] - trajectory.states[knot + 1, row]
            work.jacobian[row, column] = change * (1.0 / _NUDGE)


def _carry_back(work: Any) -> None:
    """Writes the tableau: the value at the next knot, in this one's command and state."""
    size, last = len(work.value), len(work.tableau)
    for row in range(size):
        for column in range(last + 1):
            total = 0.0
            for inner in range(size):
                total += work.value[row, inner] * work.jacobian[inner, column]
            work.product[row, column] = total
        work.product[row, last] = work.value[row, size]
    for row in range(last):
        for column in range(last + 1):
            total = 0.0
            for inner in range(size):
                total += work.jacobian[inner, row] * work.product[inner, column]
            work.tableau[row, column] = total


def _write_gains(
    actuators: Actuators, trajectory: Any, knot: int, seconds: float, work: Any
) -> None:
    """An integrator that is held at the end of its travel stays there, wherever it was before."""
    tableau, count, last = work.tableau, len(work.free), len(work.tableau)
    for own in range(len(actuators.owners)):
        index, item = len(actuators.scales) + own, count + PROGRESS + own
        rate = trajectory.commands[knot, index] + work.steps[knot, index]
        end = trajectory.states[knot, PROGRESS + own] + seconds * rate
        inside = actuators.travel[0, own] + TINY < end < actuators.travel[1, own] - TINY
        if not (work.free[index] or inside):
            for row in range(last):
                tableau[row, item] -= tableau[row, index] / seconds
            for column in range(last + 1):
                tableau[item, column] -= tableau[index, column] / seconds
                tableau[index, column] = 0.0
            tableau[index, item], work.free[index] = -1.0 / seconds, 1.0
    for index in range(count):
        for item in range(last - count):
            trajectory.gains[knot, index, item] = work.free[index] * tableau[index, count + item]

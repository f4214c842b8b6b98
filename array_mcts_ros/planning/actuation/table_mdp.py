"""The tree search's MDP over a line. It runs in vector lanes.

Action 0 keeps a layer of the line, and each other one gives its actuators other commands for that
layer. A table has the wrenches of them all, so the search need know nothing of actuators.
A state is a motion, its layer, the last action, and the reward of the step that led to it.
"""

from typing import Any

import numpy as np

from array_mcts_ros.arithmetic import heading_over, where
from array_mcts_ros.jit import compiled, cpu_form
from array_mcts_ros.planning.actuation.actuators import (
    MOTION_SIZE,
    Actuators,
    bounds_of,
    wrench_of,
)
from array_mcts_ros.planning.actuation.refinement import Line
from array_mcts_ros.planning.actuation.residuals import other_costs, residuals, squares
from array_mcts_ros.planning.actuation.task import KNOTS, TIME, Task
from array_mcts_ros.planning.costs.terms import FAULT, breach_of
from array_mcts_ros.planning.settings import DEPTH, SUBSTEPS, Tuning
from array_mcts_ros.planning.specialising import Swaps, specialised
from array_mcts_ros.planning.world import ACTIONS
from array_mcts_ros.search import Problem
from array_mcts_ros.vehicle.dynamics import Motion, integrate, through_water

KEEP = 0
LAYER, LAST_ACTION, REWARD = range(MOTION_SIZE, MOTION_SIZE + 3)
# An entry is (fx, fy, torque) at rest, then the (fy, torque) of the rudders at 1 m/s.
TABLE_SHAPE = KNOTS, ACTIONS, 5

_CHANGE, _GO_ON = 0.15, 0.5  # the chances, in a layer of a tail, of a new action and of the same
_NUDGES, _NUDGE = 5, 0.3  # actions that add to the line, and by what share of each range
_COUNT, _LAST, _SUBSTEPS = float(ACTIONS), float(ACTIONS - 1), float(SUBSTEPS)
_LAST_LAYER = float(DEPTH - 1)
_REWARD_SCALE = 0.1 / SUBSTEPS  # so that returns differ by about what the search explores for


def _substep(task: Task, flown: Any, knot: Any, action: Any, ends_layer: bool) -> Any:
    """`flown` is (the motion, its cost so far, the worst of a user's terms)."""
    (motion, cost, worst), model, table = flown, task.scene[0].model, task.table
    heading = heading_over(motion, model.limits.substep)
    surge = through_water(model.body, heading, motion[3], motion[4])[0]
    flow = surge * abs(surge)
    fy = table[knot, action, 1] + flow * table[knot, action, 3]
    wrench = table[knot, action, 0], fy, table[knot, action, 2] + flow * table[knot, action, 4]
    after = integrate(model.body, motion, heading, wrench, model.limits.substep)
    others = other_costs(task, after, knot, ends_layer)
    worst = max(worst, max(others, breach_of(task.inputs, after, task.aims[knot, TIME])))
    return after, cost + squares(residuals(task, after, knot)) + others, worst


def _written_out(task: Task, flown: Any, first: Any, action: Any) -> Any:
    """LLVM vectorises only a loop that has no loop inside it."""
    flown = _substep(task, flown, np.uint32(first), action, False)
    flown = _substep(task, flown, np.uint32(first + 1), action, False)
    return _substep(task, flown, np.uint32(first + 2), action, True)


@cpu_form(_written_out)
def _substeps(task: Task, flown: Any, first: Any, action: Any) -> Any:
    for part in range(SUBSTEPS):
        flown = _substep(task, flown, np.uint32(first + part), action, part == SUBSTEPS - 1)
    return flown


def step(state: Any, action: int, noise: Any, task: Task) -> Any:
    first = np.int32(min(state[LAYER], _LAST_LAYER) * _SUBSTEPS)
    motion, cost, worst = _substeps(task, (state[:6], 0.0, 0.0), first, np.uint32(action))
    earned = where(worst > 0.5 * FAULT, worst, -_REWARD_SCALE * cost)
    return (*motion, state[LAYER] + 1.0, np.float32(np.int32(action)), earned)


def reward(state: Any, task: Task) -> float:
    return state[REWARD]


def terminal(state: Any, task: Task) -> bool:
    return state[REWARD] > 0.5 * FAULT


def tail_action(state: Any, draw: float, task: Task) -> Any:
    usual = where(draw < _CHANGE + _GO_ON, np.int32(state[LAST_ACTION]), np.int32(KEEP))
    return where(draw < _CHANGE, np.int32(min(draw * (_COUNT / _CHANGE), _LAST)), usual)


def root_state(motion: Motion) -> tuple[float, ...]:
    return (*motion, 0.0, float(KEEP), 0.0)


def problem_for(task: Task, tuning: Tuning, swaps: Swaps) -> Problem:
    return Problem(
        step=specialised(step, tuning, swaps),
        reward=reward,
        n_actions=ACTIONS,
        state_dim=REWARD + 1,
        params=task._replace(table=np.zeros(TABLE_SHAPE, np.float32)),
        terminal=terminal,
        rollout=tail_action,
    )


def table_for(
    actuators: Actuators, line: Line, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """(a table, its commands). After KEEP come nudges, then each actuator at a limit or idle."""
    (least, most), nudges = actuators.bounds, slice(1, 1 + _NUDGES)
    picks = random.integers(-1, 2, (ACTIONS, len(most)))
    choices = np.column_stack([np.zeros(ACTIONS), np.where(picks < 0, least, picks * most)])
    choices[: nudges.stop, 0], choices[KEEP, 1:] = 1.0, 0.0
    choices[nudges, 1:] = _NUDGE * picks[nudges] * (most - least)
    table, commands = np.empty(TABLE_SHAPE, np.float32), np.empty((KNOTS, ACTIONS, len(most)))
    compiled(_write_table)(actuators, line, choices, line.states[0].copy(), commands, table)
    return table, commands


def _write_table(
    actuators: Actuators, line: Line, choices: Any, state: Any, commands: Any, table: Any
) -> None:
    """Also writes `commands` [KNOTS, ACTIONS, command]. `state` is scratch.

    `choices` [ACTIONS, 1 + command] are the share of the line that each keeps, and what it adds.
    """
    forces = len(actuators.scales)
    for layer in range(DEPTH):
        for action in range(ACTIONS):
            for item in range(len(state)):
                state[item] = line.states[layer * SUBSTEPS, item]
            for knot in range(layer * SUBSTEPS, (layer + 1) * SUBSTEPS):
                command = commands[knot, action]
                for index in range(len(command)):
                    kept, wanted = choices[action, 0], choices[action, 1 + index]
                    least, most = bounds_of(actuators, state, index)
                    command[index] = min(
                        max(kept * line.commands[knot, index] + wanted, least), most
                    )
                still = wrench_of(actuators, state, command, 0.0, 1.0)
                moving = wrench_of(actuators, state, command, 1.0, 1.0)
                entry = table[knot, action]
                entry[0], entry[1], entry[2] = still
                entry[3], entry[4] = moving[1] - still[1], moving[2] - still[2]
                for item in range(MOTION_SIZE, len(state)):
                    state[item] += command[forces + item - MOTION_SIZE]

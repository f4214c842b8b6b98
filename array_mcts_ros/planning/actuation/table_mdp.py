"""The tree search's MDP over a line. It runs in vector lanes.

It reads each action's wrenches from a `Table`, and so need know nothing of actuators.
A state is a motion, its layer, the last action, and the reward of the step that led to it.
"""

from typing import Any

import numpy as np

from array_mcts_ros.compile.arithmetic import heading_over, where
from array_mcts_ros.compile.jit import cpu_form
from array_mcts_ros.planning.actuation.actuators import (
    MOTION_SIZE,
    with_lull,
)
from array_mcts_ros.planning.actuation.residuals import other_costs, residuals, squares
from array_mcts_ros.planning.actuation.table import KEEP, TABLE_SHAPE
from array_mcts_ros.planning.actuation.task import TIME, Task
from array_mcts_ros.planning.costs.terms import FAULT, breach_of
from array_mcts_ros.planning.settings import DEPTH, SUBSTEPS, Tuning
from array_mcts_ros.planning.specialising import Swaps, specialised
from array_mcts_ros.planning.world import ACTIONS
from array_mcts_ros.search import Problem
from array_mcts_ros.vehicle.dynamics import Motion, integrate, through_water

LAYER, LAST_ACTION, REWARD = range(MOTION_SIZE, MOTION_SIZE + 3)

_CHANGE, _GO_ON = 0.15, 0.5  # the chances, in a layer of a tail, of a new action and of the same
_COUNT, _LAST, _SUBSTEPS = float(ACTIONS), float(ACTIONS - 1), float(SUBSTEPS)
_LAST_LAYER = float(DEPTH - 1)
_HOPELESS = -1e6  # ends a line that has spun too fast for the steps, before it overflows
_REWARD_SCALE = 0.1 / SUBSTEPS  # so that returns differ by about what the search explores for


def _substep(task: Task, flown: Any, knot: Any, action: Any, ends_layer: bool) -> Any:
    """`flown` is (the motion, its cost so far, the worst of a user's terms)."""
    (motion, cost, worst), model, table = flown, task.scene[0].model, task.table
    heading = heading_over(motion, model.limits.substep)
    surge = through_water(model.body, heading, motion[3], motion[4])[0]
    flow = surge * abs(surge)
    fy = table[knot, action, 1] + flow * table[knot, action, 3]
    wrench = table[knot, action, 0], fy, table[knot, action, 2] + flow * table[knot, action, 4]
    wrench = with_lull(task, knot, heading, wrench)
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
    earned = -_REWARD_SCALE * cost
    earned = where(worst > 0.5 * FAULT, worst, where(earned > _HOPELESS, earned, _HOPELESS))
    return (*motion, state[LAYER] + 1.0, np.float32(np.int32(action)), earned)


def reward(state: Any, task: Task) -> float:
    return state[REWARD]


def terminal(state: Any, task: Task) -> bool:
    return (state[REWARD] > 0.5 * FAULT) | (state[REWARD] <= _HOPELESS)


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

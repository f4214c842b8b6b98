"""The MDP of the tree search. It has no branch or loop, so that it runs in vector lanes.

A state is a motion, the progress along the guide, its layer, the last action, and the reward of
the step that led to it. That is the objective over the layer, negated.
"""

from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import heading_over, length, where
from array_mcts_ros.compile.jit import cpu_form, rebound
from array_mcts_ros.planning.actuators import PROGRESS, moved
from array_mcts_ros.planning.context import ENCOUNTERS, THREATS, Context, time_at
from array_mcts_ros.planning.costs import closeness, colregs, contouring, traffic
from array_mcts_ros.planning.costs.contouring import Error, error_of
from array_mcts_ros.planning.costs.fuel import fuel
from array_mcts_ros.planning.costs.objective import objective, step_to
from array_mcts_ros.planning.costs.quadratic import unrolled_sum
from array_mcts_ros.planning.costs.terms import FAULT, Swaps
from array_mcts_ros.planning.mpc.first_guess import (
    COUNT,
    KEEP,
    ONWARD,
    Command,
    command_for,
    progress_rate,
    wrench_for,
)
from array_mcts_ros.planning.settings import DEPTH, SUBSTEPS
from array_mcts_ros.search import Problem
from array_mcts_ros.vehicle.cover import DISCS
from array_mcts_ros.vehicle.dynamics import Motion

LAYER, LAST_ACTION, REWARD = range(PROGRESS + 1, PROGRESS + 4)
EXPLORATION = 2.0  # s: about what two ways round an obstacle differ by
_CHANGE, _GO_ON = 0.125, 0.475  # the chances, in a layer of a tail, of a new action and of the same
# Of closeness in a layer: a simulation ends there, and pays so much for each one left.
_CRASH = 100.0
_HOPELESS = 1e5  # ends one that has spun too fast for the steps, before it overflows
# An int would widen float32 arithmetic.
_COUNT, _LAST, _SUBSTEPS, _DEPTH = float(COUNT), float(COUNT - 1), float(SUBSTEPS), float(DEPTH)


class _Flown(NamedTuple):
    motion: Motion
    progress: float
    error: Error
    cost: float
    closeness: float
    worst: float  # of a user's terms


def _substep(
    context: Context, flown: _Flown, command: Command, first: float, part: float
) -> _Flown:
    scene, motion = context.scene[0], flown.motion
    time, end = time_at(scene.grid, first + part), time_at(scene.grid, first + part + 1.0)
    seconds = end - time
    wrench = wrench_for(scene, motion, flown.error, command, time, part)
    progress = flown.progress + seconds * progress_rate(scene, motion, flown.error, seconds)
    motion = moved(scene, motion, heading_over(motion, seconds), wrench, time, seconds)
    error = error_of(context, motion, progress, end)
    passing = end - time_at(scene.grid, first) if part == _SUBSTEPS - 1.0 else 0.0
    to_go, straying, near, limits, risk, side, own, rules = objective(
        context, step_to(context, motion, end, seconds), error, passing, None
    )
    sharing = scene.envelope.sharing
    force = length(wrench[0], wrench[1]) + abs(wrench[2]) * (1.0 / scene.body.radius)
    burnt = seconds * sharing * fuel(scene.weights, force * (1.0 / sharing), 0.0)[0]
    cost = flown.cost + to_go + straying + limits + risk + side + own + rules + burnt
    return _Flown(
        motion, progress, error, cost, flown.closeness + near, max(flown.worst, max(own, rules))
    )


def _written_out(context: Context, flown: _Flown, command: Command, first: float) -> _Flown:
    """LLVM vectorises only a loop that has no loop inside it."""
    flown = _substep(context, flown, command, first, 0.0)
    flown = _substep(context, flown, command, first, 1.0)
    return _substep(context, flown, command, first, 2.0)


@cpu_form(_written_out)
def _substeps(context: Context, flown: _Flown, command: Command, first: float) -> _Flown:
    for part in (0.0, 1.0, 2.0):
        flown = _substep(context, flown, command, first, part)
    return flown


def step(state: Any, action: int, noise: Any, context: Context) -> Any:
    layer = min(state[LAYER], _DEPTH - 1.0)
    motion, first = state[:PROGRESS], _SUBSTEPS * layer
    error = error_of(context, motion, state[PROGRESS], time_at(context.scene[0].grid, first))
    flown = _Flown(motion, state[PROGRESS], error, 0.0, 0.0, 0.0)
    flown = _substeps(context, flown, command_for(context, action, layer), first)
    ends = (flown.closeness > _CRASH) | (not abs(flown.cost) < _HOPELESS)
    earned = where(ends, _CRASH * (layer - _DEPTH), -flown.cost - flown.closeness)
    is_faulty = flown.worst > 0.1 * FAULT
    layer = where(ends | is_faulty, _DEPTH + 1.0, layer + 1.0)
    last = np.float32(np.int32(action))
    return (*flown.motion, flown.progress, layer, last, where(is_faulty, flown.worst, earned))


def reward(state: Any, context: Context) -> float:
    return state[REWARD]


def terminal(state: Any, context: Context) -> bool:
    return state[LAYER] > _DEPTH


def tail_action(state: Any, draw: float, context: Context) -> Any:
    """An action lasts for several layers: one would hardly move the vehicle."""
    last = np.int32(state[LAST_ACTION])
    usual = where((draw < _CHANGE + _GO_ON) | (last == KEEP), last, np.int32(ONWARD))
    return where(draw < _CHANGE, np.int32(min(draw * (_COUNT / _CHANGE), _LAST)), usual)


def root_state(start: np.ndarray) -> tuple[float, ...]:
    return (*start[: PROGRESS + 1].tolist(), 0.0, float(KEEP), 0.0)


def _never(context: Context) -> bool:
    return False


_FOR_ALL = {
    traffic.traffic: unrolled_sum(traffic.of_threat, THREATS),
    colregs.colregs: unrolled_sum(colregs.of_encounter, ENCOUNTERS),
}
_FOR_DISC = {
    closeness.closeness: closeness.of_round_hull,
    traffic.nearest_on_spine: traffic.centre_of_disc,
}
_FOR_HULL = {
    closeness.closeness: unrolled_sum(closeness.of_disc, DISCS),
    contouring.is_on_route: _never,
}


def problem_for(context: Context, is_round: bool, swaps: Swaps) -> Problem:
    substitutes: dict[Any, Any] = {
        **_FOR_ALL,
        **(_FOR_DISC if is_round else _FOR_HULL),
        **dict(swaps),
    }
    return Problem(
        step=rebound(step, substitutes),
        reward=reward,
        n_actions=COUNT,
        state_dim=REWARD + 1,
        params=context,
        terminal=terminal,
        rollout=tail_action,
    )

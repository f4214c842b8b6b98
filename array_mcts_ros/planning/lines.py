"""Replays lines of actions through the MDP, outside any tree, and says what a line costs."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from array_mcts_ros.compile.arithmetic import heading_over
from array_mcts_ros.planning import actions, mdp
from array_mcts_ros.planning.costs.closeness import closeness
from array_mcts_ros.planning.costs.fuel import fuel
from array_mcts_ros.planning.costs.step import Step
from array_mcts_ros.planning.costs.straying import straying
from array_mcts_ros.planning.costs.terms import BUILT_IN
from array_mcts_ros.planning.costs.to_go import way_left
from array_mcts_ros.planning.costs.traffic import traffic
from array_mcts_ros.planning.rollout import CLEARANCE, COLUMNS, MOTION, TIME, motion_in, write_row
from array_mcts_ros.planning.settings import DISCOUNT
from array_mcts_ros.planning.situation import Situation, View
from array_mcts_ros.planning.specialising import Swaps, kernel
from array_mcts_ros.planning.world import World, model_of
from array_mcts_ros.vehicle.dynamics import Wrench


class Root(NamedTuple):
    """Where a search starts."""

    view: View
    state: actions.State
    offset: np.ndarray  # as in `Situation`
    swaps: Swaps


class Lines(NamedTuple):
    actions: np.ndarray  # [line, layer]
    returns: np.ndarray  # [line] expected over the chance outcomes
    rows: np.ndarray  # [line, layer + 1, COLUMNS] of the nominal outcome; still after a crash


def root_of(now: Situation, view: View, gear: float) -> Root:
    state = kernel(mdp.root_state, view.tuning)(view.world, view.start, np.float32(gear))
    return Root(view, tuple(np.array(state, np.float32)), now.offset, now.terms.swaps)


def replay(root: Root, lines: ArrayLike) -> Lines:
    """The base policy stands in for an action of -1."""
    filled = np.maximum(np.ascontiguousarray(lines, np.int64), actions.FOLLOW)
    count, depth = filled.shape
    flown = Lines(filled, np.zeros(count), np.empty((count, depth + 1, COLUMNS), np.float32))
    kernel(_replay, root.view.tuning, root.swaps)(root.view.world, root.state, flown)
    return flown


def costs_of(now: Situation, view: View, rows: np.ndarray) -> dict[str, float]:
    """`Plan.costs` for a line [step + 1, COLUMNS]."""
    follows = view.tuning.follows
    built_in = kernel(_itemise, view.tuning if follows else now.tuning)(view.world, rows)
    own = now.terms.along(now.inputs, rows[:, MOTION], rows[:, TIME])
    return dict(zip(BUILT_IN[: None if follows else -1], built_in, strict=False)) | own


def _replay(world: World, start: actions.State, lines: Lines) -> None:
    for line in range(len(lines.actions)):
        rows = lines.rows[line]
        for draw, chance in mdp.OUTCOME_DRAWS:  # the nominal one is the last to write its rows
            if actions.are_dodges(world) and draw != mdp.NOMINAL:
                continue
            state, weight, wrench = (
                start,
                1.0 if actions.are_dodges(world) else chance,
                (0.0, 0.0, 0.0),
            )
            for layer, action in enumerate(lines.actions[line]):
                if draw == mdp.NOMINAL:
                    wrench = _first_wrench(world, state, action)
                _write_state(world, rows, layer, wrench, state)
                if not mdp.terminal(state, world):
                    state = mdp.step(state, action, (draw,), world)
                    lines.returns[line] += weight * mdp.reward(state, world)
                    weight *= DISCOUNT
            _write_state(world, rows, len(rows) - 1, wrench, state)


def _first_wrench(world: World, state: actions.State, action: int) -> Wrench:
    """The wrench with which `action` begins, for one control period."""
    motion, command = state[:6], actions.command_for(world, state, action)
    heading = heading_over(motion, model_of(world).limits.period)
    t = mdp.time_of(world, state[mdp.LAYER])
    return mdp.control(world, motion, heading, state[mdp.CLEARANCE], command, t)


def _write_state(world: World, rows: Any, layer: int, wrench: Wrench, state: actions.State) -> None:
    time = mdp.time_of(world, np.float32(layer))  # type: ignore[arg-type]
    write_row(rows[layer], wrench, state[:6], state[mdp.CLEARANCE], time)


def _itemise(world: World, rows: Any) -> tuple[float, ...]:
    near = burnt = risked = strayed = 0.0
    for index in range(1, len(rows)):
        before, row = rows[index - 1], rows[index]
        state, t, seconds = motion_in(row), row[TIME], row[TIME] - before[TIME]
        wrench = before[0], before[1], before[2]
        step = Step(world.scene[0], motion_in(before), seconds, wrench, row[CLEARANCE])
        near += seconds * closeness(state, t, step)
        burnt += seconds * fuel(state, t, step)
        strayed += seconds * straying(state, t, step)
        if world.among_traffic:
            risked += seconds * traffic(state, t, step)
    to_go = way_left(world, motion_in(rows[len(rows) - 1])) / model_of(world).limits.max_speed
    return to_go, near, burnt, risked, strayed

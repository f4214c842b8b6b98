"""Flies lines of actions through the navigation MDP, outside any tree."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from array_mcts_ros.jit import compiled
from array_mcts_ros.planning import mdp
from array_mcts_ros.planning.arithmetic import heading_over
from array_mcts_ros.planning.kinds import Swaps
from array_mcts_ros.planning.specialising import for_vehicle
from array_mcts_ros.planning.world_model import World, centred
from array_mcts_ros.vehicle.dynamics import Motion, Wrench


class Root(NamedTuple):
    """Where a search starts, as in `Centred`."""

    world: World
    state: mdp.State
    offset: tuple[float, float, float]
    swaps: Swaps = ()  # the parts of `mdp` that another MDP stands in for


class Lines(NamedTuple):
    """Poses and wrenches are the nominal outcome's. After a crash, they stay as they were."""

    actions: np.ndarray  # [line, layer]
    returns: np.ndarray  # [line] expected over the chance outcomes
    poses: np.ndarray  # [line, layer + 1, 3] in the map frame
    wrenches: np.ndarray  # [line, layer, 3] with which each action begins


def root_at(world: World, motion: Motion, speed: float) -> Root:
    """`speed` is the base policy's."""
    world, motion, offset = centred(world, motion)
    root_state = compiled(for_vehicle(mdp.root_state, world.model[0]), np.float32)
    state = root_state(world, motion, np.float32(speed))
    return Root(world, tuple(np.array(state, np.float32)), offset)


def fly_lines(root: Root, actions: ArrayLike) -> Lines:
    """The base policy stands in for an action of -1."""
    filled = np.maximum(np.ascontiguousarray(actions, np.int64), mdp.FOLLOW)
    count, depth = filled.shape
    lines = Lines(
        filled, np.zeros(count), np.empty((count, depth + 1, 3)), np.empty((count, depth, 3))
    )
    fly = compiled(for_vehicle(_fly_lines, root.world.model[0], root.swaps), np.float32)
    fly(root.world, root.state, lines)
    lines.poses[:] += root.offset
    return lines


def base_wrench(world: World, motion: Motion, speed: float) -> np.ndarray:
    """[1, 3] the base policy's command."""
    return fly_lines(root_at(world, motion, speed), [[mdp.FOLLOW]]).wrenches[0]


def _fly_lines(world: World, start: mdp.State, lines: Lines) -> None:
    for line in range(len(lines.actions)):
        poses, wrenches = lines.poses[line], lines.wrenches[line]
        poses[0, 0], poses[0, 1], poses[0, 2] = start[:3]
        for draw, chance in mdp.OUTCOME_DRAWS:
            state, weight = start, chance
            for layer, action in enumerate(lines.actions[line]):
                if draw == mdp.NOMINAL:
                    wrench = _first_wrench(world, state, action)
                    wrenches[layer, 0], wrenches[layer, 1], wrenches[layer, 2] = wrench
                if not mdp.terminal(state, world):
                    state = mdp.step(state, action, (draw,), world)
                    lines.returns[line] += weight * mdp.reward(state, world)
                    weight *= mdp.DISCOUNT
                if draw == mdp.NOMINAL:
                    poses[layer + 1, 0], poses[layer + 1, 1], poses[layer + 1, 2] = state[:3]


def _first_wrench(world: World, state: mdp.State, action: int) -> Wrench:
    """The wrench with which `action` begins, for one control period."""
    model, motion = world.model[0], state[:6]
    heading, command = heading_over(motion, model.period), mdp.command_for(model, state, action)
    return mdp.control(world, motion, heading, state[mdp.CLEARANCE], command)

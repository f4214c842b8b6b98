"""The navigation MDP. It has no branch or loop, so that it runs in vector lanes.

A state is a motion, then the speed at which the base policy goes on from it, its layer, whether
its tail still follows the last plan, its clearance and way left, the reward of the step that led
to it, and whether that step crashed.
"""

from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.planning.arithmetic import Pair, heading_over, length, where
from array_mcts_ros.planning.costs import DISCOUNT, crash_cost, running_cost, way_left
from array_mcts_ros.planning.kinds import interface as kind
from array_mcts_ros.planning.policy import drag_at
from array_mcts_ros.planning.specialising import for_vehicle
from array_mcts_ros.planning.tuning import SUBSTEPS
from array_mcts_ros.planning.world_model import PUSHES, World, clearance_of, swept_clearance
from array_mcts_ros.search import Problem
from array_mcts_ros.vehicle.dynamics import Motion, Wrench, integrate, to_body

State = Any
SPEED, LAYER, GUIDED, CLEARANCE, WAY_LEFT, REWARD, CRASHED = range(6, 13)

# The first actions are the base policy, each leaving its speed to the tail. REPEAT is the
# last plan's wrench for this layer, and the pushes come from the thruster layout.
FOLLOW, STEADY, FASTER, FASTEST, SLOWEST, REPEAT, FIRST_PUSH = range(7)
N_ACTIONS = FIRST_PUSH + PUSHES

OUTCOMES = 3  # of a chance node: thrust as modelled, weaker or stronger
_ODD_CHANCE = 0.1  # of each of the others
NOMINAL = 0.5  # a draw that gives the first
OUTCOME_DRAWS = ((0.0, _ODD_CHANCE), (0.999, _ODD_CHANCE), (NOMINAL, 1 - 2 * _ODD_CHANCE))
_THRUST_ERROR = 0.04
_NOISY_LAYERS = 2.0  # later errors are corrected by later plans

_VARIATION = 0.1  # the chance of a random action in a tail
_ACTIONS_PER_DRAW = N_ACTIONS / _VARIATION
_LAST_ACTION = float(N_ACTIONS - 1)
_SUBSTEPS = float(SUBSTEPS)  # an int would widen float32 arithmetic
_FASTER_BY = 2.0  # layers of full acceleration, so that the thrust stays full for all of one

EXPLORATION = 0.3  # low, so that visits go to refining the best lines


class Command(NamedTuple):
    """What an action asks for during its layer."""

    speed: float  # of the base policy
    is_fixed: bool  # whether `wrench` stands in for the base policy
    wrench: Wrench


class _Progress(NamedTuple):
    """How far a layer has been flown. A crash stops `safe` and `cost`, but not the rest."""

    motion: Motion
    clearance: float
    safe: Motion
    cost: float
    crashed: bool


def cruising_speed(model: Any, motion: Motion) -> float:
    return max(length(motion[3], motion[4]), model.crawl)


def speed_for(model: Any, motion: Motion, speed: float, action: int) -> float:
    """The base policy's speed during `action`."""
    faster = length(motion[3], motion[4]) + _FASTER_BY * model.accel * model.substep * _SUBSTEPS
    speed = where(action == STEADY, cruising_speed(model, motion), speed)
    speed = where(action == FASTER, faster, speed)
    speed = where(action == FASTEST, model.max_speed, speed)
    return min(where(action == SLOWEST, model.crawl, speed), model.max_speed)


def command_for(model: Any, state: State, action: int) -> Command:
    """On the last plan, a push is a nudge to that plan's wrench."""
    layer, guided = layer_of(state), state[GUIDED]
    push = np.uint32(max(action - FIRST_PUSH, 0))
    size = where(action < FIRST_PUSH, 0.0, where(guided > 0.0, model.nudge, 1.0))
    fx = guided * model.guide_wrenches[layer, 0] + size * model.pushes[push, 0]
    fy = guided * model.guide_wrenches[layer, 1] + size * model.pushes[push, 1]
    torque = guided * model.guide_wrenches[layer, 2] + size * model.pushes[push, 2]
    speed = speed_for(model, state[:6], state[SPEED], action)
    return Command(speed, action >= REPEAT, kind.deliverable(model, (fx, fy, torque)))


def control(
    world: World, motion: Motion, heading: Pair, clearance: float, command: Command
) -> Wrench:
    """The command's fixed wrench, unless that would pass the speed limit; or the base policy's."""
    model = world.model[0]
    fx, fy, torque = command.wrench
    surge, sway = velocity_after(model, motion, heading, (fx, fy))
    fixed = command.is_fixed & (surge * surge + sway * sway <= model.max_speed * model.max_speed)
    base = kind.follow(world, motion, heading, clearance, command.speed, 1.0)
    torque = kind.fixed_torque(model, motion, torque)
    return where(fixed, fx, base[0]), where(fixed, fy, base[1]), where(fixed, torque, base[2])


def velocity_after(model: Any, motion: Motion, heading: Pair, force: Pair) -> Pair:
    """In the body frame, once `force` has acted until it can next be changed."""
    surge, sway = to_body(heading, motion[3], motion[4])
    reach = max(model.substep, model.period) / model.mass
    drag = drag_at(model, heading, (surge, sway))
    return surge + reach * (force[0] - drag[0]), sway + reach * (force[1] - drag[1])


def thrust_share(state: State, draw: float) -> float:
    error = where(draw >= 1.0 - _ODD_CHANCE, _THRUST_ERROR, 0.0)
    error = where(draw < _ODD_CHANCE, -_THRUST_ERROR, error)
    return 1.0 + where(state[LAYER] < _NOISY_LAYERS, error, 0.0)


def _substep(
    world: World, progress: _Progress, command: Command, share: float, seconds: float
) -> _Progress:
    model = world.model[0]
    motion, clearance, safe, cost, crashed = progress
    heading = heading_over(motion, seconds)
    fx, fy, torque = control(world, motion, heading, clearance, command)
    after = integrate(model, motion, heading, (share * fx, share * fy, torque), seconds)
    clearance_after = clearance_of(world, after)
    least = swept_clearance(model, motion, after, min(clearance, clearance_after))
    part = seconds * (1.0 / (model.substep * _SUBSTEPS))  # of a full layer
    charge = part * running_cost(model, after, (fx, fy, torque), least)
    hits = least < model.floor
    cost += where(crashed, 0.0, where(hits, crash_cost(model, after), charge))
    crashed |= hits
    return _Progress(after, clearance_after, _either(crashed, safe, after), cost, crashed)


def _either(first: bool, a: Motion, b: Motion) -> Motion:
    x, y, yaw = where(first, a[0], b[0]), where(first, a[1], b[1]), where(first, a[2], b[2])
    return x, y, yaw, where(first, a[3], b[3]), where(first, a[4], b[4]), where(first, a[5], b[5])


def fly_layer(world: World, state: State, command: Command, share: float) -> State:
    """The next state, with its speed and guidance as they were."""
    model = world.model[0]
    seconds = where(state[LAYER] > 0.0, model.substep, model.first_substep)
    progress = _Progress(state[:6], state[CLEARANCE], state[:6], 0.0, False)
    # SUBSTEPS times, written out: LLVM vectorises only a loop that has no loop inside it.
    progress = _substep(world, progress, command, share, seconds)
    progress = _substep(world, progress, command, share, seconds)
    _, clearance, motion, cost, crashed = _substep(world, progress, command, share, seconds)
    left = way_left(world, motion)
    earned = (state[WAY_LEFT] - left) * (1.0 / (model.max_speed * model.substep * _SUBSTEPS)) - cost
    ending = clearance, left, earned, where(crashed, 1.0, 0.0)
    return (*motion, state[SPEED], state[LAYER] + 1.0, state[GUIDED], *ending)


def step(state: State, action: int, noise: Any, world: World) -> State:
    model = world.model[0]
    command = command_for(model, state, action)
    after = fly_layer(world, state, command, thrust_share(state, noise[0]))
    speed = where(command.is_fixed, cruising_speed(model, after[:6]), command.speed)
    # A change of gear leaves the guide for good; a different push is a variation on it.
    on_guide = command.is_fixed | (action == model.guide[layer_of(state)])
    return (*after[:6], speed, after[LAYER], where(on_guide, state[GUIDED], 0.0), *after[9:])


def reward(state: State, world: World) -> float:
    return state[REWARD]


def terminal(state: State, world: World) -> bool:
    return state[CRASHED] > 0.0


def rollout(state: State, draw: float, world: World) -> Any:
    """Tails vary the last plan, so that each search refines the one before."""
    guide = world.model[0].guide[layer_of(state)]
    usual = where(state[GUIDED] > 0.0, guide, np.int32(FOLLOW))
    return where(draw < _VARIATION, np.int32(min(draw * _ACTIONS_PER_DRAW, _LAST_ACTION)), usual)


def layer_of(state: State) -> np.uint32:
    return np.uint32(np.int32(state[LAYER]))


def root_state(world: World, motion: Motion, speed: float) -> State:
    clearance = clearance_of(world, motion)
    return (*motion, speed, 0.0, 1.0, clearance, way_left(world, motion), 0.0, 0.0)


def navigation_problem(world: World) -> Problem:
    return Problem(
        step=for_vehicle(step, world.model[0]),
        reward=reward,
        n_actions=N_ACTIONS,
        state_dim=CRASHED + 1,
        n_noise=1,
        params=world,
        terminal=terminal,
        rollout=rollout,
        discount=DISCOUNT,
    )

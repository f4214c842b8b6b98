"""The navigation MDP. A reward of one is a layer's travel at full speed.

A state is a motion, then the speed at which the base policy goes on from it, its layer, whether
its tail still follows the last plan, the reward of the step that led to it, and whether that step
crashed.
"""

from typing import Any

import numpy as np

from array_mcts_ros.planning.model import PUSHES, World, clearance_at, cost_at, swept_clearance
from array_mcts_ros.planning.policy import Pair, along_axis, drive, face_goal, follow, length, slide
from array_mcts_ros.planning.tuning import SUBSTEPS
from array_mcts_ros.search import Problem
from array_mcts_ros.vehicle.dynamics import (
    Motion,
    Wrench,
    damping,
    heading_over,
    integrate,
    to_body,
)

State = Any
SPEED, LAYER, GUIDED, REWARD, CRASHED = range(6, 11)

# The first actions are the base policy, each leaving its speed to the tail. REPEAT is the
# last plan's wrench for this layer, and the pushes come from the thruster layout.
FOLLOW, STEADY, FASTER, FASTEST, SLOWEST, REPEAT, FIRST_PUSH = range(7)
N_ACTIONS = FIRST_PUSH + PUSHES

OUTCOMES = 3  # of a chance node: thrust as modelled, weaker or stronger
_ODD_CHANCE = 0.1  # of each of the others
NOMINAL = 0.5  # a draw that gives the first
OUTCOME_DRAWS = ((0.0, _ODD_CHANCE), (0.999, _ODD_CHANCE), (NOMINAL, 1 - 2 * _ODD_CHANCE))
_THRUST_ERROR = 0.04
_NOISY_LAYERS = 2  # later errors are corrected by later plans

_VARIATION = 0.1  # the chance of a random action in a tail
_ACTIONS_PER_DRAW = N_ACTIONS / _VARIATION
_SUBSTEPS = float(SUBSTEPS)  # an int would widen float32 arithmetic

DISCOUNT = 0.85
EXPLORATION = 2.0
_CRASH_COST = 1.0
_CLOSE_COST = 1.0  # for a layer spent at the margin
_HARD_BRAKING = 1.12  # times the base policy's, which keeps some thrust in reserve
_CAUTION = 0.03  # of the stopping time: the clearance that it wants grows by this much travel


def speed_for(model: Any, motion: Motion, speed: float, action: int) -> float:
    """The base policy's speed during `action`."""
    if action == STEADY:
        speed = cruising_speed(model, motion)
    elif action == FASTER:
        speed = length(motion[3], motion[4]) + 2.0 * model.accel * model.substep * _SUBSTEPS
    elif action == FASTEST:
        speed = model.max_speed
    elif action == SLOWEST:
        speed = model.crawl
    return min(speed, model.max_speed)


def cruising_speed(model: Any, motion: Motion) -> float:
    return max(length(motion[3], motion[4]), model.crawl)


def fixed_wrench(model: Any, state: State, action: int) -> Wrench:
    """The wrench of REPEAT or a push. On the last plan, a push is a nudge to that plan's wrench."""
    layer, guided = np.int64(state[LAYER]), state[GUIDED]
    push = max(action - FIRST_PUSH, 0)
    size = 0.0 if action < FIRST_PUSH else model.nudge if guided > 0.0 else 1.0
    fx = guided * model.guide_wrenches[layer, 0] + size * model.pushes[push, 0]
    fy = guided * model.guide_wrenches[layer, 1] + size * model.pushes[push, 1]
    torque = guided * model.guide_wrenches[layer, 2] + size * model.pushes[push, 2]
    if model.can_slide:
        return slide(model, (fx, fy), torque, 1.0)
    return drive(model, along_axis(model, (fx, fy)), torque, 1.0)


def control(
    world: World, motion: Motion, heading: Pair, clearance: float, speed: float, fixed: Any
) -> Wrench:
    """`fixed` is (whether to use it, a wrench). Otherwise, or if too fast, it follows the route."""
    model = world.model[0]
    if fixed[0]:
        fx, fy, torque = fixed[1]
        surge, sway = to_body(heading, motion[3], motion[4])
        reach = max(model.substep, model.period) / model.mass
        surge += reach * (fx - damping(model, 0, surge) * surge)
        sway += reach * (fy - damping(model, 1, sway) * sway)
        if surge * surge + sway * sway <= model.max_speed * model.max_speed:
            return fx, fy, face_goal(model, motion) if model.can_slide else torque
    return follow(world, motion, heading, clearance, speed, 1.0)


def thrust_share(draw: float) -> float:
    if draw < _ODD_CHANCE:
        return 1.0 - _THRUST_ERROR
    return 1.0 + _THRUST_ERROR if draw >= 1.0 - _ODD_CHANCE else 1.0


def running_cost(model: Any, motion: Motion, wrench: Wrench, clearance: float) -> float:
    """Seconds charged for each second near an obstacle or under thrust."""
    speed = length(motion[3], motion[4])
    wanted = model.margin + _CAUTION * speed * (0.5 * speed / model.accel + 1.0 / model.speed_gain)
    closeness = max(1.0 - (clearance - model.floor) / wanted, 0.0)
    fuel = length(wrench[0], wrench[1]) / model.full_force
    return model.patience * (_CLOSE_COST * closeness * closeness + model.fuel_weight * fuel)


def crash_cost(model: Any, motion: Motion) -> float:
    """It also forfeits a horizon's fuel, or crashing would be a way to save that."""
    violence = 0.5 + length(motion[3], motion[4]) / model.max_speed
    return _CRASH_COST * violence + model.fuel_weight / (1.0 - DISCOUNT)


def way_left(world: World, motion: Motion) -> float:
    """The cost-to-go, and the way out and back if it is too fast to stop at the goal.

    Charged only as it happened, an overshoot would be discounted until it seemed worth making.
    """
    model, cost = world.model[0], cost_at(world, motion[0], motion[1])
    braking = _HARD_BRAKING * model.brake * model.gain[0]
    stop = 0.5 * (motion[3] * motion[3] + motion[4] * motion[4]) / braking
    return cost + 2.0 * max(stop - cost, 0.0)


def step(state: State, action: int, noise: Any, world: World) -> State:
    model = world.model[0]
    motion, layer = state[:6], np.int64(state[LAYER])
    speed = speed_for(model, motion, state[SPEED], action)
    substep = model.substep if layer else model.first_substep
    span = substep / model.substep  # of a full layer
    share = thrust_share(noise[0]) if layer < _NOISY_LAYERS else 1.0
    clearance = clearance_at(world, motion[0], motion[1])
    fixed = action >= REPEAT, fixed_wrench(model, state, action)
    spent = crashed = 0.0
    for _ in range(SUBSTEPS):
        heading = heading_over(motion, substep)
        fx, fy, torque = control(world, motion, heading, clearance, speed, fixed)
        after = integrate(model, motion, heading, (share * fx, share * fy, torque), substep)
        clearance_after = clearance_at(world, after[0], after[1])
        least = swept_clearance(model, motion, after, min(clearance, clearance_after))
        if least < model.floor:
            spent += crash_cost(model, after)
            crashed = 1.0
            break
        motion, clearance = after, clearance_after
        spent += running_cost(model, motion, (fx, fy, torque), least) * span / _SUBSTEPS
    if action >= REPEAT:
        speed = cruising_speed(model, motion)
    progress = way_left(world, state[:6]) - way_left(world, motion)
    earned = progress / (model.max_speed * model.substep * _SUBSTEPS) - spent
    # A change of gear leaves the guide for good; a different push is a variation on it.
    guided = state[GUIDED] if action >= REPEAT or action == model.guide[layer] else 0.0
    return (*motion, speed, state[LAYER] + 1.0, guided, earned, crashed)


def reward(state: State, world: World) -> float:
    return state[REWARD]


def terminal(state: State, world: World) -> bool:
    return state[CRASHED] > 0.0


def rollout(state: State, draw: float, world: World) -> int:
    """Tails vary the last plan, so that each search refines the one before."""
    if draw < _VARIATION:
        return min(int(draw * _ACTIONS_PER_DRAW), N_ACTIONS - 1)
    return world.model[0].guide[np.int64(state[LAYER])] if state[GUIDED] > 0.0 else FOLLOW


def root_state(motion: Motion, speed: float) -> State:
    return (*motion, speed, 0.0, 1.0, 0.0, 0.0)


def navigation_problem(world: World) -> Problem:
    return Problem(
        step=step,
        reward=reward,
        n_actions=N_ACTIONS,
        state_dim=CRASHED + 1,
        n_noise=1,
        params=world,
        terminal=terminal,
        rollout=rollout,
        discount=DISCOUNT,
    )

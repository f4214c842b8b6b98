"""The planner's MDP. It has no branch or loop, so that it runs in vector lanes.

A state is a motion; the gear, which `actions` explains; its layer; whether its tail still follows
the last plan; its clearance and way left; the reward of the step that led to it; and whether that
step crashed. A reward of one is a layer's travel at full speed.
"""

from typing import Any, NamedTuple

from array_mcts_ros.compile.arithmetic import Pair, heading_over, to_body, where
from array_mcts_ros.compile.jit import cpu_form
from array_mcts_ros.planning import actions
from array_mcts_ros.planning.actions import GEAR, GUIDED, LAYER, Command, State
from array_mcts_ros.planning.costs.closeness import closeness
from array_mcts_ros.planning.costs.crash import crash
from array_mcts_ros.planning.costs.fuel import fuel
from array_mcts_ros.planning.costs.rules import PROBES, SEARCH_REACH, probed, rules
from array_mcts_ros.planning.costs.step import Step
from array_mcts_ros.planning.costs.straying import straying
from array_mcts_ros.planning.costs.terms import FAULT, breach_of, own_costs
from array_mcts_ros.planning.costs.to_go import way_left
from array_mcts_ros.planning.costs.traffic import traffic
from array_mcts_ros.planning.policies import interface as kind
from array_mcts_ros.planning.policies.following import follow
from array_mcts_ros.planning.policies.tracking import drag_at
from array_mcts_ros.planning.settings import DISCOUNT, SUBSTEPS, Tuning
from array_mcts_ros.planning.specialising import Swaps, specialised
from array_mcts_ros.planning.world import (
    ACTIONS,
    Model,
    World,
    clearance_of,
    model_of,
    swept_clearance,
)
from array_mcts_ros.search import Problem
from array_mcts_ros.vehicle.dynamics import Motion, Wrench, integrate

CLEARANCE, WAY_LEFT, REWARD, CRASHED = range(GUIDED + 1, GUIDED + 5)

OUTCOMES = 3  # of a chance node: thrust as modelled, weaker or stronger
_ODD_CHANCE = 0.1  # of each of the others
NOMINAL = 0.5  # a draw that gives the first
OUTCOME_DRAWS = ((0.0, _ODD_CHANCE), (0.999, _ODD_CHANCE), (NOMINAL, 1 - 2 * _ODD_CHANCE))
_THRUST_ERROR = 0.04
_NOISY_LAYERS = 2.0  # later errors are corrected by later plans
_SUBSTEPS = float(SUBSTEPS)  # an int would widen float32 arithmetic

EXPLORATION = 0.3  # low, so that visits go to refining the best lines


class _Progress(NamedTuple):
    """How far a layer has been flown. A crash stops `safe` and `cost`, but not the rest."""

    motion: Motion
    clearance: float
    time: float
    safe: Motion
    cost: float
    crashed: bool


def control(
    world: World, motion: Motion, heading: Pair, clearance: float, command: Command, t: float
) -> Wrench:
    """The command's fixed wrench, unless that would pass the speed limit; or the base policy's."""
    model = model_of(world)
    (fx, fy, torque), most = command.wrench, model.limits.max_speed
    surge, sway = velocity_after(model, motion, heading, (fx, fy))
    fixed = command.is_fixed & (surge * surge + sway * sway <= most * most)
    base = follow(world, motion, heading, clearance, command.course, 1.0, t)
    torque = kind.fixed_torque(model, motion, heading, torque, base[2])
    return where(fixed, fx, base[0]), where(fixed, fy, base[1]), where(fixed, torque, base[2])


def velocity_after(model: Model, motion: Motion, heading: Pair, force: Pair) -> Pair:
    """In the body frame, once `force` has acted until it can next be changed."""
    surge, sway = to_body(heading, motion[3], motion[4])
    body, seconds = model.body, max(model.limits.substep, model.limits.period)
    drag = drag_at(body, heading, (surge, sway))
    return (
        surge + (seconds / body.mass) * (force[0] - drag[0]),
        sway + (seconds / body.sway_mass) * (force[1] - drag[1]),
    )


def _substep(
    world: World, progress: _Progress, command: Command, share: float, seconds: float, probe: Any
) -> _Progress:
    scene = world.scene[0]
    model, (motion, clearance, t, safe, cost, crashed) = scene.model, progress
    heading = heading_over(motion, seconds)
    (fx, fy, torque), t = control(world, motion, heading, clearance, command, t), t + seconds
    after = integrate(model.body, motion, heading, (share * fx, share * fy, torque), seconds)
    clearance_after = clearance_of(world, after)
    least = swept_clearance(model, motion, after, min(clearance, clearance_after))
    step = Step(scene, motion, seconds, (fx, fy, torque), least)
    own, breach = own_costs(world.inputs, after, t), breach_of(world.inputs, after, t)
    beside, then = probed(model.limits, after, t, probe, SEARCH_REACH)
    near = breach_of(world.inputs, beside, then)
    running = scene.actions.patience * (closeness(after, t, step) + fuel(after, t, step) + own)
    penalty = rules(scene.bounds, breach, near)
    running += penalty + straying(after, t, step)
    part = seconds * (1.0 / (model.limits.substep * _SUBSTEPS))  # of a full layer
    hits = (least < scene.bounds.floor) | ((breach > 0.0) & (scene.bounds.breach == 0.0))
    fault = max(own, max(breach, near))
    faulty = fault > 0.5 * FAULT
    charge = where(faulty, -fault, where(hits, crash(world, after, own + penalty), part * running))
    cost += where(crashed, 0.0, charge)
    crashed |= hits | faulty
    return _Progress(after, clearance_after, t, _either(crashed, safe, after), cost, crashed)


def _written_out(
    world: World, progress: _Progress, command: Command, share: float, seconds: float
) -> _Progress:
    """LLVM vectorises only a loop that has no loop inside it."""
    progress = _substep(world, progress, command, share, seconds, PROBES[0])
    progress = _substep(world, progress, command, share, seconds, PROBES[1])
    return _substep(world, progress, command, share, seconds, PROBES[2])


@cpu_form(_written_out)
def _substeps(
    world: World, progress: _Progress, command: Command, share: float, seconds: float
) -> _Progress:
    """A GPU has few registers, so this is a loop, and goes on from `safe` after a crash."""
    for probe in PROBES:
        _, clearance, t, safe, cost, crashed = _substep(
            world, progress, command, share, seconds, probe
        )
        progress = _Progress(safe, clearance, t, safe, cost, crashed)
    return progress


def _either(first: bool, a: Motion, b: Motion) -> Motion:
    x, y, yaw = where(first, a[0], b[0]), where(first, a[1], b[1]), where(first, a[2], b[2])
    return x, y, yaw, where(first, a[3], b[3]), where(first, a[4], b[4]), where(first, a[5], b[5])


def time_of(world: World, layer: float) -> float:
    """At which that layer begins."""
    first, usual = world.scene[0].actions.first_substep, model_of(world).limits.substep
    return where(layer > 0.0, _SUBSTEPS * (first + (layer - 1.0) * usual), 0.0)


def fly_layer(world: World, state: State, command: Command, share: float) -> State:
    """The next state, with its gear and guidance as they were. `share` of the force acts."""
    scene, start = world.scene[0], state[:6]
    limits = scene.model.limits
    seconds = where(state[LAYER] > 0.0, limits.substep, scene.actions.first_substep)
    progress = _Progress(start, state[CLEARANCE], time_of(world, state[LAYER]), start, 0.0, False)
    progress = _substeps(world, progress, command, share, seconds)
    _, clearance, t, motion, cost, crashed = progress
    if world.among_traffic:
        layer = Step(scene, start, _SUBSTEPS * seconds, command.wrench, clearance)
        cost += seconds * (1.0 / limits.substep) * traffic(motion, t, layer)
    left = way_left(world, motion)
    earned = (state[WAY_LEFT] - left) * (1.0 / (limits.max_speed * limits.substep * _SUBSTEPS))
    ending = clearance, left, earned - cost, where(crashed, 1.0, 0.0)
    return (*motion, state[GEAR], state[LAYER] + 1.0, state[GUIDED], *ending)


def outcome(state: State, action: int, noise: Any, world: World) -> float:
    """-1 for weaker thrust, 1 for stronger, or else 0."""
    sign = where(noise[0] < _ODD_CHANCE, -1.0, where(noise[0] >= 1.0 - _ODD_CHANCE, 1.0, 0.0))
    return where((state[LAYER] < _NOISY_LAYERS) & (not actions.are_dodges(world)), sign, 0.0)


def step(state: State, action: int, noise: Any, world: World) -> State:
    command = actions.command_for(world, state, action)
    after = fly_layer(
        world, state, command, 1.0 + _THRUST_ERROR * outcome(state, action, noise, world)
    )
    gear, guided = actions.memory_after(world, state, action, command, after[:6])
    return (*after[:6], gear, after[LAYER], guided, *after[CLEARANCE:])


def reward(state: State, world: World) -> float:
    return state[REWARD]


def terminal(state: State, world: World) -> bool:
    return state[CRASHED] > 0.0


def root_state(world: World, motion: Motion, gear: float) -> State:
    clearance = clearance_of(world, motion)
    return (*motion, gear, 0.0, 1.0, clearance, way_left(world, motion), 0.0, 0.0)


def problem_for(world: World, tuning: Tuning, swaps: Swaps) -> Problem:
    return Problem(
        step=specialised(step, tuning, swaps),
        reward=reward,
        n_actions=ACTIONS,
        state_dim=CRASHED + 1,
        n_noise=1,
        params=world,
        terminal=terminal,
        rollout=actions.tail_action,
        outcome=specialised(outcome, tuning),
        discount=DISCOUNT,
    )

"""MPPI's kernel, for a vehicle that slides. Its samples fly the planner's model, in its lanes."""

import functools
import math

import numpy as np

from array_mcts_ros.compile.arithmetic import TINY, heading_over, length, wrap
from array_mcts_ros.compile.jit import compile_for_cpu, outlined, rebound
from array_mcts_ros.compile.vector import in_lanes, padded
from array_mcts_ros.planning import mdp
from array_mcts_ros.planning.actions import Command
from array_mcts_ros.planning.optimiser import SHAPES
from array_mcts_ros.planning.policies import interface, sliding
from array_mcts_ros.planning.policies.following import Course
from array_mcts_ros.planning.policies.tracking import rate_through, turn
from array_mcts_ros.planning.settings import DEPTH, DISCOUNT
from array_mcts_ros.planning.world import model_of
from array_mcts_ros.search import draws

BATCH = padded(SHAPES["cpu"].wave)  # samples in one update; it makes as many as the budget allows
_STATE = mdp.CRASHED + 1
_BYTE_SUM = 510.0, 1 / 147.8  # the mean of four random bytes' sum, and one over its deviation


def empty_samples():
    fields = [("state", (_STATE,)), ("force", (2,)), ("total", ()), ("forces", (DEPTH, 2))]
    kind = np.dtype([(name, np.float32, (*shape, BATCH)) for name, shape in fields], align=True)
    return np.zeros(1, np.dtype((np.record, kind)))


@functools.cache
def kernel(swaps=()):
    """`swaps` may stand in for `limited`, `fly_sample`, `first_wrench` and `mdp.control`."""
    substitutes = {interface: sliding, mdp.control: within_speed_limit, **dict(swaps)}
    return compile_for_cpu(rebound(update, substitutes), real=np.float32)


def within_speed_limit(world, motion, heading, clearance, command, t):
    """The sample's force, less whatever of it would pass the speed limit."""
    model, force = model_of(world), command.wrench[:2]
    surge, sway = mdp.velocity_after(model, motion, heading, force)
    excess = max(1.0 - model.limits.max_speed / (length(surge, sway) + TINY), 0.0)
    back = excess * model.body.mass / max(model.limits.substep, model.limits.period)
    rate = rate_through(model, motion, wrap(world.scene[0].reference.goal[2] - motion[2]))
    wrench = force[0] - back * surge, force[1] - back * sway, turn(model, motion, heading, rate)
    return sliding.deliverable(model, wrench)


def limited(model, x, y):
    return sliding.deliverable(model, (x, y, 0.0))[:2]


def pushing(x, y):
    return Command(Course(0.0, 1.0, 0.0, 0.0), True, (x, y, 0.0))


def fly_sample(world, state, x, y):
    return mdp.fly_layer(world, state, pushing(x, y), 1.0)


def first_wrench(world, start, x, y):
    heading = heading_over(start[:6], model_of(world).limits.period)
    return within_speed_limit(world, start[:6], heading, 0.0, pushing(x, y), 0.0)


def normal(bits):
    """Nearly normal, from 32 bits. An exact one would take MPPI out of the lanes."""
    pairs = np.uint32(bits & np.uint32(0xFF00FF)) + np.uint32((bits >> np.uint32(8)) & 0xFF00FF)
    total = np.int32((pairs & np.uint32(0xFFFF)) + (pairs >> np.uint32(16)))
    return (np.float32(total) - _BYTE_SUM[0]) * _BYTE_SUM[1]


def advance(lanes, lane, world, mean, spread, stream, weight):
    word = draws.step_word(stream, lane, 0)
    size = spread * np.float32(lane > 0)  # the mean itself is always a sample
    fx = mean[0] + size * normal(np.uint32(word))
    fy = mean[1] + size * normal(np.uint32(word >> np.uint64(32)))
    fx, fy = limited(model_of(world), fx, fy)
    lanes.force[0, lane], lanes.force[1, lane] = fx, fy
    column = lanes.state[:, lane]
    state = (*six(column, 0), *six(column, 6), column[mdp.CRASHED])
    after = fly_sample(world, state, fx, fy)
    lanes.total[lane] += weight * (1.0 - state[mdp.CRASHED]) * after[mdp.REWARD]
    column[0], column[1], column[2], column[3], column[4], column[5] = after[:6]
    column[mdp.CLEARANCE], column[mdp.WAY_LEFT] = after[mdp.CLEARANCE], after[mdp.WAY_LEFT]
    column[mdp.LAYER] = after[mdp.LAYER]
    column[mdp.CRASHED] = max(state[mdp.CRASHED], after[mdp.CRASHED])


def six(items, at):
    return items[at], items[at + 1], items[at + 2], items[at + 3], items[at + 4], items[at + 5]


@outlined
def advance_all(lanes, world, mean, spread, stream, weight):
    in_lanes(advance, lanes, BATCH, (world, mean, spread, stream, weight))


def update(samples, world, start, mean, spread, temperature, hold, seed):
    """Moves `mean` [layer, 2] to the weighted mean of new samples. Returns its first wrench.

    A sample's noise is drawn again every `hold` layers.
    """
    lanes, weight = samples[0], 1.0
    for lane in range(BATCH):
        lanes.total[lane] = 0.0
        for axis in range(_STATE):
            lanes.state[axis, lane] = start[axis]
    for layer in range(DEPTH):
        stream = draws.skip(seed, 0, layer // hold)
        advance_all(lanes, world, (mean[layer, 0], mean[layer, 1]), spread, stream, weight)
        weight *= DISCOUNT
        for axis in range(2):
            for lane in range(BATCH):
                lanes.forces[layer, axis, lane] = lanes.force[axis, lane]
    best, total = -math.inf, 0.0
    for lane in range(BATCH):
        best = max(best, lanes.total[lane])
    for lane in range(BATCH):
        lanes.total[lane] = math.exp((lanes.total[lane] - best) / temperature)
        total += lanes.total[lane]
    mean[:] = 0.0
    for lane in range(BATCH):
        share = lanes.total[lane] / total
        if share > TINY:
            for layer in range(DEPTH):
                mean[layer, 0] += share * lanes.forces[layer, 0, lane]
                mean[layer, 1] += share * lanes.forces[layer, 1, lane]
    return first_wrench(world, start, mean[0, 0], mean[0, 1])

"""MPPI's kernel. Its samples fly the tree's own `step`, in its vector lanes.

A sample is a velocity for each layer, along and across the way on, in speed limits. The tree's
actions are a few such velocities, so `step` reads the samples from the table of actions.
"""

import math

import numpy as np

from array_mcts_ros.compile.arithmetic import TINY, length
from array_mcts_ros.compile.intrinsics import monotonic_ns
from array_mcts_ros.compile.jit import compile_for_cpu, outlined
from array_mcts_ros.compile.vector import in_lanes, padded
from array_mcts_ros.planning.mpc.first_guess import ACTIONS, KEEP
from array_mcts_ros.planning.mpc.tree_search import SHAPES
from array_mcts_ros.planning.settings import DEPTH
from array_mcts_ros.search import draws, slots
from array_mcts_ros.search.binding import bind

BATCH = padded(SHAPES["cpu"].wave)  # samples in one update; it makes as many as the budget allows
FIRST = KEEP + 1  # the column of the first sample
NOISE = np.random.default_rng(0).standard_normal(1 << 14, np.float32)  # quicker than drawing it


def kernel_for(search):
    return compile_for_cpu(improve, bind(search.problem, search.layout), np.float32)


def empty_samples(search):
    fields = {"state": (search.problem.state_dim,), "total": (), "velocities": (DEPTH, 2)}
    parts = [(name, np.float32, (*shape, BATCH)) for name, shape in fields.items()]
    return np.zeros(1, np.dtype((np.record, np.dtype(parts, align=True))))


def empty_actions():
    return np.zeros((len(ACTIONS), FIRST + BATCH + 1), np.float32)


def write_action(actions, column, ahead, aside):
    """Returns the velocity, within the speed limit."""
    size = length(ahead, aside) + TINY
    cos, sin, share = ahead / size, aside / size, min(size, 1.0)
    actions[0, column], actions[1, column], actions[2, column] = cos, sin, share
    return share * cos, share * sin


def advance(lanes, lane, context):
    state = slots.read_state(lanes.state, lane)
    after = slots.as_state(slots.step(state, np.uint16(FIRST + np.int64(lane)), (), context))
    goes_on = 1.0 - np.float32(slots.terminal(state, context))
    lanes.total[lane] += goes_on * slots.reward(after, context)
    slots.write_state(lanes.state, lane, after if goes_on > 0.0 else state)


@outlined
def advance_all(lanes, context):
    in_lanes(advance, lanes, BATCH, (context,))


def fly_samples(lanes, context, start, mean, noise, sigma, hold, key):
    """A sample's noise is drawn again every `hold` layers. The first is the mean itself."""
    for lane in range(BATCH):
        lanes.total[lane] = 0.0
        slots.write_state(lanes.state, lane, start)
    for layer in range(DEPTH):
        first = draws.choose(draws.step_word(key, 0, layer // hold), len(noise) - 2 * BATCH)
        for lane in range(BATCH):
            spread = sigma if lane else 0.0
            ahead = mean[layer, 0] + spread * noise[first + lane]
            aside = mean[layer, 1] + spread * noise[first + BATCH + lane]
            velocity = write_action(context.actions, FIRST + lane, ahead, aside)
            lanes.velocities[layer, 0, lane], lanes.velocities[layer, 1, lane] = velocity
        advance_all(lanes, context)


def write_mean(lanes, temperature, mean):
    best = lanes.total.max()
    for lane in range(BATCH):
        lanes.total[lane] = math.exp((lanes.total[lane] - best) / temperature)
    total, mean[:] = lanes.total.sum(), 0.0
    for lane in range(BATCH):
        share = lanes.total[lane] / total
        if share > TINY:
            for layer in range(DEPTH):
                mean[layer, 0] += share * lanes.velocities[layer, 0, lane]
                mean[layer, 1] += share * lanes.velocities[layer, 1, lane]


def improve(samples, context, start, mean, noise, tuning, seed, count, nanoseconds):
    """Updates `mean` [layer, 2] for so many samples or so long. Leaves it in the first actions."""
    sigma, temperature, hold = tuning
    done, deadline = 0, monotonic_ns() + nanoseconds
    while done == 0 or (done < count and monotonic_ns() < deadline):
        key = draws.tree_key(seed, done)
        fly_samples(samples[0], context, slots.as_state(start), mean, noise, sigma, hold, key)
        write_mean(samples[0], temperature, mean)
        done += BATCH
    for layer in range(DEPTH):
        write_action(context.actions, FIRST + layer, mean[layer, 0], mean[layer, 1])

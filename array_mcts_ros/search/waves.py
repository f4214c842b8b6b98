"""One lane's part in a wave, in one source for every backend.

A wave is many simulations that go down one tree together, a layer at a time. Each is a lane. A
visit counts as soon as its action is chosen, so the lanes spread out, and the returns come back
when the wave is over (as in WU-UCT, Liu et al. 2020). Lanes at the same node must take their turns
in order. Those at different nodes share nothing, so they may go in any order, or all at once.
"""

import math
from typing import Any

import numpy as np

from array_mcts_ros.compile.jit import spliced
from array_mcts_ros.search import draws, slots
from array_mcts_ros.search.kernel import advance, clear_node, discount_of, keep_peak, link_outcome
from array_mcts_ros.search.layout import NO_NODE, NOT_FINITE, ROOT, Tree
from array_mcts_ros.search.legality import count_choices, is_stuck
from array_mcts_ros.search.players import for_mover
from array_mcts_ros.search.priors import choose_by_prior
from array_mcts_ros.search.selection import (
    choose_next,
    keeps_lead,
    least_tried,
    match_state,
    rollout_action,
)


def increment(counter: np.ndarray) -> int:
    """Adds one to a counter that all nodes share, and returns what it was. Atomic on a GPU."""
    counter[0] += 1
    return counter[0] - 1


def size_of(tree: Tree) -> int:
    """The lanes in the tree's next wave."""
    return min(slots.wave, tree.counters.quota[0] - tree.counters.simulations[0])


def start(tree: Tree, wave: Any, lane: int) -> None:
    for axis in range(slots.state_dim):
        wave.state[axis, lane] = tree.setup.state[axis, 0]
    wave.tail[lane], wave.weight[lane] = 0.0, 1.0
    wave.ended[lane] = wave.unsound[lane] = 0
    wave.lane[lane] = wave.slot[lane] = lane
    tree.layers[0].node[lane] = ROOT


@spliced
def stream_of(tree: Tree, layer: int) -> np.uint64:
    """The key from which the lanes of the tree's next wave take this layer's random bits."""
    return draws.skip(tree.counters.key[0], tree.counters.simulations[0], layer)


def draw(wave: Any, slot: Any, stream: np.uint64, params: Any) -> None:
    """The next step's action, unless a node chooses another."""
    word = draws.step_word(stream, wave.lane[slot], 0)
    action, sound = rollout_action(slots.read_state(wave.state, slot), word, params)
    wave.action[slot] = action
    wave.unsound[slot] |= np.uint32(not sound)


def choose(tree: Tree, wave: Any, lane: int, layer: int, stream: np.uint64) -> None:
    slot = wave.slot[lane]
    wave.action[slot] = take_turn(tree, lane, layer, stream, np.int64(wave.action[slot]))


def take_turn(tree: Tree, lane: int, layer: int, stream: np.uint64, first: Any) -> np.uint32:
    """A node takes `first`, then each action in turn until all have returns, then the best."""
    trail = tree.layers[layer]
    node = tree.nodes[trail.node[lane]]
    total, action = node.total[0], np.uint32(node.best[0])
    if slots.has_prior and total > 0:
        action = np.uint32(choose_by_prior(tree, node))
    elif action < slots.n_actions:
        if not keeps_lead(tree, node, action, tree.exploration[total]):
            choose_next(tree, node, tree.exploration[total])
            action = np.uint32(node.best[0])
    elif total == 0:
        action = np.uint32(first)
    else:
        action = np.uint32(least_tried(node, 0, draws.step_word(stream, lane, 0)))
    node.total[0] = total + 1
    node.visits[action, 0] = trail.turn[lane] = node.visits[action, 0] + 1
    trail.action[lane] = action
    return action


def step(wave: Any, slot: Any, stream: np.uint64, discount: float, params: Any) -> None:
    """The user's model. It touches no node, so that a CPU can run it in vector lanes."""
    state = slots.read_state(wave.state, slot)
    action = np.uint16(wave.action[slot])  # so that the model's arithmetic on it stays narrow
    outcome, gain = advance(state, action, draws.step_word(stream, wave.lane[slot], 0), params)
    slots.write_state(wave.state, slot, outcome)
    wave.tail[slot] += wave.weight[slot] * gain
    wave.weight[slot] *= discount
    wave.ended[slot] = np.uint32(bool(slots.terminal(outcome, params)))


def end_if_stuck(wave: Any, slot: Any, params: Any) -> None:
    if not wave.ended[slot] and is_stuck(slots.read_state(wave.state, slot), params):
        wave.ended[slot] = 1


def room_in(tree: Tree) -> int:
    """Lanes below this may add a node in the next layer, in whatever order they come."""
    return len(tree.nodes) - ROOT - tree.counters.nodes[0]


def descend(tree: Tree, wave: Any, lane: int, layer: int, room: int, params: Any) -> np.uint32:
    """The node from which the lane takes its next step. NO_NODE if it leaves the tree."""
    trail, slot = tree.layers[layer], wave.slot[lane]
    trail.gain[lane] = wave.tail[slot]
    wave.tail[slot], wave.weight[slot] = 0.0, 1.0
    if wave.ended[slot] or layer + 1 == len(tree.layers):
        return np.uint32(NO_NODE)
    node, action = tree.nodes[trail.node[lane]], trail.action[lane]
    outcome = slots.read_state(wave.state, slot)
    match, last, count = match_state(tree, node.child[action, 0], outcome, trail.branching)
    if match != NO_NODE:
        return np.uint32(match)
    if count == trail.branching or lane >= room:
        increment(tree.counters.overflows)
        return np.uint32(NO_NODE)
    index = np.uint32(ROOT + increment(tree.counters.nodes))
    clear_node(tree, index, outcome, params)
    link_outcome(tree, node, action, last, index)
    return np.uint32(NO_NODE) if slots.deferred else index


def finish(tree: Tree, wave: Any, slot: Any, steps: int, params: Any) -> None:
    """The slot's simulation is over, at the horizon or before it."""
    lane, below = wave.lane[slot], wave.tail[slot]
    if not wave.ended[slot]:
        beyond = slots.leaf_value(slots.read_state(wave.state, slot), params)
        below += wave.weight[slot] * slots.real(beyond)
    wave.below[lane], tree.counters.length[lane] = below, steps


def back_up(tree: Tree, wave: Any, lane: int, layer: int) -> None:
    """Adds the lane's return to its node in this layer. The deeper layers come first."""
    trail = tree.layers[layer]
    node, action = tree.nodes[trail.node[lane]], trail.action[lane]
    below = wave.below[lane] = trail.gain[lane] + discount_of(tree) * wave.below[lane]
    surprise = for_mover(node, 0, below) - node.value[action, 0]
    node.value[action, 0] += surprise / slots.real(trail.turn[lane])
    best = node.best[0]
    node.rival[0] = node.rival[0] if action == best else np.float32(math.inf)
    expanded = (best == slots.n_actions) & (node.total[0] >= count_choices(node, 0))
    node.best[0] = action if expanded else best


def conclude(tree: Tree, wave: Any, count: int) -> bool:
    """Counts a wave of `count` lanes. Returns whether the tree wants another."""
    counters = tree.counters
    for lane in range(count):
        keep_peak(tree, lane, wave.below[lane])
        if wave.unsound[lane]:
            counters.fault[0], counters.quota[0] = slots.unsound_fault, 0
        if not math.isfinite(wave.below[lane]):
            counters.fault[0], counters.quota[0] = NOT_FINITE, 0
    counters.simulations[0] += count
    return counters.simulations[0] < counters.quota[0]

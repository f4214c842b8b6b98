"""The search itself: the paper's Algorithm 4, in one source for every backend.

With deferred tails, an action tried once has no child. It keeps the number of that simulation,
and its value is that simulation's return. If it is ever tried again, that step is replayed to
make the child that the paper would have made at once.
"""

import math
from typing import Any

import numpy as np

from array_mcts_ros.compile.jit import spliced
from array_mcts_ros.search import draws, slots
from array_mcts_ros.search.layout import (
    NO_FAULT,
    NO_NODE,
    NONE_LEGAL,
    NOT_FINITE,
    ROOT,
    TERMINAL,
    Tree,
)
from array_mcts_ros.search.legality import bar_illegal, count_choices, is_stuck
from array_mcts_ros.search.players import for_mover, store_mover
from array_mcts_ros.search.priors import store_shares
from array_mcts_ros.search.selection import (
    choose_next,
    first_action,
    keeps_lead,
    match_state,
    move_to_front,
    select_action,
)
from array_mcts_ros.search.slots import State


def plant(tree: Tree, number: int, params: Any) -> None:
    """Empties the tree. Records are cleared as they are handed out, so this is O(depth)."""
    counters, setup, column = tree.counters, tree.setup, tree.column
    counters.key[column] = draws.tree_key(setup.seed, number)
    # The trees are dealt a wave each, in turn.
    rounds = setup.simulations // (setup.trees * slots.wave)
    left = setup.simulations - (rounds * setup.trees + number) * slots.wave
    counters.quota[column] = rounds * slots.wave + min(max(left, 0), slots.wave)
    counters.simulations[column] = counters.overflows[column] = 0
    counters.nodes[column] = 1
    counters.fault[column] = NO_FAULT
    counters.taken[column] = max(setup.page, ROOT + 1)
    for action in range(slots.n_actions):
        counters.peak[action, column] = -math.inf
    for layer in range(len(tree.layers)):
        tree.layers[layer].free[column] = NO_NODE
    state = slots.read_state(setup.state, 0)
    clear_node(tree, np.uint32(ROOT), state, params)
    if is_stuck(state, params):
        counters.fault[column] = NONE_LEGAL
    if slots.terminal(state, params):
        counters.fault[column] = TERMINAL
    if counters.fault[column] != NO_FAULT:
        counters.quota[column] = 0
    counters.mover[column] = np.int64(for_mover(tree.nodes[ROOT], column, slots.real(1.0)) < 0.0)


@spliced  # or the model inlined in it is optimised once more, which takes seconds
def grow(tree: Tree, count: int, params: Any) -> bool:
    """Runs up to `count` more simulations. Returns whether the tree wants any more."""
    counters, column = tree.counters, tree.column
    first = counters.simulations[column]
    for simulation in range(first, min(first + count, counters.quota[column])):
        steps, below = descend(tree, simulation, params)
        total = back_up(tree, steps, below)
        keep_peak(tree, column, total)
        counters.simulations[column] = simulation + 1
        if not math.isfinite(total):
            counters.fault[column] = NOT_FINITE
        if counters.fault[column] != NO_FAULT:
            counters.quota[column] = 0
            break
    return counters.simulations[column] < counters.quota[column]


@spliced
def descend(tree: Tree, simulation: int, params: Any) -> tuple[int, float]:
    """Simulates down the tree: (steps taken inside it, the return after the last of them)."""
    column = tree.column
    index = np.uint32(ROOT)
    state = slots.read_state(tree.setup.state, 0)
    layer: Any = np.int64(0)  # for a literal 0, numba would compile each callee a second time
    while True:
        node = tree.nodes[index]
        word = draws.step_word(tree.counters.key[column], simulation, layer)
        action = np.uint32(select_action(tree, node, state, word, params))
        if slots.deferred and node.child[action, column] < 0:
            replay(tree, node, action, state, layer, params)
        outcome, gain = advance(state, action, word, params)
        trail = tree.layers[layer]
        trail.node[column], trail.action[column], trail.gain[column] = index, action, gain
        if slots.terminal(outcome, params) or is_stuck(outcome, params):
            tree.counters.length[column] = layer + 1
            return layer + 1, slots.real(0.0)
        if layer + 1 == len(tree.layers):
            break
        if slots.deferred and node.visits[action, column] == 0:
            node.child[action, column] = -1 - simulation
            break
        index = select_state(tree, node, action, outcome, layer, params)
        if index == NO_NODE:
            tree.counters.overflows[column] += 1
            break
        state = outcome
        layer += 1
    return layer + 1, run_tail(tree, outcome, simulation, layer + 1, params)


def advance(state: State, action: Any, word: np.uint64, params: Any) -> tuple[State, float]:
    """One step of the model: (the next state, what the step earned)."""
    action = np.int64(action)
    outcome = slots.as_state(slots.step(state, action, slots.noise_from(word), params))
    reward = slots.real(slots.reward(outcome, params))
    return outcome, reward - slots.real(slots.action_cost(state, action, params))


def discount_of(tree: Tree) -> float:
    """A constant 1 where it can be, so that multiplying by it is compiled away."""
    return tree.setup.discount if slots.discounted else slots.real(1.0)


def run_tail(tree: Tree, state: State, simulation: Any, first_layer: int, params: Any) -> float:
    """The return of a simulation from `state` to the horizon, touching no node."""
    key = tree.counters.key[tree.column]
    total, weight = slots.real(0.0), slots.real(1.0)
    for layer in range(first_layer, len(tree.layers)):
        word = draws.step_word(key, simulation, layer)
        action = first_action(tree, state, word, params)
        tree.layers[np.uint32(layer)].action[tree.column] = action
        state, gain = advance(state, action, word, params)
        total += weight * gain
        weight *= discount_of(tree)
        if slots.terminal(state, params) or is_stuck(state, params):
            tree.counters.length[tree.column] = layer + 1
            return total
    tree.counters.length[tree.column] = len(tree.layers)
    return total + weight * slots.real(slots.leaf_value(state, params))


def select_state(
    tree: Tree, node: Any, action: Any, outcome: State, layer: int, params: Any
) -> np.uint32:
    """The node of `outcome`, added if it is new. NO_NODE if there is no room for it."""
    first = node.child[action, tree.column]
    if slots.deferred and first < 0:  # the arena had no room for the replay
        return np.uint32(NO_NODE)
    branching = tree.layers[layer].branching
    match, last, count = match_state(tree, first, outcome, branching)
    visits = tree.nodes[match].total[tree.column]
    if slots.deferred and visits > tree.nodes[np.uint32(first)].total[tree.column]:
        move_to_front(tree, node, action, match)  # `match_state` leaves at the first match
    if match != NO_NODE or count == branching:
        return match
    index = add_node(tree, layer + 1, outcome, params)
    link_outcome(tree, node, action, last, index)
    return index


def link_outcome(tree: Tree, node: Any, action: Any, last: Any, index: Any) -> None:
    """Puts a new node after the `last` outcome of an action."""
    if last == NO_NODE:
        node.child[action, tree.column] = index
    else:
        tree.nodes[last].sibling[tree.column] = index


@spliced
def replay(tree: Tree, node: Any, action: Any, state: State, layer: int, params: Any) -> None:
    """Turns the first step of a deferred tail into a node, whose own tail stays deferred."""
    column, key = tree.column, tree.counters.key[tree.column]
    link = node.child[action, column]
    simulation = -1 - np.int64(link)
    outcome, gain = advance(state, action, draws.step_word(key, simulation, layer), params)
    if slots.terminal(outcome, params) or is_stuck(outcome, params):
        node.child[action, column] = NO_NODE
        return
    index = add_node(tree, layer + 1, outcome, params)
    if index == NO_NODE:
        return
    node.child[action, column] = index
    if slots.steep_discount:  # dividing by it, layer after layer, would amplify rounding
        below = run_tail(tree, outcome, simulation, layer + 1, params)
    else:
        below = (for_mover(node, column, node.value[action, column]) - gain) / discount_of(tree)
    child = tree.nodes[index]
    taken = first_action(tree, outcome, draws.step_word(key, simulation, layer + 1), params)
    child.total[column] = child.visits[taken, column] = 1
    child.value[taken, column], child.best[column] = for_mover(child, column, below), taken
    child.child[taken, column] = link if layer + 2 < len(tree.layers) else NO_NODE


def add_node(tree: Tree, layer: int, state: State, params: Any) -> np.uint32:
    """A new node at the end of its layer. NO_NODE if the arena is full."""
    counters, column, page = tree.counters, tree.column, tree.setup.page
    index = np.int64(tree.layers[layer].free[column])
    if index & (page - 1) == 0:
        index = counters.taken[column]
        if index + page > len(tree.nodes):
            return np.uint32(NO_NODE)
        counters.taken[column] = index + page
    tree.layers[layer].free[column] = index + 1
    counters.nodes[column] += 1
    clear_node(tree, np.uint32(index), state, params)
    return np.uint32(index)


def clear_node(tree: Tree, index: Any, state: State, params: Any) -> None:
    node, column = tree.nodes[index], tree.column
    for axis in range(slots.state_dim):
        node.state[axis, column] = state[axis]
    node.total[column], node.best[column] = 0, slots.n_actions
    node.sibling[column] = NO_NODE
    node.rival[column] = math.inf
    for action in range(slots.n_actions):
        node.child[action, column] = NO_NODE
        node.visits[action, column] = 0
        node.value[action, column] = 0.0
    bar_illegal(node, column, state, params)
    store_shares(tree, node, state, params)
    store_mover(tree, node, state, params)


def back_up(tree: Tree, steps: int, below: float) -> float:
    """Adds the simulation to each node it passed, and returns its return.

    A node's next action is chosen here and not on the next way down: the layers' choices then
    do not wait for one another.
    """
    column = tree.column
    for layer in range(steps - 1, -1, -1):
        trail = tree.layers[np.uint32(layer)]
        node, action = tree.nodes[trail.node[column]], trail.action[column]
        below = trail.gain[column] + discount_of(tree) * below
        visits, total = (
            np.uint32(node.visits[action, column] + 1),
            np.uint32(node.total[column] + 1),
        )
        node.visits[action, column], node.total[column] = visits, total
        surprise = for_mover(node, column, below) - node.value[action, column]
        node.value[action, column] += surprise / slots.real(visits)
        if slots.has_prior:
            continue
        exploration = tree.exploration[total]
        if not slots.deferred or (
            total >= count_choices(node, column) and not keeps_lead(tree, node, action, exploration)
        ):
            choose_next(tree, node, exploration)
    return below


def keep_peak(tree: Tree, lane: int, total: float) -> None:
    """Remembers a simulation's actions if it is the best yet after its root action."""
    column, first = tree.column, tree.layers[0].action[lane]
    total = for_mover(tree.nodes[ROOT], column, total)
    if total > tree.counters.peak[first, column]:
        tree.counters.peak[first, column] = total
        for layer in range(len(tree.layers)):
            trail = tree.layers[layer]
            trail.line[first, column] = (
                trail.action[lane] if layer < tree.counters.length[lane] else -1
            )

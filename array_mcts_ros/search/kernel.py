"""The search itself: the paper's Algorithm 4, in one source for every backend.

With deferred tails, an action tried once has no child. It keeps the number of that simulation,
and its value is that simulation's return. If it is ever tried again, that step is replayed to
make the child that the paper would have made at once.
"""

import math
from typing import Any

import numpy as np

from array_mcts_ros.jit import spliced
from array_mcts_ros.search import draws, slots
from array_mcts_ros.search.layout import NO_FAULT, NO_NODE, NOT_FINITE, ROOT, Tree
from array_mcts_ros.search.selection import (
    choose_next,
    first_action,
    keeps_lead,
    match_state,
    move_to_front,
    select_action,
)
from array_mcts_ros.search.slots import State


def plant(tree: Tree, number: int) -> None:
    """Empties the tree. Records are cleared as they are handed out, so this is O(depth)."""
    book, setup, lane = tree.book, tree.setup, tree.lane
    book.key[lane] = draws.tree_key(setup.seed, number)
    book.quota[lane] = (setup.simulations + setup.trees - 1 - number) // setup.trees
    book.simulations[lane] = book.overflows[lane] = book.nodes[lane] = 0
    book.fault[lane] = NO_FAULT
    book.taken[lane] = max(setup.page, ROOT + 1)
    for action in range(slots.n_actions):
        book.peak[action, lane] = -math.inf
    for layer in range(len(tree.layers)):
        tree.layers[layer].free[lane] = NO_NODE
    clear_node(tree, ROOT, slots.read_state(setup.state, 0))


@spliced  # or the model inlined in it is optimised once more, which takes seconds
def grow(tree: Tree, count: int, params: Any) -> bool:
    """Runs up to `count` more simulations. Returns whether the tree wants any more."""
    book, lane = tree.book, tree.lane
    first = book.simulations[lane]
    for simulation in range(first, min(first + count, book.quota[lane])):
        steps, below = descend(tree, simulation, params)
        total = back_up(tree, steps, below)
        keep_peak(tree, total)
        book.simulations[lane] = simulation + 1
        if not math.isfinite(total):
            book.fault[lane] = NOT_FINITE
        if book.fault[lane] != NO_FAULT:
            book.quota[lane] = 0
            break
    return book.simulations[lane] < book.quota[lane]


@spliced
def descend(tree: Tree, simulation: int, params: Any) -> tuple[int, float]:
    """Simulates down the tree: (steps taken inside it, the return after the last of them)."""
    lane = tree.lane
    index = np.uint32(ROOT)
    state = slots.read_state(tree.setup.state, 0)
    layer: Any = np.int64(0)  # for a literal 0, numba would compile each callee a second time
    while True:
        node = tree.nodes[index]
        word = draws.step_word(tree.book.key[lane], simulation, layer)
        action = np.uint32(select_action(tree, node, state, word, params))
        if slots.deferred and node.child[action, lane] < 0:
            replay(tree, node, action, state, layer, params)
        outcome, gain = advance(state, action, word, params)
        trail = tree.layers[layer]
        trail.node[lane], trail.action[lane], trail.gain[lane] = index, action, gain
        if slots.terminal(outcome, params):
            tree.book.length[lane] = layer + 1
            return layer + 1, slots.real(0.0)
        if layer + 1 == len(tree.layers):
            break
        if slots.deferred and node.visits[action, lane] == 0:
            node.child[action, lane] = -1 - simulation
            break
        index = select_state(tree, node, action, outcome, layer)
        if index == NO_NODE:
            tree.book.overflows[lane] += 1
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
    key = tree.book.key[tree.lane]
    total, weight = slots.real(0.0), slots.real(1.0)
    for layer in range(first_layer, len(tree.layers)):
        word = draws.step_word(key, simulation, layer)
        action = first_action(tree, state, word, params)
        tree.layers[np.uint32(layer)].action[tree.lane] = action
        state, gain = advance(state, action, word, params)
        total += weight * gain
        weight *= discount_of(tree)
        if slots.terminal(state, params):
            tree.book.length[tree.lane] = layer + 1
            return total
    tree.book.length[tree.lane] = len(tree.layers)
    return total + weight * slots.real(slots.leaf_value(state, params))


def select_state(tree: Tree, node: Any, action: Any, outcome: State, layer: int) -> np.uint32:
    """The node of `outcome`, added if it is new. NO_NODE if there is no room for it."""
    first = node.child[action, tree.lane]
    if slots.deferred and first < 0:  # the arena had no room for the replay
        return np.uint32(NO_NODE)
    branching = tree.layers[layer].branching
    match, last, count = match_state(tree, first, outcome, branching)
    visits = tree.nodes[match].total[tree.lane]
    if slots.deferred and visits > tree.nodes[np.uint32(first)].total[tree.lane]:
        move_to_front(tree, node, action, match)  # `match_state` leaves at the first match
    if match != NO_NODE or count == branching:
        return match
    index = add_node(tree, layer + 1, outcome)
    if last == NO_NODE:
        node.child[action, tree.lane] = index
    else:
        tree.nodes[last].sibling[tree.lane] = index
    return index


@spliced
def replay(tree: Tree, node: Any, action: Any, state: State, layer: int, params: Any) -> None:
    """Turns the first step of a deferred tail into a node, whose own tail stays deferred."""
    lane, key = tree.lane, tree.book.key[tree.lane]
    link = node.child[action, lane]
    simulation = -1 - np.int64(link)
    outcome, gain = advance(state, action, draws.step_word(key, simulation, layer), params)
    if slots.terminal(outcome, params):
        node.child[action, lane] = NO_NODE
        return
    index = add_node(tree, layer + 1, outcome)
    if index == NO_NODE:
        return
    node.child[action, lane] = index
    if slots.steep_discount:  # dividing by it, layer after layer, would amplify rounding
        below = run_tail(tree, outcome, simulation, layer + 1, params)
    else:
        below = (node.value[action, lane] - gain) / discount_of(tree)
    child = tree.nodes[index]
    taken = first_action(tree, outcome, draws.step_word(key, simulation, layer + 1), params)
    child.total[lane] = child.visits[taken, lane] = 1
    child.value[taken, lane] = below
    child.child[taken, lane] = link if layer + 2 < len(tree.layers) else NO_NODE


def add_node(tree: Tree, layer: int, state: State) -> np.uint32:
    """A new node at the end of its layer. NO_NODE if the arena is full."""
    book, lane, page = tree.book, tree.lane, tree.setup.page
    index = np.int64(tree.layers[layer].free[lane])
    if index & (page - 1) == 0:
        index = book.taken[lane]
        if index + page > len(tree.nodes):
            return np.uint32(NO_NODE)
        book.taken[lane] = index + page
    tree.layers[layer].free[lane] = index + 1
    clear_node(tree, np.uint32(index), state)
    return np.uint32(index)


def clear_node(tree: Tree, index: Any, state: State) -> None:
    node, lane = tree.nodes[index], tree.lane
    for axis in range(slots.state_dim):
        node.state[axis, lane] = state[axis]
    node.total[lane] = node.best[lane] = 0
    node.sibling[lane] = NO_NODE
    node.rival[lane] = math.inf
    for action in range(slots.n_actions):
        node.child[action, lane] = NO_NODE
        node.visits[action, lane] = 0
        node.value[action, lane] = 0.0
    tree.book.nodes[lane] += 1


def back_up(tree: Tree, steps: int, below: float) -> float:
    """Adds the simulation to each node it passed, and returns its return.

    A node's next action is chosen here and not on the next way down: the layers' choices then
    do not wait for one another.
    """
    lane = tree.lane
    for layer in range(steps - 1, -1, -1):
        trail = tree.layers[np.uint32(layer)]
        node, action = tree.nodes[trail.node[lane]], trail.action[lane]
        below = trail.gain[lane] + discount_of(tree) * below
        visits, total = np.uint32(node.visits[action, lane] + 1), np.uint32(node.total[lane] + 1)
        node.visits[action, lane], node.total[lane] = visits, total
        node.value[action, lane] += (below - node.value[action, lane]) / slots.real(visits)
        urge = tree.urge[total]
        if not slots.deferred or (
            total >= slots.n_actions and not keeps_lead(tree, node, action, urge)
        ):
            choose_next(tree, node, urge)
    return below


def keep_peak(tree: Tree, total: float) -> None:
    """Remembers the simulation's actions if it is the best yet after its root action."""
    lane = tree.lane
    first = tree.layers[0].action[lane]
    if total > tree.book.peak[first, lane]:
        tree.book.peak[first, lane] = total
        for layer in range(len(tree.layers)):
            taken = layer < tree.book.length[lane]
            tree.layers[layer].line[first, lane] = tree.layers[layer].action[lane] if taken else -1

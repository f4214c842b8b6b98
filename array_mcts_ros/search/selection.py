"""Choosing a child: the paper's Algorithms 2 (actions) and 3 (states)."""

import math
from typing import Any

import numpy as np

from array_mcts_ros.search import draws, slots
from array_mcts_ros.search.layout import BAD_ROLLOUT, NO_NODE, Tree
from array_mcts_ros.search.slots import State

_SLACK = 4e-6  # more than a tie, and than rounding to float32


def best_action(
    value: Any, visits: Any, lane: int, spread: np.ndarray, urge: float
) -> tuple[int, float]:
    """The first action with the highest UCT score, and the second highest score.

    `intrinsics.uct_argmax` is its vector form.
    """
    top, second = value[0, lane] + urge * spread[visits[0, lane]], slots.real(-math.inf)
    for action in range(1, slots.n_actions):
        score = value[action, lane] + urge * spread[visits[action, lane]]
        top, second = max(top, score), max(second, min(top, score))
    enough = top - slots.tie * (abs(top) + urge)
    best = 0
    for action in range(slots.n_actions - 1, -1, -1):
        score = value[action, lane] + urge * spread[visits[action, lane]]
        best = action if score >= enough else best
    return best, second


def keeps_lead(tree: Tree, node: Any, action: Any, urge: float) -> bool:
    """Whether the action just taken is sure to be the best again, without scoring the others.

    Their statistics have not changed, so their scores have grown by no more than `urge` has.
    """
    score = node.value[action, tree.lane] + urge * tree.spread[node.visits[action, tree.lane]]
    return score > node.rival[tree.lane] + urge


def choose_next(tree: Tree, node: Any, urge: float) -> None:
    """Stores the node's best action, and what it must beat to stay the best."""
    node.best[tree.lane], second = best_action(
        node.value, node.visits, tree.lane, tree.spread, urge
    )
    if slots.deferred:
        rival = np.float32(second - urge + _SLACK * (abs(second) + urge))
        node.rival[tree.lane] = rival if rival >= second - urge else np.float32(math.inf)


def untried_action(visits: Any, lane: int, rank: np.int64) -> int:
    """The untried action that has `rank` untried ones before it."""
    action = seen = 0
    for other in range(slots.n_actions):
        seen += visits[other, lane] == 0
        action += bool(seen <= rank)
    return action


def first_action(tree: Tree, state: State, word: np.uint64, params: Any) -> np.int64:
    """The action of a state's first visit, which is also the action of a tail."""
    if not slots.has_rollout:
        return draws.choose(word, slots.n_actions)
    action = np.int64(slots.rollout(state, draws.unit(draws.choice_bits(word)), params))
    if 0 <= action < slots.n_actions:
        return action
    tree.book.fault[tree.lane] = BAD_ROLLOUT
    return np.int64(0)


def select_action(tree: Tree, node: Any, state: State, word: np.uint64, params: Any) -> np.int64:
    """A random untried action while there is one, then the best by UCT."""
    lane = tree.lane
    untried = slots.n_actions - np.int64(node.total[lane])
    best = np.int64(node.best[lane])
    if slots.deferred and untried <= 0:
        return best
    if (slots.deferred or slots.has_rollout) and untried == slots.n_actions:
        return first_action(tree, state, word, params)
    rank = draws.choose(word, max(untried, np.int64(1)))
    fresh = np.int64(untried_action(node.visits, lane, rank))
    return fresh if untried > 0 else best


def holds_state(node: Any, lane: int, state: State) -> bool:
    same = True
    for index in range(slots.state_dim):
        same &= node.state[index, lane] == state[index]
    return same


def match_state(tree: Tree, first: int, state: State, branching: int) -> tuple[Any, Any, int]:
    """Looks for `state` among an action's outcomes: (its node, the last outcome, their count).

    The paper's mode compares every slot, with no branch. The default leaves at the first match,
    which lets the processor run ahead into the child.
    """
    index = np.uint32(first)
    match = last = np.uint32(NO_NODE)
    count = 0
    for _ in range(branching):
        node = tree.nodes[index]
        present = index != NO_NODE
        found = present & holds_state(node, tree.lane, state)
        match = index if found else match
        last = index if present else last
        count += present
        if slots.deferred and (found or not present):
            break
        index = node.sibling[tree.lane]
    return match, last, count


def move_to_front(tree: Tree, node: Any, action: Any, index: Any) -> None:
    """Makes a later outcome of an action its first."""
    lane = tree.lane
    before = first = np.uint32(node.child[action, lane])
    while tree.nodes[before].sibling[lane] != index:
        before = tree.nodes[before].sibling[lane]
    tree.nodes[before].sibling[lane] = tree.nodes[index].sibling[lane]
    tree.nodes[index].sibling[lane], node.child[action, lane] = first, index

"""Choosing a child: the paper's Algorithms 2 (actions) and 3 (states)."""

import math
from typing import Any

import numpy as np

from array_mcts_ros.compile.jit import spliced
from array_mcts_ros.search import draws, slots
from array_mcts_ros.search.layout import NO_NODE, Tree
from array_mcts_ros.search.legality import count_choices, is_choice, made_legal, random_action
from array_mcts_ros.search.priors import choose_by_prior
from array_mcts_ros.search.slots import State

_SLACK = 4e-6  # more than a tie, and than rounding to float32


def best_action(
    value: Any, visits: Any, column: int, uncertainty: np.ndarray, exploration: float
) -> tuple[int, float]:
    """The first action with the highest UCT score, and the second highest score.

    `intrinsics.uct_argmax` is its vector form.
    """
    top = value[0, column] + exploration * uncertainty[visits[0, column]]
    best, second = 0, slots.real(-math.inf)
    for action in range(1, slots.n_actions):
        score = value[action, column] + exploration * uncertainty[visits[action, column]]
        best = action if score > top else best
        top, second = max(top, score), max(second, min(top, score))
    enough = top - slots.tie * (abs(top) + exploration)
    if second >= enough:
        for action in range(slots.n_actions - 1, -1, -1):
            score = value[action, column] + exploration * uncertainty[visits[action, column]]
            best = action if score >= enough else best
    return best, second


def keeps_lead(tree: Tree, node: Any, action: Any, exploration: float) -> bool:
    """Whether the action just taken is sure to be the best again, without scoring the others.

    Their statistics have not changed, so their scores have grown by no more than `exploration` has.
    """
    score = (
        node.value[action, tree.column]
        + exploration * tree.uncertainty[node.visits[action, tree.column]]
    )
    return score > node.rival[tree.column] + exploration


def choose_next(tree: Tree, node: Any, exploration: float) -> None:
    """Stores the node's best action, and what it must beat to stay the best."""
    node.best[tree.column], second = best_action(
        node.value, node.visits, tree.column, tree.uncertainty, exploration
    )
    if slots.deferred:
        rival = np.float32(second - exploration + _SLACK * (abs(second) + exploration))
        node.rival[tree.column] = rival if rival >= second - exploration else np.float32(math.inf)


def least_tried(node: Any, column: int, word: np.uint64) -> np.int64:
    """A random one of the legal actions that have the fewest visits.

    It is for a node that takes its actions in turn, so that their visits differ by one at most.
    """
    total, choices = np.uint32(node.total[column]), np.uint32(count_choices(node, column))
    rank = draws.choose(word, choices - total % choices)
    return nth_with_visits(node, column, total // choices, rank)


def nth_with_visits(node: Any, column: int, visits: Any, rank: Any) -> np.int64:
    """The legal action that has `rank` others with so many visits before it."""
    action = seen = 0
    for other in range(slots.n_actions):
        seen += (node.visits[other, column] == visits) & is_choice(node, column, other)
        action += bool(seen <= rank)
    return np.int64(action)


def rollout_action(state: State, word: np.uint64, params: Any) -> tuple[np.int64, Any]:
    """(the action of a state's first visit and so of a tail, whether the rollout gave one)."""
    if not slots.has_rollout:
        return random_action(state, word, params), True
    action = np.int64(slots.rollout(state, draws.unit(draws.choice_bits(word)), params))
    sound = (action >= 0) & (action < slots.n_actions)
    return made_legal(state, action * sound, word, params), sound


@spliced
def first_action(tree: Tree, state: State, word: np.uint64, params: Any) -> np.int64:
    action, sound = rollout_action(state, word, params)
    if not sound:
        tree.counters.fault[tree.column] = slots.unsound_fault
    return action


def select_action(tree: Tree, node: Any, state: State, word: np.uint64, params: Any) -> np.int64:
    """A random untried action while there is one, then the best by UCT."""
    column = tree.column
    total, best = np.int64(node.total[column]), np.int64(node.best[column])
    if slots.has_prior:
        return choose_by_prior(tree, node) if total else first_action(tree, state, word, params)
    untried = total < count_choices(node, column)
    if slots.deferred and not untried:
        return best
    if (slots.deferred or slots.has_rollout) and total == 0:
        return first_action(tree, state, word, params)
    fresh = least_tried(node, column, word)
    return fresh if untried else best


def holds_state(node: Any, column: int, state: State) -> bool:
    same = True
    for index in range(slots.state_dim):
        same &= node.state[index, column] == state[index]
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
        found = present & holds_state(node, tree.column, state)
        match = index if found else match
        last = index if present else last
        count += present
        if slots.deferred and (found or not present):
            break
        index = node.sibling[tree.column]
    return match, last, count


def move_to_front(tree: Tree, node: Any, action: Any, index: Any) -> None:
    """Makes a later outcome of an action its first."""
    column = tree.column
    before = first = np.uint32(node.child[action, column])
    while tree.nodes[before].sibling[column] != index:
        before = tree.nodes[before].sibling[column]
    tree.nodes[before].sibling[column] = tree.nodes[index].sibling[column]
    tree.nodes[index].sibling[column], node.child[action, column] = first, index

"""`Problem.prior` in the kernel: a node keeps each action's share, and chooses by PUCT."""

import math
from typing import Any

import numpy as np

from array_mcts_ros.compile.jit import spliced
from array_mcts_ros.search import draws, slots
from array_mcts_ros.search.layout import BAD_PRIOR, Tree
from array_mcts_ros.search.slots import State


def weight_of(state: State, action: int, params: Any) -> float:
    """The prior is never asked about an illegal action."""
    if slots.legal(state, action, params):
        return slots.real(slots.prior(state, action, params))
    return slots.real(0.0)


def total_weight(state: State, params: Any) -> float:
    """0 if any weight is negative or not finite."""
    total, sound = slots.real(0.0), True
    for action in range(slots.n_actions):
        weight = weight_of(state, action, params)
        total, sound = total + weight, sound & (weight >= 0.0)
    return total if sound and total < math.inf else slots.real(0.0)


def drawn_action(state: State, word: np.uint64, params: Any) -> tuple[np.int64, Any]:
    """(a legal action, as likely as its weight; whether the weights were sound)."""
    total = total_weight(state, params)
    left, chosen = total * draws.unit(draws.choice_bits(word)), 0
    for action in range(slots.n_actions):
        weight = weight_of(state, action, params)
        may = weight > 0.0 if total > 0.0 else bool(slots.legal(state, action, params))
        chosen = action if may and not left < 0.0 else chosen
        left -= weight if total > 0.0 else slots.real(0.0)
    return np.int64(chosen), total > 0.0


@spliced
def store_shares(tree: Tree, node: Any, state: State, params: Any) -> None:
    total = total_weight(state, params)
    if not total > 0.0:
        tree.counters.fault[tree.column] = BAD_PRIOR
    for action in range(slots.n_actions):
        share = weight_of(state, action, params) / total if total > 0.0 else slots.real(0.0)
        node.share[action, tree.column] = share


@spliced
def choose_by_prior(tree: Tree, node: Any) -> np.int64:
    """For a node that has had a visit. An untried action is hoped to be as good as the best.

    So it is tried after about as many visits as one over its share, however returns are scaled.
    """
    column, hope, chosen = tree.column, slots.real(-math.inf), 0
    for action in range(slots.n_actions):
        if node.visits[action, column] > 0 and not node.value[action, column] <= hope:
            hope, chosen = node.value[action, column], action
    top, urge = slots.real(-math.inf), tree.exploration[node.total[column]]
    for action in range(slots.n_actions):
        visits, share = node.visits[action, column], node.share[action, column]
        score = node.value[action, column] if visits > 0 else hope
        score += urge * share * tree.uncertainty[visits]
        if share > 0.0 and score - slots.tie * (abs(score) + urge) > top:
            top, chosen = score, action
    if slots.wave > 1 and node.visits[chosen, column] == 0:
        node.value[chosen, column] = hope  # until its return comes back
    return np.int64(chosen)


# What stands in for those when a problem has no `prior`.
NO_PRIOR = {
    store_shares: spliced(lambda tree, node, state, params: None),
    choose_by_prior: spliced(lambda tree, node: np.int64(0)),
}

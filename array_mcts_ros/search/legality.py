"""`Problem.legal` in the kernel. In a node, an illegal action has the value -inf, and no visits."""

import math
from typing import Any

import numpy as np

from array_mcts_ros.compile.jit import spliced
from array_mcts_ros.search import draws, slots
from array_mcts_ros.search.slots import State


def count_legal(state: State, params: Any) -> int:
    count = 0
    for action in range(slots.n_actions):
        count += bool(slots.legal(state, action, params))
    return count


def is_stuck(state: State, params: Any) -> bool:
    return count_legal(state, params) == 0


def random_action(state: State, word: np.uint64, params: Any) -> np.int64:
    """One of the legal actions, each as likely. There must be one."""
    rank = draws.choose(word, count_legal(state, params))
    action = seen = 0
    for other in range(slots.n_actions):
        seen += bool(slots.legal(state, other, params))
        action += bool(seen <= rank)
    return np.int64(action)


def made_legal(state: State, action: Any, word: np.uint64, params: Any) -> np.int64:
    """`action`, or a random one if it is illegal. That takes new bits, for `word` chose it."""
    if slots.legal(state, action, params):
        return action
    return random_action(state, draws.mix(word), params)


def bar_illegal(node: Any, column: int, state: State, params: Any) -> None:
    for action in range(slots.n_actions):
        if not slots.legal(state, action, params):
            node.value[action, column] = -math.inf


def is_choice(node: Any, column: int, action: int) -> bool:
    """A return of -inf must not pass for a bar: it is a fault, and the search has to report it."""
    return (node.value[action, column] != -math.inf) | (node.visits[action, column] > 0)


def count_choices(node: Any, column: int) -> int:
    count = 0
    for action in range(slots.n_actions):
        count += bool(is_choice(node, column, action))
    return count


# What stands in for each of those when a problem has no `legal`.
UNRESTRICTED = {
    is_stuck: spliced(lambda state, params: False),
    random_action: spliced(lambda state, word, params: draws.choose(word, slots.n_actions)),
    made_legal: spliced(lambda state, action, word, params: action),
    bar_illegal: spliced(lambda node, column, state, params: None),
    is_choice: spliced(lambda node, column, action: True),
    count_choices: spliced(lambda node, column: slots.n_actions),
}

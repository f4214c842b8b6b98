"""`Problem.player` in the kernel. A node keeps its mover's values, and so always maximises."""

from typing import Any

from array_mcts_ros.compile.jit import spliced
from array_mcts_ros.search import slots
from array_mcts_ros.search.layout import BAD_PLAYER, Tree
from array_mcts_ros.search.slots import State


@spliced
def store_mover(tree: Tree, node: Any, state: State, params: Any) -> None:
    player = slots.real(slots.player(state, params))
    if player != 0.0 and player != 1.0:
        tree.counters.fault[tree.column] = BAD_PLAYER
    node.sign[tree.column] = -1.0 if player == 1.0 else 1.0


def for_mover(node: Any, column: int, value: float) -> float:
    """Player 0's `value` as the mover's, or the other way round."""
    return node.sign[column] * value


# What stands in for those when a problem has no `player`.
ONE_PLAYER = {
    store_mover: spliced(lambda tree, node, state, params: None),
    for_mover: spliced(lambda node, column, value: value),
}

"""The main branches of a navigation search, as line segments to draw."""

import heapq
import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from array_mcts_ros.planning.actions import FOLLOW
from array_mcts_ros.planning.lines import Lines, Root, replay
from array_mcts_ros.planning.plan import Branches
from array_mcts_ros.planning.rollout import POSE
from array_mcts_ros.planning.settings import DEPTH
from array_mcts_ros.search import Node

NO_BRANCHES = Branches(np.zeros((0, 2, 2)), np.zeros(0), np.zeros(0, int))


def main_branches(
    root: Root, candidates: Lines, root_visits: np.ndarray, tree: Node | None, limit: int
) -> Branches:
    """The lines that the planner chose between, then the most visited other ones of `tree`."""
    wanted = max(-(-limit // DEPTH) - len(candidates.actions), 0)
    busiest = list(itertools.islice(_busiest_prefixes(tree), wanted)) if tree else []
    actions = np.full((len(busiest), DEPTH), FOLLOW)
    for row, (prefix, _) in zip(actions, busiest, strict=True):
        row[: len(prefix)] = prefix
    others = replay(root, actions)
    poses = (np.concatenate([candidates.rows, others.rows])[..., POSE] + root.offset)[..., :2]
    visits = [*root_visits[candidates.actions[:, 0]], *(count for _, count in busiest)]
    returns = np.concatenate([candidates.returns, others.returns])[: -(-limit // DEPTH)]
    ranks = returns.argsort().argsort()  # a crash would leave all the rest one colour
    return branches_along(poses, ranks / max(len(ranks) - 1, 1), visits, limit)


def branches_along(ways: np.ndarray, values: ArrayLike, visits: ArrayLike, limit: int) -> Branches:
    """`ways` are [line, DEPTH + 1, (x, y)], and the others have an item for each line."""
    return Branches(
        np.stack([ways[:, :-1], ways[:, 1:]], axis=2).reshape(-1, 2, 2)[:limit],
        np.repeat(values, DEPTH)[:limit],
        np.repeat(visits, DEPTH)[:limit],
    )


def _busiest_prefixes(root: Node) -> Iterator[tuple[tuple[int, ...], int]]:
    """(the actions that lead to an action node, its visits), most visited first."""
    queue: list[tuple[int, tuple[int, ...], Node]] = []

    def expand(node: Node, prefix: tuple[int, ...]) -> None:
        for action, count in enumerate(node.visits.tolist()):
            if count:
                heapq.heappush(queue, (-count, (*prefix, action), node))

    expand(root, ())
    while queue:
        negative_count, prefix, node = heapq.heappop(queue)
        yield prefix, -negative_count
        if outcomes := node.outcomes(prefix[-1]):
            expand(max(outcomes, key=lambda outcome: outcome.visits.sum()), prefix)

"""The main branches of the planner's tree, as line segments to draw."""

import heapq
import itertools
from collections.abc import Iterator

import numpy as np

from array_mcts_ros.planning.mpc.control_problem import ControlProblem
from array_mcts_ros.planning.mpc.first_guess import ONWARD
from array_mcts_ros.planning.plan import NO_BRANCHES, Branches
from array_mcts_ros.planning.settings import DEPTH, SUBSTEPS
from array_mcts_ros.search import Node, Result


def main_branches(
    problem: ControlProblem, result: Result, tree: Node | None, limit: int
) -> Branches:
    """The best simulation after each root action, then the most visited other ones of `tree`.

    Each is flown again on the actuators, and ends where it meets an obstacle.
    """
    order = [each for each in np.argsort(-result.peaks).tolist() if result.visits[each]]
    lines = ((result.lines[each], result.visits[each]) for each in order)
    segments, costs, visits, now = [], [], [], problem.now
    for actions, count in itertools.islice(
        itertools.chain(lines, _busiest(tree) if tree else ()), -(-limit // DEPTH)
    ):
        solution = problem.refine(problem.seeded(actions), 0)
        poses = solution.states[: solution.knots + 1, :3] + now.offset
        rooms = (now.field.hopeful or now.field).rooms(poses)
        steps = np.hypot(*np.diff(poses[:, :2], axis=0).T)
        blocked = np.append(rooms[:-1] + rooms[1:] + now.radius < steps, True)
        places = poses[np.minimum(np.arange(0, len(poses), SUBSTEPS), blocked.argmax()), :2]
        segments.append(np.stack([places[:-1], places[1:]], axis=1))
        costs.append(solution.cost)
        visits.append(count)
    if not segments:
        return NO_BRANCHES
    ranks = np.argsort(np.argsort(np.negative(costs)))  # a crash would leave the rest one colour
    values = np.repeat(ranks / max(len(ranks) - 1, 1), DEPTH)
    return Branches(
        np.concatenate(segments)[:limit], values[:limit], np.repeat(visits, DEPTH)[:limit]
    )


def _busiest(root: Node) -> Iterator[tuple[np.ndarray, int]]:
    """(the actions that lead to an action node and then go on, its visits), most visited first."""
    queue: list[tuple[int, tuple[int, ...], Node]] = []

    def expand(node: Node, prefix: tuple[int, ...]) -> None:
        for action, count in enumerate(node.visits.tolist()):
            if count:
                heapq.heappush(queue, (-count, (*prefix, action), node))

    expand(root, ())
    while queue:
        negative_count, prefix, node = heapq.heappop(queue)
        yield np.pad(prefix, (0, DEPTH - len(prefix)), constant_values=ONWARD), -negative_count
        for outcome in node.outcomes(prefix[-1]):
            expand(outcome, prefix)

"""Runs the tree search over the navigation MDP, and ranks the commands that it finds."""

import contextlib
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.errors import BackendError, InputError
from array_mcts_ros.maps.field import Field
from array_mcts_ros.planning import mdp
from array_mcts_ros.planning.branches import main_branches
from array_mcts_ros.planning.lines import Lines, Root, fly_lines, root_at
from array_mcts_ros.planning.plan import Branches
from array_mcts_ros.planning.shield import NO_WRENCHES
from array_mcts_ros.planning.tuning import DEPTH, SUBSTEPS
from array_mcts_ros.planning.world_model import World
from array_mcts_ros.search import Problem, Result, Search
from array_mcts_ros.search.search import resolve_backend
from array_mcts_ros.vehicle.dynamics import Motion

_TREE_SIMULATIONS = 1 << 19  # half a second of a CPU's; a tree costs only 8 bytes for each
_NUDGES = (1.0, 0.5, 0.25)  # each search draws one, so that plans are both changed and refined


class Proposal(NamedTuple):
    wrenches: np.ndarray  # [candidate, 3] best first
    onward: np.ndarray = NO_WRENCHES  # [period, 3] how the best one's plan goes on
    result: Result | None = None


class Shape(NamedTuple):
    trees: int
    wave: int
    nodes: int  # in each tree; once it is full, simulations go on below it


SHAPES = {
    "cpu": Shape(1, 128, 50_000),  # enough lanes to fill the vectors after many have crashed
    "cuda": Shape(64, 64, 8192),  # 4,096 threads; a small device runs as many as it holds
}


def navigation_search(
    problem: Problem, backend: str, shape: Shape | None = None, exploration: float = mdp.EXPLORATION
) -> Search:
    trees, wave, nodes = shape or SHAPES[backend]
    return Search(
        *(problem, DEPTH, exploration, mdp.OUTCOMES, trees * _TREE_SIMULATIONS, backend, trees),
        wave=wave,
        dtype="float32",
        max_nodes=nodes,
    )


class Searcher:
    """A search on the wanted backend, with one on the CPU in case that fails."""

    def __init__(self, problem: Problem, backend: str, seed: int) -> None:
        resolved, self.backend_note = resolve_backend(backend)
        self.search = self._spare = navigation_search(problem, "cpu")
        if resolved == "cuda":
            try:
                self.search = navigation_search(problem, "cuda")
            except (BackendError, InputError) as error:
                if backend != "auto":
                    raise
                self.backend_note = f"using the CPU: {error}"
        self._random = np.random.default_rng(seed)
        self._periods_left = 0  # of the last plan's first layer

    def prepare(self, field: Field) -> None:
        """Uploads a field now, so that no plan has to. Any thread may call it."""
        with contextlib.suppress(BackendError):  # the next search meets it, and falls back
            self.search.prepare(field.values)

    def branches(self, limit: int) -> Branches:
        """A GPU's trees stay there: only its candidates, which came with the result, are drawn."""
        tree = self.search.root() if self.search.backend == "cpu" else None
        return main_branches(self._root, self._lines, self._visits, tree, limit)

    def _begin_layer(self, model: Any) -> int:
        """Ends the first layer where the last plan's did. Returns the periods in a whole one."""
        periods = round(model.substep * SUBSTEPS / model.period)
        self._periods_left = min(self._periods_left or periods, periods)
        model.first_substep = model.substep * self._periods_left / periods
        return periods

    def _rank(
        self,
        root: Root,
        guide: np.ndarray,
        budget: float | None,
        simulations: int | None,
        loyalty: float = 0.0,
    ) -> Result:
        """Ranks the best line after each root action, and the `guide`, by expected return.

        Mean values would be dragged down by exploratory crashes, and best returns lifted by luck.
        """
        seed = int(self._random.integers(2**63))
        try:
            result = self.search.run(root.state, simulations, budget, params=root.world, seed=seed)
        except BackendError as error:
            self.search, self.backend_note = self._spare, f"using the CPU: {error}"
            raise
        lines = fly_lines(root, [guide, *result.lines[result.visits > 0]])
        lines.returns[0] += loyalty
        order = np.argsort(-lines.returns, kind="stable")
        self._root, self._visits = root, result.visits
        self._lines = Lines(*(part[order] for part in lines))
        return result


class TreeProposer(Searcher):
    """`Planner.proposer` may be any object with this one's `propose`, `accept` and `forget`."""

    def __init__(self, world: World, backend: str, seed: int) -> None:
        super().__init__(mdp.navigation_problem(world), backend, seed)
        self.forget()

    def forget(self) -> None:
        """The last plan was not followed."""
        self._guide = np.full(DEPTH, mdp.FOLLOW)
        self._guide_wrenches = np.zeros((DEPTH, 3))
        self._speed, self._periods_left = 0.0, 0

    def propose(
        self, world: World, motion: Motion, budget: float | None, simulations: int | None
    ) -> Proposal:
        model = world.model[0]
        periods = self._begin_layer(model)
        model.guide[:], model.guide_wrenches[:] = self._guide, self._guide_wrenches
        model.nudge = _NUDGES[self._random.integers(len(_NUDGES))]
        root = root_at(world, motion, self._speed or mdp.cruising_speed(model, motion))
        result = self._rank(root, self._guide, budget, simulations)
        lengths = [self._periods_left - 1] + [periods] * (DEPTH - 1)
        onward = np.repeat(self._lines.wrenches[0], lengths, axis=0)
        return Proposal(self._lines.wrenches[:, 0], onward, result)

    def accept(self, candidate: int) -> np.ndarray:
        """Moves on by one period of that candidate. Returns its path [point, 3]."""
        actions, _, poses, wrenches = (part[candidate] for part in self._lines)
        self._guide, self._guide_wrenches = np.minimum(actions, mdp.REPEAT), wrenches
        self._speed = 0.0
        if actions[0] < mdp.REPEAT:  # the gear has been changed, and need not be again
            model, state = self._root.world.model[0], self._root.state
            self._speed = float(mdp.speed_for(model, state, state[mdp.SPEED], actions[0]))
            self._guide[0] = mdp.FOLLOW
        self._periods_left -= 1
        if not self._periods_left:
            self._guide = np.append(self._guide[1:], mdp.FOLLOW)
            self._guide_wrenches = np.concatenate([wrenches[1:], wrenches[-1:]])
        return poses

"""Runs the tree search over the MDP, and ranks the lines that it finds."""

import contextlib
import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros import checks
from array_mcts_ros.errors import BackendError, InputError
from array_mcts_ros.maps.field import Field
from array_mcts_ros.planning import mdp
from array_mcts_ros.planning.actuation import table_mdp
from array_mcts_ros.planning.actuation.task import AIM_COLUMNS, KNOTS, task_of
from array_mcts_ros.planning.branches import NO_BRANCHES, main_branches
from array_mcts_ros.planning.budget import BudgetKeeper
from array_mcts_ros.planning.costs.terms import Terms
from array_mcts_ros.planning.lines import Lines, Root, replay
from array_mcts_ros.planning.plan import Branches
from array_mcts_ros.planning.settings import DEPTH, MAX_THREADS, Kind, Tuning
from array_mcts_ros.planning.situation import View
from array_mcts_ros.search import Problem, Result, Search
from array_mcts_ros.search.search import resolve_backend

_TREE_SIMULATIONS = 1 << 19  # half a second of a CPU's; a tree costs only 8 bytes for each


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


_Key = tuple[Kind | None, bool]


def _key(tuning: Tuning, follows: bool = False) -> _Key:
    """Vehicles that are alike in this share a search. With no base policy, one serves for all."""
    return (None, False) if tuning.by_actuator else (tuning.kind, follows or tuning.follows)


class Optimiser:
    """A search on the wanted backend, with one on the CPU in case that fails.

    Call `begin` and `finish` round each plan.
    """

    def __init__(self, terms: Terms, backend: str, seed: int, threads: int = 1) -> None:
        self._threads = checks.whole("threads", threads, 1, MAX_THREADS)
        self._terms, self._backend, self._keeper = terms, backend, BudgetKeeper()
        self.random = np.random.default_rng(seed)
        self._built: dict[_Key, tuple[Search, Search, str]] = {}
        self.search: Search
        self._spare: Search
        self.backend_note = ""
        self._kind: _Key | None = None
        self.repeat(())
        self.begin(0.0, None, 1)

    def build(self, view: View) -> None:
        """For the kind of vehicle in `view`. Any thread may call it."""
        if (key := _key(tuning := view.tuning)) in self._built:
            return
        if tuning.by_actuator:
            task = task_of(view, np.zeros((KNOTS, AIM_COLUMNS)))
            problem = table_mdp.problem_for(task, tuning, self._terms.swaps)
        else:
            problem = mdp.problem_for(view.world, tuning, self._terms.swaps)
        resolved, note = resolve_backend(self._backend)
        search = spare = navigation_search(
            problem, "cpu", SHAPES["cpu"]._replace(trees=self._threads)
        )
        if resolved == "cuda":
            try:
                search = navigation_search(problem, "cuda")
            except (BackendError, InputError) as error:
                if self._backend != "auto":
                    raise
                note = f"using the CPU: {error}"
        self._built[key] = search, spare, note

    def use(self, tuning: Tuning, follows: bool = False) -> None:
        """The search that has been built for it."""
        if (key := _key(tuning, follows)) != self._kind:
            if self._kind:  # it may have fallen back to the CPU
                self._built[self._kind] = self.search, self._spare, self.backend_note
            self._kind, (self.search, self._spare, self.backend_note) = key, self._built[key]

    @property
    def summary(self) -> str:
        search, layout = self.search, self.search.layout
        lanes = "vector lanes" if search.backend == "cpu" else f"each of {layout.trees} trees"
        if search.backend == "cpu" and layout.trees > 1:
            lanes += f" on each of {layout.trees} threads"
        how = f"waves of {layout.wave} in {lanes}" if search.vectorised else search.vector_note
        return f"searching on {search.backend}: {how}, with {search.memory_bytes / 1e6:.0f} MB"

    def prepare(self, field: Field) -> None:
        """Uploads a field now, so that no plan has to. Any thread may call it."""
        with contextlib.suppress(BackendError):  # the next search meets it, and falls back
            self.search.prepare(field.values)

    def repeat(self, searches: Iterable[tuple[int, ...]]) -> None:
        """Before each plan: an earlier one's `searches`, or none."""
        self._repeats, self.searches = deque(searches), list[tuple[int, ...]]()

    def begin(self, started: float, budget: float | None, simulations: int | None) -> None:
        self._started, self._budget, self._simulations = started, budget, simulations
        self.result: Result | None = None  # of this plan's search, if it has had one
        self.draw: Callable[[int], Branches] = lambda limit: NO_BRANCHES  # so many of its segments
        self._timed = False

    def finish(self) -> None:
        if self._timed:
            self._keeper.finish(time.perf_counter())

    def allowance(self) -> tuple[float | None, int | None]:
        """(the seconds, the simulations) for a search that starts now."""
        if self._budget is None:
            return None, self._simulations
        self._timed = True
        seconds = self._keeper.allow(self._started, self._budget, time.perf_counter())
        return seconds, self._simulations

    def run(self, tuning: Tuning, state: Any, params: Any) -> Result:
        """This plan's search."""
        self.use(tuning)
        seed, (budget, count) = int(self.random.integers(2**63)), self.allowance()
        shares = self._repeats.popleft() if self._repeats else ()
        if shares and (len(shares) != self.search.layout.trees or self.search.backend != "cpu"):
            count, shares = min(sum(shares), self.search.max_simulations), ()
        try:
            result = self.search.run(state, count, budget, params=params, seed=seed, shares=shares)
        except BackendError as error:
            self.search, self.backend_note = self._spare, f"using the CPU: {error}"
            raise
        self.searches.append(self.search.shares or (result.simulations,))
        self._terms.checked(result.peaks.max())
        self.result = result
        return result

    def rank(self, root: Root, last: np.ndarray, loyalty: float) -> Lines:
        """The best line after each root action, and the `last` plan's, by expected return.

        Mean values would be dragged down by exploratory crashes, and best returns lifted by luck.
        """
        result = self.run(root.view.tuning, root.state, root.view.world)
        lines = replay(root, [last, *result.lines[result.visits > 0]])
        self._terms.checked(lines.returns.max())
        lines.returns[0] += loyalty
        order = np.argsort(-lines.returns, kind="stable")
        self.root, ranked = root, Lines(*(part[order] for part in lines))

        def draw(limit: int) -> Branches:
            """A GPU's trees stay there: only the lines that came with its result are drawn."""
            tree = self.search.root() if self.search.backend == "cpu" else None
            return main_branches(root, ranked, result.visits, tree, limit)

        self.draw = draw
        return ranked

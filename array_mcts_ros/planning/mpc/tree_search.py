"""Runs the tree search on the wanted backend, for whatever is left of a plan's budget."""

import contextlib
import time
from collections import deque
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros import checks
from array_mcts_ros.errors import BackendError, InputError
from array_mcts_ros.maps.field import Field
from array_mcts_ros.planning.budget import BudgetKeeper
from array_mcts_ros.planning.context import Context
from array_mcts_ros.planning.costs.objective import swaps_for
from array_mcts_ros.planning.costs.terms import Terms
from array_mcts_ros.planning.mpc import tree_mdp
from array_mcts_ros.planning.mpc.branches import main_branches
from array_mcts_ros.planning.mpc.control_problem import ControlProblem
from array_mcts_ros.planning.plan import NO_BRANCHES, Branches
from array_mcts_ros.planning.settings import DEPTH, MAX_THREADS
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
    problem: Problem,
    backend: str,
    shape: Shape | None = None,
    exploration: float = tree_mdp.EXPLORATION,
) -> Search:
    trees, wave, nodes = shape or SHAPES[backend]
    return Search(
        *(problem, DEPTH, exploration, 1, trees * _TREE_SIMULATIONS, backend, trees),
        wave=wave,
        dtype="float32",
        max_nodes=nodes,
    )


def params_of(problem: ControlProblem) -> Context:
    """A hull is never `on_route`. An int is no switch, so its loops are compiled only once."""
    never: Any = 0
    context = problem.context
    return context._replace(on_route=never) if problem.now.tuning.has_footprint else context


class TreeSearch:
    """A search on the wanted backend, with one on the CPU in case that fails.

    Call `begin` and `finish` round each plan.
    """

    def __init__(self, terms: Terms, backend: str, seed: int, threads: int = 1) -> None:
        self._threads = checks.whole("threads", threads, 1, MAX_THREADS)
        self._terms, self._backend, self._keeper = terms, backend, BudgetKeeper()
        self.random = np.random.default_rng(seed)
        self.search: Search
        self._spare: Search
        self.backend_note = ""
        self.repeat(())
        self.begin(0.0, None, 1)

    def build(self, example: ControlProblem) -> None:
        """Once, before the first plan."""
        is_round = not example.now.tuning.has_footprint
        problem = tree_mdp.problem_for(params_of(example), is_round, swaps_for(self._terms))
        resolved, self.backend_note = resolve_backend(self._backend)
        shape = SHAPES["cpu"]._replace(trees=self._threads)
        self.search = self._spare = navigation_search(problem, "cpu", shape)
        if resolved == "cuda":
            try:
                self.search = navigation_search(problem, "cuda")
            except (BackendError, InputError) as error:
                if self._backend != "auto":
                    raise
                self.backend_note = f"using the CPU: {error}"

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

    def run(self, problem: ControlProblem) -> Result:
        """This plan's search."""
        state, params, self._problem = (
            tree_mdp.root_state(problem.start),
            params_of(problem),
            problem,
        )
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

    def branches(self, limit: int) -> Branches:
        """A GPU's trees stay there: only the simulations that came with its result are drawn."""
        if self.result is None:
            return NO_BRANCHES
        tree = self.search.root() if self.search.backend == "cpu" else None
        return main_branches(self._problem, self.result, tree, limit)

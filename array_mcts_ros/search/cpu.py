"""The CPU backend: the kernel compiled by numba, one thread for each share of the trees."""

import functools
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from array_mcts_ros.compile.intrinsics import monotonic_ns, nth_equal, uct_argmax
from array_mcts_ros.compile.jit import compile_for_cpu
from array_mcts_ros.compile.vector import is_vectorised
from array_mcts_ros.search import cpu_waves, kernel, selection, slots
from array_mcts_ros.search.layout import Forest, Layout, open_tree
from array_mcts_ros.search.outputs import RootTotals, merge_roots

_VECTOR_ACTIONS = {False: 24, True: 12}  # by whether in waves: with fewer, the scalar argmax wins
_MASKED_ACTIONS = range(4, 33)  # so many are ranked as the bits of one word
_BATCH_NS = 20_000  # the clock is read about this often
_LONGEST_BATCH = 64  # bounds the overrun when simulations suddenly become slow


def vector_best_action(
    value: Any, visits: Any, column: int, uncertainty: np.ndarray, exploration: float
) -> tuple[int, float]:
    return uct_argmax(value, visits, uncertainty, exploration, slots.tie)  # type: ignore[call-arg]


def vector_nth_with_visits(node: Any, column: int, visits: Any, rank: Any) -> np.int64:
    return nth_equal(node.visits, np.uint32(visits), rank)  # type: ignore[call-arg]


def grow_trees(forest: Forest, first: int, last: int, deadline: int, params: Any) -> None:
    """Searches trees `first` to `last` in turn, each for its share of the time that is left."""
    for number in range(first, last):
        tree = open_tree(forest, number, 0)
        kernel.plant(tree, number, params)
        now = monotonic_ns()  # type: ignore[call-arg]
        until = now + (deadline - now) // (last - number)
        batch = 1 if now < deadline or number == 0 else 0  # one simulation gives a valid action
        while kernel.grow(tree, batch, params):
            before, now = now, monotonic_ns()  # type: ignore[call-arg]
            if now >= until:
                break
            batch = min(2 * batch, _LONGEST_BATCH) if now - before < _BATCH_NS else (batch + 1) // 2


class CpuBackend:
    columns = 1

    def __init__(
        self, layout: Layout, exploration: float, discount: float, substitutes: dict[Any, Any]
    ) -> None:
        self._forest = forest = layout.allocate(exploration, discount)
        self.setup, self._wave, self._in_waves = forest.setup, layout.wave, layout.wave > 1
        if layout.n_actions >= _VECTOR_ACTIONS[self._in_waves]:
            substitutes = {selection.best_action: vector_best_action, **substitutes}
        if layout.n_actions in _MASKED_ACTIONS and not layout.has_legal:
            substitutes = {selection.nth_with_visits: vector_nth_with_visits, **substitutes}
        if layout.has_legal or layout.has_prior:
            substitutes = {cpu_waves.draw_all: cpu_waves.draw_each, **substitutes}
        entry = cpu_waves.grow_trees if self._in_waves else grow_trees
        self.grow_trees = compile_for_cpu(entry, substitutes, layout.real)
        trees = len(forest.counters)
        threads = min(trees, usable_cores())
        self._shares = [(trees * i // threads, trees * (i + 1) // threads) for i in range(threads)]
        self._pool = ThreadPoolExecutor(max(threads - 1, 1), thread_name_prefix="search")

    def run(self, deadline: int, params: Any) -> RootTotals:
        own, *others = [(self._forest, *share, deadline, params) for share in self._shares]
        running = [self._pool.submit(self.grow_trees, *job) for job in others]
        try:
            self.grow_trees(*own)
        finally:
            for job in running:
                job.result()
        return merge_roots(self._forest)

    def run_shares(self, shares: Sequence[int], deadline: int, params: Any) -> RootTotals:
        """One tree at a time, each with the total from which `kernel.plant` deals it its share."""
        for number, share in enumerate(shares):
            rounds, rest = divmod(share, self._wave)
            dealt_before = rounds * len(shares) + number * (rest > 0)
            self.setup["simulations"] = dealt_before * self._wave + rest
            self.grow_trees(self._forest, number, number + 1, deadline, params)
        return merge_roots(self._forest)

    @property
    def shares(self) -> tuple[int, ...]:
        return tuple(self._forest.counters["simulations"][:, 0].tolist())

    def prepare(self, params: Any) -> None:
        """The kernel reads the arrays where they are."""

    @functools.cached_property
    def vectorised(self) -> bool:
        return self._in_waves and is_vectorised(self.grow_trees)

    def nodes(self, group: int) -> np.ndarray:
        return self._forest.nodes[group]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

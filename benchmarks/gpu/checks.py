"""What is checked of a case: the same trees as the CPU's, the deadline, and the throughput."""

import time

import numpy as np

from array_mcts_ros import Search
from array_mcts_ros.planning.mpc.tree_search import SHAPES, Shape
from benchmarks.gpu.cases import CASES

BUDGET, MOST_LATE = 0.02, 0.001  # s
_RUNS = 200  # for a 99th percentile
_TREE_SIMULATIONS = 1 << 17  # more than a tree can run in the budget
# Each shape is another kernel, so only these cases try more than the planner's own.
_THOROUGH = ("yardstick", "navigation")
_OTHER_SHAPES = Shape(256, 64, 2048), Shape(4096, 1, 128)  # about 140 MB each


def assert_same_node(ours, theirs):
    np.testing.assert_allclose(ours.state, theirs.state, rtol=1e-9, atol=1e-9)
    np.testing.assert_array_equal(ours.visits, theirs.visits)
    np.testing.assert_allclose(ours.values, theirs.values, rtol=1e-8, atol=1e-8)
    for action in ours.visits.nonzero()[0]:
        assert ours.deferred(action) == theirs.deferred(action)
        for pair in zip(ours.outcomes(action), theirs.outcomes(action), strict=True):
            assert_same_node(*pair)


def assert_same_search(
    problem, start, depth, simulations, trees, same_rounding=True, backend="cuda", **options
):
    """A GPU fuses multiplies and adds, so of two lines that tie it may keep the other."""
    cpu, gpu = (
        Search(problem, depth, 2.0, 3, simulations, each, trees, 11, **options)
        for each in ("cpu", backend)
    )
    expected, result = cpu.run(start), gpu.run(start)
    for tree in range(trees):
        assert_same_node(gpu.root(tree), cpu.root(tree))
    np.testing.assert_allclose(result.values, expected.values, rtol=1e-8, atol=1e-8)
    np.testing.assert_allclose(result.peaks, expected.peaks, rtol=1e-8, atol=1e-8)
    assert (result.action == expected.action) or not same_rounding
    assert (result.nodes, result.overflows) == (expected.nodes, expected.overflows)
    compared = depth if same_rounding else 1
    np.testing.assert_array_equal(result.lines[:, :compared], expected.lines[:, :compared])


def _searches(name, problem, backend):
    """One CPU core's, and then the GPU's, one at a time."""
    shapes = SHAPES["cuda"], *_OTHER_SHAPES * (name in _THOROUGH)
    for each, shape in (("cpu", SHAPES["cpu"]), *((backend, shape) for shape in shapes)):
        options = {"wave": shape.wave, "max_nodes": shape.nodes, "dtype": "float32"}
        most = shape.trees * _TREE_SIMULATIONS
        yield shape, Search(problem, 12, 2.0, 3, most, each, shape.trees, **options)


def parity(name, backend):
    """It also fills the disk cache for `speed`, which must have the machine to itself."""
    problem, start = CASES[name]()
    for trees, wave in ((3, 64), *[(70, 1)] * (name in _THOROUGH)):
        assert_same_search(problem, start, 8, 7000, trees, False, backend, wave=wave)
    list(map(bool, _searches(name, problem, backend)))
    return {"passed": True}


def speed(name, backend):
    (problem, start), rows = CASES[name](), []
    for shape, search in _searches(name, problem, backend):
        counts, lateness = [], []
        for seed in range(_RUNS):
            started = time.perf_counter()
            counts.append(search.run(start, budget=BUDGET, seed=seed).simulations)
            lateness.append(time.perf_counter() - started - BUDGET)
        figures = {"simulations": np.median(counts), "late": np.percentile(lateness, 99)}
        rows.append({"backend": search.backend, **shape._asdict(), **figures})
    for row in rows:
        row["cores"] = row["simulations"] / rows[0]["simulations"]
    return {"passed": all(row["late"] <= MOST_LATE for row in rows[1:]), "shapes": rows}

"""`make test-gpu`: parity, deadline and throughput of the CUDA backend on a real device."""

import sys
import time
from dataclasses import replace
from unittest import mock

import numpy as np

from array_mcts_ros import BackendError, GridMap, Obstacle, Planner, Search, Vehicle, records
from array_mcts_ros.planning.optimiser import SHAPES, Shape
from array_mcts_ros.planning.world import Scene
from array_mcts_ros.search.device import CupyDevice, open_device
from array_mcts_ros.sim.worlds import bug_trap
from benchmarks.search.yardstick import PROBLEM, START
from examples import own_terms

BUDGET = 0.02
TREE_SIMULATIONS = 1 << 17  # more than a tree can run in that time
TIMED = SHAPES["cuda"], Shape(256, 64, 2048), Shape(4096, 1, 128)  # about 140 MB each


def traffic_case(name="hover"):
    """The search among traffic, with one obstacle ahead and one crossing."""
    planner = Planner(Vehicle.load(name))
    planner.set_map(GridMap(np.zeros((40, 80), bool), 0.2, (-4.0, -4.0, 0.0)))
    planner.set_goal(9.0, 0.0)
    planner.set_obstacles([Obstacle(3.0, 0.2, -1.0, 0.0), Obstacle(2.0, -2.0, 0.0, 1.2)])
    planner.plan((0.0, 0.0, 0.0, 1.0, 0.0, 0.0), simulations=1)
    return last_search(planner)


def hull_case():
    """`bluerov2` nears a gap that it can pass only bow first, and is side on to it."""
    cells = np.zeros((60, 80), bool)
    cells[:25, 38:42] = cells[35:, 38:42] = True
    planner = Planner(Vehicle.load("bluerov2"))
    planner.set_map(GridMap(cells, 0.055, (-2.2, -1.65, 0.0)))
    planner.set_goal(1.5, 0.5, 1.0)
    planner.plan((-0.6, 0.1, 1.4, 0.3, 0.0, -0.3), simulations=1)
    return last_search(planner)


def navigation_case(**terms):
    """A state on the way out of the bug trap."""
    vehicle = Vehicle.load("atmos")
    course = bug_trap(vehicle)
    planner = Planner(vehicle, **terms)
    planner.set_map(course.grid)
    planner.set_goal(*course.goal)
    planner.plan((-0.5, 0.1, 0.1, -0.35, 0.1, 0.0), simulations=1)
    return last_search(planner)


def terms_case():
    """The same, with a user's cost, and a rule that some lines break."""
    return navigation_case(
        costs=[own_terms.glare], rules=[own_terms.slow], params=[0.0, -0.8, 0.45]
    )


def following_case():
    """On the way round a target."""
    planner = Planner(Vehicle.load("atmos"), needs_map=False)
    planner.set_target((0.7, 0.0, 0.0, 0.03, 0.0, 0.05))
    planner.plan((0.0, 0.1, 0.1, 0.1, 0.1, 0.0), simulations=1)
    return last_search(planner)


def steering_case():
    """`ship` turns away from a quay, with a boat ahead of it."""
    planner = Planner(Vehicle.load("ship"))
    planner.set_map(GridMap(np.zeros((60, 100), bool), 0.25))
    planner.set_goal(20.0, 10.0, 0.5)
    planner.set_obstacles([Obstacle(12.0, 4.0, -0.5, 0.0)])
    optimiser = planner._optimiser
    with mock.patch.object(optimiser, "run", wraps=optimiser.run) as run:
        planner.plan((4.0, 3.0, -0.2, 1.0, -0.2, 0.0), simulations=1)
    return _in_float64(optimiser, *run.call_args.args[1:])


def last_search(planner):
    """(its problem, its start)."""
    optimiser = planner._optimiser
    return _in_float64(optimiser, optimiser.root.state, optimiser.root.view.world)


def _in_float64(optimiser, state, params):
    """Trees are compared in that."""
    double = records.new(Scene)
    double[:] = params.scene
    wider = {n: getattr(params, n).astype(float) for n in ("aims", "table") if n in params._fields}
    problem = replace(optimiser.search.problem, params=params._replace(scene=double, **wider))
    return problem, tuple(map(float, state))


def assert_same_node(ours, theirs):
    np.testing.assert_allclose(ours.state, theirs.state, rtol=1e-9, atol=1e-9)
    np.testing.assert_array_equal(ours.visits, theirs.visits)
    np.testing.assert_allclose(ours.values, theirs.values, rtol=1e-8, atol=1e-8)
    for action in ours.visits.nonzero()[0]:
        assert ours.deferred(action) == theirs.deferred(action)
        for pair in zip(ours.outcomes(action), theirs.outcomes(action), strict=True):
            assert_same_node(*pair)


def assert_same_search(problem, start, depth, simulations, trees, same_rounding=True, **options):
    """A GPU fuses multiplies and adds, so of two lines that tie it may keep the other."""
    cpu, gpu = (
        Search(problem, depth, 2.0, 3, simulations, backend, trees, 11, **options)
        for backend in ("cpu", "cuda")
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


def timed_search(problem, backend, shape):
    options = {"wave": shape.wave, "max_nodes": shape.nodes, "dtype": "float32"}
    most = shape.trees * TREE_SIMULATIONS
    return Search(problem, 12, 2.0, 3, most, backend, shape.trees, **options)


def timed_runs(search, start):
    """(median simulations, the 99th percentile of seconds past the budget)."""
    counts, lateness = [], []
    for seed in range(200):
        started = time.perf_counter()
        counts.append(search.run(start, budget=BUDGET, seed=seed).simulations)
        lateness.append(time.perf_counter() - started - BUDGET)
    return np.median(counts), np.percentile(lateness, 99)


def main():
    try:
        device = open_device()
    except BackendError as error:
        sys.exit(f"There is no GPU here, so nothing was checked: {error}")
    if not isinstance(device, CupyDevice):
        sys.exit("Nothing was checked: unset NUMBA_ENABLE_CUDASIM to use a real GPU.")
    print(f"Device: {device.name}")
    on_time = True
    for name, (problem, start) in (
        ("yardstick", (PROBLEM, START)),
        ("navigation", navigation_case()),
        ("a user's terms", terms_case()),
        ("traffic", traffic_case()),
        ("hull", hull_case()),
        ("hull among traffic", traffic_case("bluerov2")),
        ("following", following_case()),
        ("steering", steering_case()),
    ):
        for trees, wave in ((70, 1), (3, 64)):
            assert_same_search(problem, start, 8, 7000, trees, same_rounding=False, wave=wave)
            print(f"{name}: {trees} trees in waves of {wave} match the CPU's")
        baseline = timed_runs(timed_search(problem, "cpu", SHAPES["cpu"]), start)[0]
        for shape in TIMED:
            count, late = timed_runs(timed_search(problem, "cuda", shape), start)
            on_time &= late <= 0.001
            print(
                f"  {shape}: {count:,.0f} simulations in {BUDGET * 1e3:g} ms,"
                f" {count / baseline:.1f} x one CPU core; 99th percentile {late * 1e3:+.2f} ms"
            )
    sys.exit(0 if on_time else "The deadline was missed by more than 1 ms.")


if __name__ == "__main__":
    main()

"""Tests that need NUMBA_ENABLE_CUDASIM=1 before numba is imported. test_cuda.py runs them."""

import numpy as np
import pytest
from small_mdps import cliff_problem, table_problem

from array_mcts_ros import BackendError, InputError, Planner, Search, Status, Vehicle
from array_mcts_ros.search import cuda
from array_mcts_ros.search.device import SimulatedDevice
from array_mcts_ros.sim.worlds import bug_trap
from benchmarks.gpu import assert_same_search, navigation_case
from benchmarks.search.yardstick import PROBLEM, START


@pytest.mark.parametrize("deferred", [True, False])
@pytest.mark.parametrize(
    ("problem", "start", "trees", "simulations"),
    [
        (PROBLEM, START, 35, 1100),  # a full warp and part of another
        (cliff_problem(0.9), (0.0, 0.0), 2, 301),
        (table_problem(5, seed=2), (0.0,), 1, 200),
    ],
    ids=["yardstick", "cliff", "table"],
)
def test_small_mdps_give_the_cpus_trees(problem, start, trees, simulations, deferred):
    assert_same_search(problem, start, 5, simulations, trees, deferred_tails=deferred)


def test_navigation_gives_the_cpus_trees():
    assert_same_search(*navigation_case(), 6, 150, 3)


def test_float32_agrees_with_float64():
    wide, narrow = (
        Search(table_problem(2, 3), 3, 1e3, 3, 200, "cuda", 2, dtype=dtype).run((0.0,))
        for dtype in ("float64", "float32")
    )
    assert narrow.values == pytest.approx(wide.values, abs=0.02)


def test_launches_shrink_to_meet_the_deadline(monkeypatch):
    """On a clock that charges each simulation 0.1 ms."""
    search = Search(table_problem(2, 0), 3, max_simulations=10_000, backend="cuda")
    start = cuda.now_ns()
    launches = []
    grow = search._backend._grow
    monkeypatch.setattr(search._backend, "_grow", lambda *a: (launches.append(a[3]), grow(*a)))
    monkeypatch.setattr(cuda, "now_ns", lambda: start + 100_000 * sum(launches))
    monkeypatch.setattr("array_mcts_ros.search.search.now_ns", cuda.now_ns)
    assert search.run((0.0,), budget=0.00505).simulations == 50
    assert launches == [1, 4, 10, 10, 10, 10, 5]


def test_fields_upload_only_when_they_change(monkeypatch):
    problem, start = navigation_case()
    search = Search(problem, 2, max_simulations=10, backend="cuda")
    sent, fetched = [], []
    upload, download = SimulatedDevice.upload, SimulatedDevice.download
    monkeypatch.setattr(SimulatedDevice, "upload", lambda *a: (sent.append(a[2].size), upload(*a)))
    monkeypatch.setattr(
        SimulatedDevice, "download", lambda *a: (fetched.append(a[1].nbytes), download(*a))[1]
    )
    search.run(start, 10)
    assert sum(sent) < 2000
    assert sum(fetched) < 600
    cost = problem.params.cost * 2
    doubled = search.run(start, 10, params=problem.params._replace(cost=cost))
    assert cost.nbytes in sent
    assert doubled.values.max() != search.run(start, 10).values.max()


def test_a_bad_reward_is_reported_from_the_device():
    problem = table_problem(2, 0)
    search = Search(problem, 3, max_simulations=10, backend="cuda", trees=2)
    with pytest.raises(InputError, match="not finite"):
        search.run((0.0,), params=(problem.params[0], np.full(6, np.nan)))


def test_after_a_device_error_the_planner_goes_on_with_the_cpu(monkeypatch):
    vehicle = Vehicle.load("atmos")
    course = bug_trap(vehicle)
    planner = Planner(vehicle, backend="auto")
    planner.set_map(course.grid)
    planner.set_goal(*course.goal)
    state = (*course.start, -0.2, 0.0, 0.0)
    assert len(planner.plan(state, simulations=40).stop) > 0
    assert (planner.backend, planner.backend_note) == ("cuda", "")
    assert len(planner.branches().values) > 0

    def fail(device):
        raise RuntimeError("cudaErrorLaunchFailure")

    monkeypatch.setattr(SimulatedDevice, "wait", fail)
    with pytest.raises(BackendError, match="device failed: cudaErrorLaunchFailure"):
        planner.plan(state, simulations=40)
    assert planner.plan(state, simulations=40).status is Status.NAVIGATING
    assert planner.backend == "cpu"
    assert "cudaErrorLaunchFailure" in planner.backend_note

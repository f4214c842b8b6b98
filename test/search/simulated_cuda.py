"""Tests that need NUMBA_ENABLE_CUDASIM=1 before numba is imported. test_cuda.py runs them."""

import gc
import weakref

import numpy as np
import pytest
from reference_uct import WaveReference, assert_same_tree
from small_mdps import (
    best_values,
    cliff_legal,
    cliff_problem,
    table_legal,
    table_player,
    table_prior,
    table_problem,
)

from array_mcts_ros import BackendError, GridMap, InputError, Planner, Search, Status, Vehicle
from array_mcts_ros.compile.jit import Linker
from array_mcts_ros.planning.mpc.tree_search import SHAPES, Shape
from array_mcts_ros.search import cuda, cuda_kernels
from array_mcts_ros.search.device import SimulatedDevice
from array_mcts_ros.sim.worlds import bug_trap
from benchmarks.gpu.cases import CASES
from benchmarks.gpu.checks import assert_same_search
from benchmarks.search.yardstick import PROBLEM, START

ATMOS = Vehicle.load("atmos")
COURSE = bug_trap(ATMOS)
MOVING = (*COURSE.start, -0.2, 0.0, 0.0)


@pytest.fixture(autouse=True)
def quick_fields(monkeypatch):
    """The kernels run as Python here, and numpy's own way to read a field by name is very slow."""
    usual = np.record.__getattribute__

    def field_first(record, name):
        fields = np.void.__getattribute__(record, "dtype").fields
        return np.void.__getitem__(record, name) if name in fields else usual(record, name)

    monkeypatch.setattr(np.record, "__getattribute__", field_first)


@pytest.fixture(autouse=True)
def few_threads(monkeypatch):
    """Each of the simulator's threads is one of Python's."""
    monkeypatch.setitem(SHAPES, "cuda", Shape(trees=2, wave=8, nodes=100))


def widen_constants(monkeypatch):
    """A Python float times a float32 is a float64 when compiled, but not in numpy."""
    usual = Linker._narrow

    def narrow(linker, value):
        return np.float64(value) if type(value := usual(linker, value)) is float else value

    monkeypatch.setattr(Linker, "_narrow", narrow)


@pytest.fixture
def traffic(monkeypatch):
    """(what, bytes) for each thing that the host asks of the device."""
    log = []

    def watch(name, size):
        method = getattr(SimulatedDevice, name)
        monkeypatch.setattr(
            SimulatedDevice, name, lambda *a: (log.append((name, size(*a))), method(*a))[1]
        )

    for name in ("upload", "download", "copy_of"):
        watch(name, lambda device, buffer, *_: buffer.size)
    watch("zeros", lambda device, size: size)
    watch("launching", lambda device: 0)
    return log


def planner_on(backend):
    planner = Planner(ATMOS, backend=backend)
    planner.set_map(COURSE.grid)
    planner.set_goal(*COURSE.goal)
    return planner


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


@pytest.mark.parametrize(
    ("problem", "start", "options"),
    [
        (PROBLEM, START, {"wave": 33}),
        (cliff_problem(0.9, legal=cliff_legal), (0.0, 0.0), {"wave": 8}),
        (cliff_problem(0.9), (0.0, 0.0), {"wave": 8, "deferred": False}),
        (table_problem(5, seed=2), (0.0,), {"wave": 8, "max_nodes": 20}),
    ],
    ids=["yardstick", "legal", "paper", "full arena"],
)
def test_waves_give_the_references_trees(problem, start, options):
    named = {"deferred_tails" if key == "deferred" else key: item for key, item in options.items()}
    search = Search(problem, 5, 2.0, 2, 300, "cuda", 2, 7, **named)
    result = search.run(start, 250)
    references = [
        WaveReference(problem, 5, 2.0, 2, 7, tree, **options).run(
            start, search.root(tree).visits.sum()
        )
        for tree in range(2)
    ]
    nodes = sum(assert_same_tree(search.root(n), each.root) for n, each in enumerate(references))
    assert (result.simulations, result.nodes) == (250, nodes)
    assert result.overflows == sum(each.overflows for each in references)


@pytest.mark.parametrize("wave", [1, 8])
@pytest.mark.parametrize("prior", [None, table_prior])
def test_two_players_and_a_prior_give_the_cpus_trees(prior, wave):
    problem = table_problem(3, 3, legal=table_legal, prior=prior, player=table_player)
    assert_same_search(problem, (1.0,), 5, 200, 2, wave=wave)


@pytest.mark.parametrize("wave", [1, 8])
def test_a_bad_prior_is_reported_from_the_device(wave):
    problem = table_problem(2, 0, prior=lambda state, action, params: 0.5 - state[0])
    with pytest.raises(InputError, match="prior gave a weight that is negative"):
        Search(problem, 3, max_simulations=40, backend="cuda", wave=wave).run((0.0,))


def test_with_waves_root_values_converge_to_dynamic_programming():
    problem = table_problem(3, seed=1, legal=table_legal)
    exact = best_values(problem, 2)
    result = Search(problem, 2, 0.3, 3, 1600, "cuda", wave=16).run((0.0,))
    assert result.values[result.action] == pytest.approx(exact.max(), abs=0.04)
    assert np.array_equal(result.visits > 0, np.isfinite(exact))


@pytest.mark.parametrize(
    ("case", "on_route", "among_traffic", "wave"),
    [
        ("navigation", True, False, 1),
        ("navigation", True, False, 8),
        ("terms", True, False, 8),
        ("traffic", True, True, 8),
        ("following", False, True, 8),  # a target is a threat too
        ("steering", False, True, 8),
        ("hull", False, False, 8),
        ("hull-traffic", False, True, 8),
    ],
)
def test_the_planners_mdp_gives_the_cpus_trees(monkeypatch, case, on_route, among_traffic, wave):
    problem, start = CASES[case]()
    assert (problem.params.on_route, problem.params.among_traffic) == (on_route, among_traffic)
    widen_constants(monkeypatch)
    assert_same_search(problem, start, 6, 100, 2, wave=wave)


def test_a_steered_boat_plans_on_the_device():
    planner = Planner(Vehicle.load("outboard"), backend="cuda")
    planner.set_map(GridMap(np.zeros((60, 100), bool), 0.25))
    planner.set_goal(18.0, 11.0, 0.8)
    plan = planner.plan((5.0, 4.0, 0.0, 0.5, 0.0, 0.0), simulations=16)
    assert (planner.backend, plan.simulations) == ("cuda", 16)
    assert plan.thrusts[0] > 0 > plan.angles[0]


def test_float32_agrees_with_float64():
    wide, narrow = (
        Search(table_problem(2, 3), 3, 1e3, 3, 200, "cuda", 2, dtype=dtype).run((0.0,))
        for dtype in ("float64", "float32")
    )
    assert narrow.values == pytest.approx(wide.values, abs=0.02)


@pytest.mark.parametrize(("wave", "done"), [(1, 51), (4, 200)])
def test_the_kernel_stops_on_the_devices_clock(monkeypatch, wave, done):
    """That clock is far from the host's, and moves on 0.1 ms each time that it is read."""
    readings = iter(range(10**18, 10**19, 100_000))
    monkeypatch.setattr(cuda_kernels, "now_ns", readings.__next__)
    search = Search(table_problem(2, 0), 3, max_simulations=10_000, backend="cuda", wave=wave)
    for module in ("cuda", "search"):
        monkeypatch.setattr(f"array_mcts_ros.search.{module}.now_ns", lambda: 0)
    assert search.run((0.0,), budget=0.00505).simulations == done


def test_no_time_at_all_gives_one_wave():
    search = Search(table_problem(2, 0), 3, 1.0, 3, 1000, "cuda", 3, wave=4)
    assert search.run((0.0,), budget=0).simulations == 4


def test_a_plan_and_its_markers_are_one_upload_one_launch_and_one_download(traffic):
    planner = planner_on("cuda")
    for _ in range(2):
        planner.set_map(COURSE.grid)
        assert [name for name, _ in traffic[-2:]] == ["copy_of"] * 2
        traffic.clear()
        planner.plan(MOVING, simulations=40)
        assert len(planner.branches().values) > 100
        assert [name for name, _ in traffic] == ["upload", "launching", "download"]
        assert max(size for _, size in traffic) < 8192  # a field or a tree would be far more


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_a_read_only_array_is_sent_once_and_a_writable_one_every_run(traffic, dtype):
    problem = table_problem(2, 0, states=500)
    successors, rewards = problem.params
    search = Search(problem, 1, max_simulations=10, backend="cuda", dtype=dtype)
    before = search.run((0.0,)).values
    rewards += 1
    assert search.run((0.0,)).values == pytest.approx(before + 1)
    successors.flags.writeable = rewards.flags.writeable = False
    search.run((0.0,))
    traffic.clear()
    assert search.run((0.0,)).values == pytest.approx(before + 1)
    assert sum(size for _, size in traffic) < 1000 < rewards.size * 4


def test_a_growing_map_leaves_only_its_newest_fields_on_the_device(monkeypatch):
    planner, buffers, copy_of = planner_on("cuda"), [], SimulatedDevice.copy_of

    def tracked(device, host):
        buffers.append(weakref.ref(buffer := copy_of(device, host)))
        return buffer

    monkeypatch.setattr(SimulatedDevice, "copy_of", tracked)
    for rows in range(1, 6):
        cells = np.pad(COURSE.grid.cells, ((0, rows), (0, 0)))
        planner.set_map(GridMap(cells, COURSE.grid.resolution, COURSE.grid.origin))
        planner.plan(MOVING, simulations=8)
    gc.collect()
    assert [buffer() is not None for buffer in buffers] == [False] * 8 + [True] * 2


def test_a_bad_reward_is_reported_from_the_device():
    problem = table_problem(2, 0)
    search = Search(problem, 3, max_simulations=10, backend="cuda", trees=2)
    with pytest.raises(InputError, match="not finite"):
        search.run((0.0,), params=(problem.params[0], np.full(6, np.nan)))


def fail(*_):
    raise RuntimeError("cudaErrorLaunchFailure")


def fail_to_compile(*_):
    raise type("NumbaError", (Exception,), {})("cudaErrorLaunchFailure")


@pytest.mark.parametrize(
    ("owner", "name", "failure"),
    [
        (SimulatedDevice, "zeros", fail),
        (cuda, "link_kernel", fail),
        (SimulatedDevice, "launching", fail_to_compile),
    ],
)
def test_auto_falls_back_if_the_device_opens_and_then_fails(monkeypatch, owner, name, failure):
    monkeypatch.setattr(owner, name, failure)
    search, planner = Search(PROBLEM, backend="auto", trees=2), planner_on("auto")
    for fallen in (search, planner):
        assert fallen.backend == "cpu"
        assert "cudaErrorLaunchFailure" in fallen.backend_note
    assert search.run(START, 10).simulations == 10
    assert planner.plan(MOVING, simulations=40).status is Status.NAVIGATING
    with pytest.raises((BackendError, InputError), match="cudaErrorLaunchFailure"):
        planner_on("cuda")


def test_after_a_device_error_the_planner_goes_on_with_the_cpu(monkeypatch):
    planner = planner_on("auto")
    assert len(planner.plan(MOVING, simulations=40).stop) > 0
    assert (planner.backend, planner.backend_note) == ("cuda", "")
    for name in ("download", "copy_of"):
        monkeypatch.setattr(SimulatedDevice, name, fail)
    planner.set_map(COURSE.grid)
    with pytest.raises(BackendError, match="device failed: cudaErrorLaunchFailure"):
        planner.plan(MOVING, simulations=40)
    assert planner.plan(MOVING, simulations=40).status is Status.NAVIGATING
    assert planner.backend == "cpu"
    assert "cudaErrorLaunchFailure" in planner.backend_note

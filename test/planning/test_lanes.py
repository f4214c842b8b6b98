"""The navigation model stays in vector lanes, and float32 and its polynomials are enough."""

import math
import os
import platform
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from array_mcts_ros import GridMap, Planner, Thruster, Vehicle
from array_mcts_ros.compile.arithmetic import bearing, heading_over
from array_mcts_ros.compile.vector import optimised_ir
from array_mcts_ros.sim import worlds

KINDS = {
    "sliding": Vehicle.load("atmos"),
    "boat": Vehicle.load(Path(__file__).parents[2] / "benchmarks/scenarios/forward_boat.yaml"),
    "hovercraft": Vehicle(4, 0.15, 0.35, [Thruster(0, y, 0, 2, -2) for y in (0.3, -0.3)]),
}


def assert_all_in_vectors(planner):
    """LLVM can call a loop vectorised, and yet do its sums a lane at a time."""
    assert planner.vectorised
    code = optimised_ir(planner._search.search._backend.grow_trees)
    bodies = re.findall(r"^vector\.body.*?!llvm\.loop", code, re.MULTILINE | re.DOTALL)
    sizes = [
        size for body in bodies if (size := len(re.findall(r"fmul <\d+ x float>", body))) > 300
    ]
    assert min(sizes) < max(sizes) - 200  # without traffic, it pays for none
    assert max(len(re.findall(r"fmul (float|double)", body)) for body in bodies) < 60


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_vehicle_is_vectorised(kind):
    planner = Planner(KINDS[kind])
    assert_all_in_vectors(planner)
    assert "waves of 128 in vector lanes" in planner.search_summary


@pytest.mark.parametrize("name", ["bluerov2", "wamv"])
def test_a_hull_is_vectorised_too(name):
    assert_all_in_vectors(Planner(Vehicle.load(name)))


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it names an x86 processor")
def test_it_is_vectorised_for_a_processor_with_no_quick_gather():
    code = "from test_lanes import *; assert_all_in_vectors(Planner(KINDS['sliding']))"
    environment = {**os.environ, "NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
    folder = os.path.dirname(__file__)
    subprocess.run([sys.executable, "-c", code], cwd=folder, env=environment, check=True)


@pytest.mark.skipif(platform.machine() != "aarch64", reason="run it with `make test-arm`")
def test_on_arm_the_lanes_are_neon_instructions():
    kernel = Planner(KINDS["sliding"])._search.search._backend.grow_trees
    (library,) = (result.library for result in kernel.overloads.values())
    code = library.codegen._tm.emit_assembly(library._get_module_for_linking())
    assert len(re.findall(r"fmul\s+v\d+\.4s", code)) > 1000


@given(st.floats(-20, 20), st.floats(1e-6, 1e6))
def test_the_polynomials_are_close_to_the_real_functions(angle, size):
    cos, sin = math.cos(angle), math.sin(angle)
    assert heading_over((0, 0, angle, 0, 0, 0), 0.0) == pytest.approx((cos, sin), abs=1e-6)
    assert bearing(size * cos, size * sin) == pytest.approx(math.atan2(sin, cos), abs=2e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_a_plan_is_the_same_at_utm_coordinates_after_many_turns(kind):
    grid, start, goal = worlds.pillars(KINDS[kind], seed=1)
    plans = []
    for offset in np.array([(0, 0, 0), (8e5, 9.3e6, 1e5 * math.tau)]):
        planner = Planner(KINDS[kind])
        planner.set_map(GridMap(grid.cells, grid.resolution, (*offset[:2], 0)))
        planner.set_goal(*(goal + offset))
        plan = planner.plan((*(start + offset), 0.2, 0.1, 0.0), simulations=1)
        plans.append((plan.path - offset, plan.costs))
    # Rounding may turn a line search another way, but float32 on the map would be 0.5 m out.
    (path, costs), (far_path, far_costs) = plans
    assert far_path[:6, :2] == pytest.approx(path[:6, :2], abs=0.02)
    assert far_costs["to_go"] == pytest.approx(costs["to_go"], rel=0.05)

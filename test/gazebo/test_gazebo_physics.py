"""A generated world agrees with the vehicle, the water and the map that it was made from."""

import math
import os
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from harmonic import BRIDGED, IN_HARMONIC, PATIENCE
from scipy.integrate import solve_ivp

from array_mcts_ros.maps import GridMap
from array_mcts_ros.planning import Obstacle
from array_mcts_ros.resources import share_directory
from array_mcts_ros.sim.marine import Water
from array_mcts_ros.sim.sdf import world_sdf
from array_mcts_ros.sim.worlds import Course, bug_trap
from array_mcts_ros.vehicle import PRESETS, Vehicle

pytestmark = pytest.mark.gazebo

WAMV = Vehicle.load("wamv")
OPEN = Course(GridMap(np.zeros((2, 2), bool), 100.0), (100.0, 100.0, 0.7), (100.0, 100.0, 0.0))
FIXED = [name for name in PRESETS if not Vehicle.load(name).steers]  # see test_gazebo_steering.py
HEAVY_WATER = Water(added_mass=(130.0, 400.0, 700.0))  # more than the hull in sway and yaw


def complaints(world, folder):
    """What sdformat's checker says, other than that the file is valid."""
    (folder / "under_test.sdf").write_text(world)
    result = subprocess.run(
        [IN_HARMONIC, "gz", "sdf", "--check", folder / "under_test.sdf"],
        env=os.environ | {"HOME": str(folder)},
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    return result.returncode, (result.stdout + result.stderr).replace("Valid.", "").strip()


def trap_world(name, water=None):
    vehicle = Vehicle.load(name)
    trap = bug_trap(vehicle)
    return world_sdf(vehicle, trap.grid, trap.start, [Obstacle(30, 30)], water)


@pytest.mark.parametrize(
    ("name", "water"),
    [*((name, None if name in FIXED else Water()) for name in PRESETS), ("wamv", HEAVY_WATER)],
)
def test_generated_worlds_pass_the_sdf_checker(name, water, tmp_path):
    assert complaints(trap_world(name, water), tmp_path) == (0, "")


def test_the_shipped_world_passes_the_sdf_checker(tmp_path):
    world = (share_directory() / "worlds" / "bug_trap.sdf").read_text()
    assert complaints(world, tmp_path) == (0, "")


@pytest.mark.parametrize("slip", [("<mass>", "<mass>x"), ("radius>", "radios>")])
def test_control_the_checker_catches_a_bad_number_and_a_misspelt_tag(slip, tmp_path):
    assert complaints(trap_world("atmos").replace(*slip), tmp_path) != (0, "")


def integrated(vehicle, thrusts, added_mass):
    """The pose after 2 s, by Kirchhoff's equations in the plane."""
    inertias = np.array([vehicle.mass, vehicle.mass, vehicle.inertia]) + added_mass

    def rates_of_change(_, state):
        yaw, rates = state[2], state[3:]
        surge, sway, spin = rates
        ahead, aside, _ = inertias * rates
        drag = (vehicle.linear_drag + abs(rates) * vehicle.quadratic_drag) * rates
        turning = np.array([aside * spin, -ahead * spin, ahead * sway - aside * surge])
        push = (vehicle.wrench(thrusts) - drag + turning) / inertias
        cos, sin = math.cos(yaw), math.sin(yaw)
        return [cos * surge - sin * sway, sin * surge + cos * sway, spin, *push]

    return solve_ivp(rates_of_change, (0, 2), [*OPEN.start, 0, 0, 0], rtol=1e-8).y[:3, -1]


@pytest.mark.parametrize(
    ("name", "water", "tolerance"),
    [
        *((name, None, 0.06) for name in FIXED),  # a pulse is a whole number of steps
        ("wamv", Water(), 0.02),
        ("wamv", HEAVY_WATER, 0.02),
        ("bluerov2", Water(added_mass=(6.0, 7.0, 0.2)), 0.02),
    ],
)
def test_uneven_thrust_moves_the_body_as_newton_says(name, water, tolerance, start_thrusting):
    vehicle = Vehicle.load(name)
    shares = np.resize([0.6, -0.3, 0.1, 0.4, 0.0], len(vehicle.thrusters))
    low, high = vehicle.limits
    thrusts = np.where(low < 0, shares, abs(shares)) * high
    x, y, yaw = integrated(
        vehicle, thrusts, (water.added_mass or vehicle.added_mass) if water else (0, 0, 0)
    )
    world = world_sdf(vehicle, OPEN.grid, OPEN.start, water=water)
    gazebo = start_thrusting(world, vehicle, thrusts)
    gazebo.advance(2.0)

    travelled, turned = math.dist((x, y), OPEN.start[:2]), abs(yaw - OPEN.start[2])
    assert math.dist((x, y), (gazebo.now.x, gazebo.now.y)) < tolerance * travelled
    assert abs(math.remainder(yaw - gazebo.now.yaw, math.tau)) < tolerance * turned
    assert gazebo.output() == ""


def test_a_dead_propeller_gives_nothing(start_thrusting):
    left, right = WAMV.thrusters
    boat = replace(WAMV, thrusters=[replace(left, dead=True), right])
    world = world_sdf(boat, OPEN.grid, OPEN.start, water=Water())
    gazebo = start_thrusting(world, boat, [500.0, 0.0])
    gazebo.advance(1.0)
    assert gazebo.now[1:4] == pytest.approx(OPEN.start, abs=1e-4)


def test_a_boat_floats_and_drifts_with_the_current(start_gazebo):
    water = Water(current=(0.24, -0.18), added_mass=(26.0, 129.0, 204.0))
    gazebo = start_gazebo(world_sdf(WAMV, OPEN.grid, OPEN.start, water=water))
    gazebo.advance(20.0)
    before = gazebo.now
    gazebo.advance(1.0)
    drift = gazebo.now.x - before.x, gazebo.now.y - before.y
    assert drift == pytest.approx(water.current, abs=0.01)
    assert gazebo.now.z == pytest.approx(WAMV.radius, abs=0.002)


def test_gazebo_sends_each_topic_of_the_bridge_file_with_its_type(start_gazebo, start_transport):
    """Those too that the relay leaves out. A ball that runs into the hull brings contacts."""
    entries = [entry for entry in BRIDGED.values() if entry["direction"] == "GZ_TO_ROS"]
    gazebo = start_gazebo(world_sdf(WAMV, OPEN.grid, OPEN.start, [Obstacle(106, 105, -1.2, -1)]))
    unheard = {entry["gz_topic_name"] for entry in entries}
    for topic, _ in start_transport(entries):  # the clock comes even while the world stands
        unheard.discard(topic)
        if not unheard or gazebo.now.time > 20:
            break
        if topic == "/clock":
            gazebo.advance(0.01)
    assert not unheard

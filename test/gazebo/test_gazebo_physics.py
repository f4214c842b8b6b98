"""A generated world agrees with the vehicle and the map that it was made from."""

import math
import re
import subprocess

import numpy as np
import pytest
from classic import INSIDE
from rclpy.duration import Duration
from scipy.integrate import solve_ivp

from array_mcts_ros.maps import GridMap
from array_mcts_ros.msg import ThrustCommand
from array_mcts_ros.resources import share_directory
from array_mcts_ros.sim.sdf import actuator_values, world_sdf
from array_mcts_ros.sim.worlds import Course, bug_trap
from array_mcts_ros.vehicle import PRESETS, Vehicle

pytestmark = pytest.mark.gazebo

ATMOS = Vehicle.load("atmos")
FORWARD = np.where(ATMOS.effects[0] > 0.5, ATMOS.limits[1], 0.0)
OPEN = Course(GridMap(np.zeros((2, 2), bool), 100.0), (100.0, 100.0, 0.7), (100.0, 100.0, 0.0))


def complaints(world, folder):
    """What sdformat's checker says, other than that the file is valid."""
    (folder / "under_test.sdf").write_text(world)
    command = [INSIDE, folder, "gz", "sdf", "--check", "under_test.sdf"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    said = (result.stdout + result.stderr).replace("Check complete", "").strip()
    log = (folder / ".sdformat" / "sdformat.log").read_text()  # unknown tags are noted only here
    return result.returncode, said + "".join(re.findall(".*not defined in SDF.*", log))


def trap_world(name):
    vehicle = Vehicle.load(name)
    trap = bug_trap(vehicle)
    return world_sdf(vehicle, trap.grid, trap.start)


@pytest.mark.parametrize("name", PRESETS)
def test_generated_worlds_pass_the_sdf_checker(name, tmp_path):
    assert complaints(trap_world(name), tmp_path) == (0, "")


def test_the_shipped_world_passes_the_sdf_checker(tmp_path):
    world = (share_directory() / "worlds" / "bug_trap.sdf").read_text()
    assert complaints(world, tmp_path) == (0, "")


@pytest.mark.parametrize("slip", [("<mass>", "<mass>x"), ("radius>", "radios>")])
def test_control_the_checker_catches_a_bad_number_and_a_misspelt_tag(slip, tmp_path):
    assert complaints(trap_world("atmos").replace(*slip), tmp_path) != (0, "")


@pytest.mark.parametrize("name", PRESETS)
def test_uneven_thrust_moves_the_body_as_newton_says(name, start_gazebo):
    vehicle = Vehicle.load(name)
    shares = np.resize([0.6, -0.3, 0.1, 0.4, 0.0], len(vehicle.thrusters))
    low, high = vehicle.limits
    thrusts = np.where(low < 0, shares, abs(shares)) * high
    inertias = np.array([vehicle.mass, vehicle.mass, vehicle.inertia])

    def rates_of_change(_, state):
        yaw, rates = state[2], state[3:]
        surge, sway, spin = rates
        drag = (vehicle.linear_drag + abs(rates) * vehicle.quadratic_drag) * rates
        push = (vehicle.wrench(thrusts) - drag) / inertias + (spin * sway, -spin * surge, 0)
        cos, sin = math.cos(yaw), math.sin(yaw)
        return [cos * surge - sin * sway, sin * surge + cos * sway, spin, *push]

    x, y, yaw = solve_ivp(rates_of_change, (0, 2), [*OPEN.start, 0, 0, 0], rtol=1e-8).y[:3, -1]
    gazebo = start_gazebo(world_sdf(vehicle, OPEN.grid, OPEN.start))
    gazebo.advance(2.0, actuator_values(vehicle, thrusts))

    travelled, turned = math.dist((x, y), OPEN.start[:2]), abs(yaw - OPEN.start[2])
    assert math.dist((x, y), (gazebo.now.x, gazebo.now.y)) < 0.06 * travelled
    assert abs(math.remainder(yaw - gazebo.now.yaw, math.tau)) < 0.06 * turned


def test_the_hull_touches_an_unknown_cell_of_a_rotated_map_where_the_map_says(start_gazebo):
    cells = np.zeros((40, 60), np.int8)
    cells[10, 50] = -1
    grid = GridMap(cells, 0.05, origin=(3.0, -1.0, 2.0))
    gazebo = start_gazebo(world_sdf(ATMOS, grid, (*grid.to_map(2.0, 0.525), 2.0)))
    while not gazebo.now.steps_in_contact and gazebo.now.time < 5:
        gazebo.advance(0.005, actuator_values(ATMOS, FORWARD))
    touching = (2.5 - ATMOS.radius, 0.525)
    assert grid.to_grid(gazebo.now.x, gazebo.now.y) == pytest.approx(touching, abs=0.002)
    assert gazebo.now.steps_in_contact


def test_the_driver_shuts_the_nozzles_when_commands_stop_or_are_bad(start_rig):
    rig = start_rig(OPEN, planner=False)
    rig.run(0.5)
    command = ThrustCommand(force=FORWARD.tolist(), valid_for=Duration(seconds=0.5).to_msg())
    rig.take_command(command)
    rig.run(2)
    acceleration = FORWARD.sum() / ATMOS.mass
    assert rig.gazebo.now.surge == pytest.approx(0.5 * acceleration, rel=0.15)
    assert not any(rig.duties)

    for bad in ([1.0], [math.nan] * len(FORWARD)):
        rig.take_command(command)
        assert any(rig.duties)
        rig.take_command(ThrustCommand(force=bad, valid_for=command.valid_for))
        assert not any(rig.duties)

"""The real planner_node, with its default settings, against Gazebo Harmonic's physics."""

import gzip
import math
from pathlib import Path

import numpy as np
import pytest
from gazebo_rig import TIME_LIMIT

from array_mcts_ros.maps import GridMap
from array_mcts_ros.planning import Obstacle
from array_mcts_ros.resources import share_directory
from array_mcts_ros.sim.sdf import world_sdf
from array_mcts_ros.sim.worlds import Course, barn, bug_trap
from array_mcts_ros.vehicle import PRESETS, Vehicle

pytestmark = pytest.mark.gazebo

ATMOS = Vehicle.load("atmos")


def room(wall=False):
    """10 m by 5 m. The wall stands across the straight way, from y = 1 m up, at x = 6 m."""
    cells = np.pad(np.zeros((48, 98), bool), 1, constant_values=True)
    cells[10:, 60] |= wall
    return GridMap(cells, 0.1)


CROSSING = Course(room(), (1.0, 2.5, 0.0), (8.0, 2.5, 0.0))


def raise_wall(rig):
    """Once the vehicle is well under way towards it."""
    assert rig.run(TIME_LIMIT, until=lambda: rig.gazebo.now.x > 2.5), rig.report()
    assert math.hypot(rig.gazebo.now.surge, rig.gazebo.now.sway) > 0.3
    before = rig.gazebo.now.models
    rig.gazebo.insert_walls(world_sdf(ATMOS, room(wall=True), CROSSING.start))
    assert rig.run(1, until=lambda: rig.gazebo.now.models > before)


def test_the_shipped_bug_trap(set_off):
    worlds = share_directory() / "worlds"
    trap = bug_trap(ATMOS)
    course = Course(GridMap.load(worlds / "bug_trap_map.yaml"), trap.start, trap.goal)
    rig = set_off(course, world=(worlds / "bug_trap.sdf").read_text())
    rig.assert_arrives_untouched()


@pytest.mark.parametrize("index", [0, 50, 100, 150, 199])
def test_barn(set_off, shared_data, index):
    set_off(barn(shared_data / "barn" / "worlds.npz", index)).assert_arrives_untouched()


def test_a_wall_that_appears_in_flight(set_off):
    rig = set_off(CROSSING)
    raise_wall(rig)
    rig.publish_map(room(wall=True))
    rig.assert_arrives_untouched()


def test_a_shove_at_the_goal(set_off):
    rig = set_off(Course(room(), (4.5, 2.5, 0.0), (5.0, 2.5, 0.0)))
    rig.assert_arrives_untouched()
    rig.run(0.3, push=(12.0, 16.0, 0.5))  # 0.34 m/s and 0.48 rad/s
    assert rig.run(3, until=lambda: math.dist(rig.pose[:2], rig.goal[:2]) > 0.2), rig.report()
    rig.assert_arrives_untouched()


def test_control_a_wall_left_off_the_map_is_hit(set_off):
    rig = set_off(CROSSING)
    raise_wall(rig)
    assert rig.run(TIME_LIMIT, until=lambda: rig.touched), rig.report()
    assert rig.touched == "new_walls"
    assert rig.gazebo.now.x == pytest.approx(6.0 - ATMOS.radius, abs=0.03)


def meet_a_mover(set_off, **parameters):
    """It comes through the end wall, and down the middle of the room."""
    world = world_sdf(ATMOS, CROSSING.grid, CROSSING.start, [Obstacle(13.0, 2.5, -0.5, 0.0, 0.4)])
    return set_off(CROSSING, world=world, traffic_radius=0.4, **parameters)


def test_a_moving_body_is_dodged(set_off):
    rig = meet_a_mover(set_off, traffic_topics=["movers"])
    rig.assert_arrives_untouched()
    x, y, vx, _ = rig.gazebo.movers[0]
    assert x < rig.pose[0] and (y, vx) == pytest.approx((2.5, -0.5), abs=1e-3)


def test_control_a_moving_body_whose_track_is_withheld_is_hit(set_off):
    rig = meet_a_mover(set_off)
    assert rig.run(TIME_LIMIT, until=lambda: rig.touched), rig.report()
    assert rig.touched == "mover_0"
    assert math.dist(rig.pose[:2], rig.gazebo.movers[0][:2]) < ATMOS.radius + 0.4 + 0.1


def test_a_wall_that_only_the_sensor_reveals(set_off):
    course = CROSSING._replace(grid=room(wall=True))
    set_off(course, driver={"sensor_range": 3.0}, explore=True).assert_arrives_untouched()


@pytest.mark.parametrize(
    "name", [name for name in PRESETS if name != "atmos" and not Vehicle.load(name).steers]
)
def test_other_vehicles_leave_the_bug_trap(set_off, name):
    set_off(bug_trap(Vehicle.load(name)), vehicle=name).assert_arrives_untouched()


@pytest.mark.parametrize("release", ["fa48ce7", "473a9c5"])
def test_a_released_world_still_flies(set_off, release):
    """The first numbers its actuators from 0. The goal is at the mouth of the cup."""
    stored = Path(__file__).with_name("stored") / f"bug_trap_{release}.sdf.gz"
    course = bug_trap(ATMOS)._replace(goal=(-1.0, 0.3, 0.8))
    set_off(course, world=gzip.decompress(stored.read_bytes()).decode()).assert_arrives_untouched()

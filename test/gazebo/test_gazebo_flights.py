"""The real planner_node, with its default settings, against Gazebo Classic's physics."""

import math

import numpy as np
import pytest

from array_mcts_ros.maps import GridMap
from array_mcts_ros.planning import Obstacle
from array_mcts_ros.resources import share_directory
from array_mcts_ros.sim.sdf import world_sdf
from array_mcts_ros.sim.worlds import Course, barn, bug_trap
from array_mcts_ros.vehicle import Vehicle

pytestmark = pytest.mark.gazebo

ATMOS = Vehicle.load("atmos")
TIME_LIMIT = 100  # s of simulation time, as in BARN


def room(wall=False):
    """10 m by 5 m. The wall stands across the straight way, from y = 1 m up, at x = 6 m."""
    cells = np.pad(np.zeros((48, 98), bool), 1, constant_values=True)
    cells[10:, 60] |= wall
    return GridMap(cells, 0.1)


CROSSING = Course(room(), (1.0, 2.5, 0.0), (8.0, 2.5, 0.0))


def set_off(start_rig, course, **options):
    rig = start_rig(course, **options)
    rig.publish_map(course.grid)
    rig.send_goal(course.goal)
    return rig


def assert_arrives_untouched(rig):
    began = rig.gazebo.now.time
    ended = rig.run(TIME_LIMIT, until=lambda: rig.touched or rig.arrived())
    assert ended and not rig.touched, rig.report()
    print(f"arrived after {rig.gazebo.now.time - began:.1f} s, {rig.stats.overruns} overruns")


def raise_wall(rig):
    """Once the vehicle is well under way towards it."""
    assert rig.run(TIME_LIMIT, until=lambda: rig.gazebo.now.x > 2.5), rig.report()
    assert math.hypot(rig.gazebo.now.surge, rig.gazebo.now.sway) > 0.3
    before = rig.gazebo.now.models
    rig.gazebo.insert_walls(world_sdf(ATMOS, room(wall=True), CROSSING.start))
    assert rig.run(1, until=lambda: rig.gazebo.now.models > before)


def test_the_shipped_bug_trap(start_rig):
    worlds = share_directory() / "worlds"
    trap = bug_trap(ATMOS)
    course = Course(GridMap.load(worlds / "bug_trap_map.yaml"), trap.start, trap.goal)
    rig = set_off(start_rig, course, world=(worlds / "bug_trap.sdf").read_text())
    assert_arrives_untouched(rig)


@pytest.mark.parametrize("index", [0, 50, 100, 150, 199])
def test_barn(start_rig, shared_data, index):
    assert_arrives_untouched(set_off(start_rig, barn(shared_data / "barn" / "worlds.npz", index)))


def test_a_wall_that_appears_in_flight(start_rig):
    rig = set_off(start_rig, CROSSING)
    raise_wall(rig)
    rig.publish_map(room(wall=True))
    assert_arrives_untouched(rig)


def test_a_shove_at_the_goal(start_rig):
    rig = set_off(start_rig, Course(room(), (4.5, 2.5, 0.0), (5.0, 2.5, 0.0)))
    assert_arrives_untouched(rig)
    rig.run(0.3, push=(12.0, 16.0, 0.5))  # 0.34 m/s and 0.48 rad/s
    assert rig.run(3, until=lambda: math.dist(rig.pose[:2], rig.goal[:2]) > 0.2), rig.report()
    assert_arrives_untouched(rig)


def test_control_a_wall_left_off_the_map_is_hit(start_rig):
    rig = set_off(start_rig, CROSSING)
    raise_wall(rig)
    assert rig.run(TIME_LIMIT, until=lambda: rig.touched), rig.report()
    assert rig.gazebo.now.x == pytest.approx(6.0 - ATMOS.radius, abs=0.03)


def meet_a_mover(start_rig, **parameters):
    """It comes through the end wall, and down the middle of the room."""
    world = world_sdf(ATMOS, CROSSING.grid, CROSSING.start, [Obstacle(13.0, 2.5, -0.5, 0.0, 0.4)])
    return set_off(start_rig, CROSSING, world=world, traffic_radius=0.4, **parameters)


def test_a_moving_body_is_dodged(start_rig):
    rig = meet_a_mover(start_rig, traffic_topics=["movers"])
    assert_arrives_untouched(rig)
    x, y, vx, _ = rig.gazebo.movers[0]
    assert x < rig.pose[0] and (y, vx) == pytest.approx((2.5, -0.5), abs=1e-3)


def test_control_a_moving_body_whose_track_is_withheld_is_hit(start_rig):
    rig = meet_a_mover(start_rig)
    assert rig.run(TIME_LIMIT, until=lambda: rig.touched), rig.report()
    assert math.dist(rig.pose[:2], rig.gazebo.movers[0][:2]) < ATMOS.radius + 0.4 + 0.1


def test_a_wall_that_only_the_sensor_reveals(start_rig, tmp_path):
    course = CROSSING._replace(grid=room(wall=True))
    course.grid.save(tmp_path / "room.yaml")
    driver = {"map": str(tmp_path / "room.yaml"), "sensor_range": 3.0}
    rig = start_rig(course, driver=driver, explore=True)
    rig.send_goal(course.goal)
    assert_arrives_untouched(rig)


@pytest.mark.parametrize("name", ["bluerov2", "wamv", "unit"])
def test_other_vehicles_leave_the_bug_trap(start_rig, name):
    assert_arrives_untouched(set_off(start_rig, bug_trap(Vehicle.load(name)), vehicle=name))

"""Vehicles with a footprint in Gazebo Classic: what touches, and a flight into a berth."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely

from array_mcts_ros import GridMap, Vehicle
from array_mcts_ros.control.poses import separation
from array_mcts_ros.maps.clearance import window
from array_mcts_ros.sim.plots import save_flight
from array_mcts_ros.sim.sdf import actuator_values, world_sdf
from array_mcts_ros.vehicle.footprint import placed
from benchmarks.hulls.courses import SLED, berth
from benchmarks.hulls.referee import least_gap, walls_of

pytestmark = pytest.mark.gazebo

WAMV = Vehicle.load("wamv")
PICTURE = Path(__file__).parents[2] / "build" / "berth.png"
TIME_LIMIT = 100  # s of simulation time
CLAW = [(0.5, 0.3), (-0.3, 0.3), (-0.3, -0.3), (0.5, -0.3), (0.5, -0.2), (0.1, -0.2), (0.1, 0.2)]
CLAW += [(0.5, 0.2)]


def test_wamv_enters_a_berth_and_leaves_it(start_rig):
    course = berth(0, stern_first=False)._replace(start=(21.0, 29.0, 0.3))
    rig, track = start_rig(course, vehicle="wamv"), []
    rig.publish_map(course.grid)

    def ended():
        track.append(rig.pose)
        return rig.touched or rig.arrived()

    for goal in (course.goal, (37.0, 32.0, 0.0)):
        rig.send_goal(goal)
        began = rig.gazebo.now.time
        assert rig.run(TIME_LIMIT, until=ended) and not rig.touched, rig.report()
        distance, angle = separation(rig.pose, goal)
        print(
            f"{distance:.2f} m, {math.degrees(angle):.1f} deg, {rig.gazebo.now.time - began:.0f} s"
        )
        if goal is course.goal:
            assert distance < 0.3 and angle < math.radians(5), rig.report()
    gap = least_gap(WAMV.footprint, course.grid, np.unwrap(track, axis=0))
    print(f"least gap {gap:.2f} m")
    assert gap > 0
    PICTURE.parent.mkdir(exist_ok=True)
    save_flight(PICTURE, window(course.grid, 29.0, 39.0, 14.0), WAMV, track, course.goal)


@pytest.mark.parametrize(
    ("vehicle", "post", "push"),
    [
        (WAMV, (0.0, 2.0), (0, 60, 0)),
        (WAMV, (2.0, 1.8), (0, 0, 100)),
        (replace(SLED, footprint=CLAW), (0.6, 0.0), (1.5, 0, 0)),
    ],
    ids=["wamv sideways", "wamv turning", "into a notch"],
)
def test_control_gazebo_feels_a_post_just_as_the_outline_meets_it(
    start_gazebo, vehicle, post, push
):
    grid = GridMap(np.arange(10_000).reshape(100, 100) == 5050, 0.1, (*np.subtract(post, 5), 0))
    gazebo, gaps = start_gazebo(world_sdf(vehicle, grid, (0.0, 0.0, 0.0))), []
    shut, walls = actuator_values(vehicle, np.zeros(len(vehicle.thrusters))), walls_of(grid)
    while not gazebo.now.steps_in_contact and gazebo.now.time < 10:
        gazebo.advance(0.005, shut, push)
        gaps.append(walls.distance(shapely.Polygon(placed(vehicle.footprint, gazebo.now[1:4]))))
    assert gazebo.now.steps_in_contact and gaps[0] > 0.1
    assert gaps[-1] < 0.002 and gaps[-4] > 0
    # A disc would have touched long before.
    assert walls.distance(shapely.Point(gazebo.now.x, gazebo.now.y)) < 0.9 * vehicle.radius

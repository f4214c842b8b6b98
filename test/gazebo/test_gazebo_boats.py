"""The WAM-V on Gazebo's own buoyancy, hydrodynamics and propellers, flown by planner_node."""

import math
from pathlib import Path

import numpy as np
import pytest

from array_mcts_ros import Vehicle
from array_mcts_ros.control.poses import separation
from array_mcts_ros.maps.clearance import window
from array_mcts_ros.sim.marine import Water
from array_mcts_ros.sim.plots import save_flight
from array_mcts_ros.sim.sdf import world_sdf
from array_mcts_ros.sim.worlds import bug_trap
from benchmarks.hulls.courses import berth
from benchmarks.hulls.referee import least_gap

pytestmark = pytest.mark.gazebo

WAMV = Vehicle.load("wamv")
PICTURE = Path(__file__).parents[2] / "build" / "berth.png"
ADDED_MASS = (26.0, 129.0, 204.0)  # a tenth and a half of its mass, and 30% of its inertia
BERTH = berth(0, stern_first=False)._replace(start=(21.0, 29.0, 0.3))


def afloat(course, **water):
    world = world_sdf(WAMV, course.grid, course.start, water=Water(**water))
    return {"vehicle": "wamv", "world": world}


def test_wamv_enters_a_berth_and_leaves_it(start_rig):
    rig = start_rig(BERTH, **afloat(BERTH))
    rig.send_goal(BERTH.goal)
    rig.assert_arrives_untouched()
    distance, angle = separation(rig.pose, BERTH.goal)
    print(f"{distance:.2f} m, {math.degrees(angle):.1f} deg")
    assert distance < 0.3 and angle < math.radians(5), rig.report()
    rig.send_goal((37.0, 32.0, 0.0))
    rig.assert_arrives_untouched()
    gap = least_gap(WAMV.footprint, BERTH.grid, np.unwrap(rig.track, axis=0))
    print(f"least gap {gap:.2f} m")
    assert gap > 0
    PICTURE.parent.mkdir(exist_ok=True)
    save_flight(PICTURE, window(BERTH.grid, 29.0, 39.0, 14.0), WAMV, rig.track, BERTH.goal)


def test_wamv_leaves_the_bug_trap_with_added_mass_in_a_current(set_off):
    """The planner is told of neither. The current sets it into the cup, and past the goal."""
    course = bug_trap(WAMV)
    water = afloat(course, current=(0.24, 0.18), added_mass=ADDED_MASS)  # 0.3 m/s
    rig = set_off(course, **water)
    # It cannot push sideways, so it can stay at the goal only by pointing into the current.
    rig.goal = (*course.goal[:2], math.atan2(-0.18, -0.24))
    rig.assert_arrives_untouched(yaw_tolerance=math.radians(30))

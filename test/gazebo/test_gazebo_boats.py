"""Boats on Gazebo's own buoyancy, hydrodynamics and propellers, flown by planner_node."""

import math
import os
import re
from pathlib import Path

import numpy as np
import pytest

from array_mcts_ros import GridMap, Vehicle
from array_mcts_ros.control.poses import separation
from array_mcts_ros.maps.clearance import window
from array_mcts_ros.sim.marine import Water
from array_mcts_ros.sim.plots import save_flight
from array_mcts_ros.sim.sdf import world_sdf
from array_mcts_ros.sim.worlds import Course, bug_trap
from benchmarks.tasks.referee import least_gap
from benchmarks.tasks.tight_places import berth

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


def test_wamv_leaves_the_bug_trap_with_another_added_mass_in_a_current(set_off):
    """The planner is told of neither. The current sets it into the cup, and past the goal."""
    course = bug_trap(WAMV)
    water = afloat(course, current=(0.24, 0.18), added_mass=ADDED_MASS)  # 0.3 m/s
    rig = set_off(course, **water)
    # It cannot push sideways, so it can stay at the goal only by pointing into the current.
    rig.goal = (*course.goal[:2], math.atan2(-0.18, -0.24))
    rig.assert_arrives_untouched(yaw_tolerance=math.radians(30))


@pytest.mark.skipif(not os.environ.get("LONG_HOLDS"), reason="six minutes; set LONG_HOLDS=1")
@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize("current", [(0.0, 0.0), (0.24, 0.18)])
@pytest.mark.parametrize("name", ["wamv", "bluerov2"])
def test_it_arrives_and_holds_for_a_minute(set_off, tmp_path, name, current, declared):
    real, file = Vehicle.load(name), tmp_path / "vehicle.yaml"
    preset = (Path(__file__).parents[2] / "config" / "vehicles" / f"{name}.yaml").read_text()
    file.write_text(preset if declared else re.sub(r"(?m)^ *added_mass:.*$", "", preset))
    assert any(Vehicle.load(file).added_mass) == declared
    size = real.radius
    water = GridMap(np.zeros((30, 30), bool), size)
    course = Course(water, (9 * size, 12 * size, 0.0), (18 * size, 16 * size, 1.57))
    rig = set_off(
        course, vehicle=str(file), world=world_sdf(real, water, course.start, water=Water(current))
    )
    lies_to = name == "wamv" and any(current)
    if lies_to:
        rig.goal = (*course.goal[:2], math.atan2(-current[1], -current[0]))
    yaw_tolerance, claims = math.radians(30) if lies_to else 0.1, []
    assert rig.run(100, until=lambda: rig.stats.status == "arrived"), rig.report()
    assert rig.arrived(yaw_tolerance), rig.report()  # the first time that it says so
    arrived_at, rig.track = rig.gazebo.now.time, []
    rig.run(60, until=lambda: claims.append(rig.stats.status == "arrived"))
    distance, angle = np.max([separation(pose, rig.goal) for pose in rig.track], axis=0)
    print(f"{arrived_at:.0f} s, {distance:.3f} m, {angle:.3f} rad, {np.mean(claims):.0%}")
    assert distance < (0.25 if name == "wamv" else 0.2) * size and angle < yaw_tolerance
    assert np.mean(claims) > 0.9 and not re.search(r"thruster \d|against its", rig.planner.output())

"""The markers of a vehicle with a footprint."""

import math

import numpy as np
import pytest
import shapely
from test_rviz2_rules import faults
from visualization_msgs.msg import Marker

from array_mcts_ros import Vehicle
from array_mcts_ros.control.poses import Place
from array_mcts_ros.ros.planner.markers import Markers
from array_mcts_ros.sim import worlds
from array_mcts_ros.sim.flight import ScenarioLoop, planner_for
from array_mcts_ros.sim.scenario import Run

ROV = Vehicle.load("bluerov2")


def segments(marker):
    assert marker.type == Marker.LINE_LIST
    return np.reshape([(point.x, point.y) for point in marker.points], (-1, 2, 2))


def enclosed(marker):
    return shapely.polygonize(shapely.linestrings(segments(marker))).geoms


def test_the_outline_is_drawn_at_the_vehicle_at_the_goal_and_along_the_path():
    run = Run("", 0, ROV, worlds.bug_trap(ROV), simulations=128)
    flight, markers = ScenarioLoop(run, planner_for(run)), Markers(ROV, 0.1)
    for _ in range(20):
        flight.step()
        cycle = flight.cycles[-1]
        array = markers.build(cycle, cycle.decision.place, Place("map", run.course.goal))
        assert faults(array) == set()
    lines = {marker.ns: marker for marker in array.markers if marker.points}
    hull = shapely.Polygon(ROV.footprint)
    for name, pose in (("footprint", cycle.decision.place.pose), ("goal", run.course.goal)):
        assert [shape.equals(hull) for shape in enclosed(lines[name])] == [True]
        at = lines[name].pose
        yaw = 2 * math.atan2(at.orientation.z, at.orientation.w)
        assert (at.position.x, at.position.y, yaw) == pytest.approx(pose)
    middles = segments(lines["sweep"]).reshape(-1, 8, 2).mean(1)
    offs = np.linalg.norm(middles[:, None] - cycle.decision.plan.path[:, :2], axis=2)
    assert len(middles) == 4 and offs.min(1).max() < 1e-9 and offs[:, -1].min() < 1e-9
    assert Marker.CYLINDER not in {marker.type for marker in array.markers}

"""What drivers and displays receive."""

import itertools
import pathlib

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import WrenchStamped
from nav_msgs.msg import Path
from rig import VEHICLE
from std_msgs.msg import Float32MultiArray, Float64, Float64MultiArray
from visualization_msgs.msg import Marker, MarkerArray

from array_mcts_ros.planning import Planner
from array_mcts_ros.ros.conversions import branches_from, seconds
from array_mcts_ros.vehicle import Vehicle


def test_the_duty_is_the_throttle_of_a_thrust_curve(make_rig, tmp_path):
    curved, curve = tmp_path / "curved.yaml", {"throttle": [0, 0.5, 1], "thrust": [0, 0.25, 1]}
    document = yaml.safe_load(pathlib.Path(VEHICLE).read_text())
    document["/**"]["ros__parameters"]["thrust_curve"] = curve
    curved.write_text(yaml.safe_dump(document))
    rig = make_rig().start_planner(vehicle=str(curved))
    rig.cruise()
    sent = [(each.force, each.duty) for each in rig.robot.commands]
    forces, duties = np.swapaxes(sent, 0, 1)
    assert forces.any() and np.interp(duties, *curve.values()) == pytest.approx(forces / 2)


def test_every_form_of_the_command_agrees(make_rig):
    rig = make_rig().start_planner(publish_thrusters=True, publish_duty=True)
    each = [rig.listen(Float64, f"cmd_thruster_{index}") for index in range(8)]
    duties = rig.listen(Float64MultiArray, "cmd_duty")
    wrenches = rig.listen(WrenchStamped, "cmd_wrench")
    rig.until(lambda: all([*each, duties, wrenches]))
    rig.cruise()
    rig.robot.paused = True
    rig.hear("waiting for /clock")
    command, wrench = rig.robot.commands[-1], wrenches[-1].wrench
    assert command.header.frame_id == wrenches[-1].header.frame_id == "base_link"
    assert [heard[-1].data for heard in each] == list(command.force)
    assert duties[-1].data == command.duty == pytest.approx(np.array(command.force) / 2)
    assert wrench == command.wrench
    expected = Vehicle.load(VEHICLE).wrench(command.force)
    assert (wrench.force.x, wrench.force.y, wrench.torque.z) == pytest.approx(expected)
    forces = np.array([command.force for command in rig.robot.commands])
    assert forces.min() >= 0 and 1 < forces.max() <= 2


def test_every_released_topic_is_there_and_the_log_names_the_vector_path(make_rig):
    rig = make_rig()
    planner = rig.start_process(publish_thrusters=True, publish_duty=True)
    inputs = {"odom": "Odometry", "map": "OccupancyGrid", "goal_pose": "PoseStamped"}
    inputs |= {"waypoints": "Path"}
    outputs = {"cmd_thrust": "ThrustCommand", "cmd_wrench": "WrenchStamped", "plan": "Path"}
    outputs |= {"cmd_thruster_7": "Float64", "cmd_duty": "Float64MultiArray"}
    outputs |= {"markers": "MarkerArray", "search_tree": "Float32MultiArray"}
    outputs |= {"search_stats": "SearchStats", "diagnostics": "DiagnosticArray"}
    rig.hear("waiting for a goal")

    def topics(of):
        known = ("planner", rig.namespace) in rig.robot.get_node_names_and_namespaces()
        found = of("planner", rig.namespace) if known else []  # its topics can be heard of first
        return {name.rpartition("/")[2]: kinds[0].rpartition("/")[2] for name, kinds in found}

    rig.until(
        lambda: inputs.items() <= topics(rig.robot.get_subscriber_names_and_types_by_node).items()
    )
    rig.until(
        lambda: outputs.items() <= topics(rig.robot.get_publisher_names_and_types_by_node).items()
    )
    assert "searching on cpu: waves of 128 in vector lanes" in planner.output()


def test_a_vehicle_at_rest_is_drawn_seldom_but_before_its_markers_expire(rig):
    arrays = rig.listen(MarkerArray, "markers")

    def gaps():
        """A late search clears the display, which is then drawn again at once."""
        pairs = itertools.pairwise(array.markers[0] for array in list(arrays))
        return [
            (seconds(new.header.stamp) - seconds(old.header.stamp), seconds(old.lifetime))
            for old, new in pairs
            if Marker.DELETEALL not in (old.action, new.action)
        ]

    rig.until(lambda: len(gaps()) > 4)
    gap, lifetime = np.median(gaps(), axis=0)
    assert 0.85 < gap < lifetime


def test_the_tree_is_drawn_only_for_a_listener_and_never_lingers(rig, monkeypatch):
    asked, branches = [], Planner.branches
    monkeypatch.setattr(Planner, "branches", lambda self: asked.append(1) or branches(self))
    rig.cruise()
    assert not asked
    arrays, paths = rig.listen(MarkerArray, "markers"), rig.listen(Path, "plan")
    trees = rig.listen(Float32MultiArray, "search_tree")

    def shown():
        return {m.ns for a in list(arrays) for m in a.markers if m.action == Marker.ADD}

    rig.until(lambda: shown() >= {"tree", "path", "goal", "footprint", "thrusters"})
    rig.until(lambda: paths and trees)
    assert len(branches_from(trees[0]).points) > 0
    assert paths[0].poses[-1].pose.position.x > paths[0].poses[0].pose.position.x
    assert rig.transition("deactivate")
    rig.until(lambda: arrays[-1].markers[0].action == Marker.DELETEALL and not paths[-1].poses)

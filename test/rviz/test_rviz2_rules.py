"""The node's markers and the RViz file against what rviz2's source (Jazzy) accepts."""

import math

import pytest
import yaml
from geometry_msgs.msg import Point
from visualization_msgs.msg import Marker, MarkerArray

from array_mcts_ros.resources import share_directory

SETTINGS = yaml.safe_load((share_directory() / "config" / "planner.rviz").read_text())
MANAGER = SETTINGS["Visualization Manager"]
SCALE_AXES = {Marker.LINE_LIST: [0], Marker.LINE_STRIP: [0], Marker.TEXT_VIEW_FACING: [2]}


def numbers(value):
    if hasattr(value, "get_fields_and_field_types"):
        value = [getattr(value, name) for name in value.get_fields_and_field_types()]
    if isinstance(value, list):
        return [number for item in value for number in numbers(item)]
    return [value] if isinstance(value, float) else []


def faults(array):
    """What rviz2 would reject, warn of, ignore or leave on the screen."""
    names = [(marker.ns, marker.id) for marker in array.markers]
    found = {"repeated name"} if len(set(names)) < len(names) else set()
    for marker in array.markers:
        rules = {"not finite": all(map(math.isfinite, numbers(marker)))}
        if marker.action == Marker.ADD:
            count, scale = len(marker.points), numbers(marker.scale)
            stride = {Marker.LINE_LIST: 2, Marker.TRIANGLE_LIST: 3}.get(marker.type, 1)
            rules |= {
                "wrong frame": marker.header.frame_id == MANAGER["Global Options"]["Fixed Frame"],
                "wrong number of points": count % stride == 0 and count != 1,
                "zero scale": all(scale[axis] for axis in SCALE_AXES.get(marker.type, (0, 1, 2))),
                "colours ignored": len(marker.colors) in (0, count),
                "invisible": all(colour.a > 0 for colour in marker.colors or [marker.color]),
                "not a rotation": math.isclose(math.hypot(*numbers(marker.pose.orientation)), 1),
                "never expires": marker.lifetime.sec > 0,
            }
        found |= {fault for fault, kept in rules.items() if not kept}
    return found


def same_qos(topic, endpoint):
    ours = [
        topic[f"{key} Policy"].upper().replace(" ", "_") for key in ("Reliability", "Durability")
    ]
    return ours == [endpoint.qos_profile.reliability.name, endpoint.qos_profile.durability.name]


def test_every_array_of_a_flight_keeps_the_rules(flight):
    assert len(flight.arrays) > 20
    assert set().union(*map(faults, flight.arrays)) == set()


def test_control_the_rules_catch_bad_markers():
    bad = Marker(type=Marker.LINE_LIST, points=[Point(x=math.nan)] * 3)
    expected = {"repeated name", "not finite", "wrong number of points", "zero scale"}
    assert faults(MarkerArray(markers=[bad, bad])) > expected


def test_each_array_redraws_or_deletes_all_that_is_on_show(flight):
    shown = set()
    for array in flight.arrays:
        if array.markers[0].action != Marker.DELETEALL:
            assert shown <= {(marker.ns, marker.id) for marker in array.markers}
        shown = {(m.ns, m.id) for m in array.markers if m.action == Marker.ADD}
    assert not shown


@pytest.mark.parametrize(
    ("kind", "message_type"),
    [
        ("Map", "nav_msgs/msg/OccupancyGrid"),
        ("Path", "nav_msgs/msg/Path"),
        ("MarkerArray", "visualization_msgs/msg/MarkerArray"),
    ],
)
def test_each_display_matches_its_publisher(flight, kind, message_type):
    (topic,) = (d["Topic"] for d in MANAGER["Displays"] if d["Class"].endswith(f"/{kind}"))
    (publisher,) = flight.offered[topic["Value"]]
    assert publisher.topic_type == message_type
    assert same_qos(topic, publisher)


def test_the_goal_tool_reaches_the_planner(flight):
    (topic,) = (tool["Topic"] for tool in MANAGER["Tools"] if tool["Class"].endswith("/SetGoal"))
    (planner,) = flight.goal_inputs
    assert (topic["Value"], planner.topic_type) == ("goal_pose", "geometry_msgs/msg/PoseStamped")
    assert same_qos(topic, planner)

"""Messages that the loop must never be given. These need rclpy's types, but no node."""

import array
import math

import pytest
from nav_msgs.msg import Odometry
from stepped_rig import room

from array_mcts_ros import InputError
from array_mcts_ros.ros.conversions import grid_from, grid_message, header, sample_from


def spoil(message, field, value):
    *path, last = field.split(".")
    part = message
    for name in path:
        part = getattr(part, name)
    setattr(part, last, value)
    return message


@pytest.mark.parametrize(
    ("field", "value", "words"),
    [
        ("twist.twist.linear.x", math.nan, "twist is NaN"),
        ("pose.pose.position.y", math.inf, "pose is NaN, infinite"),
        ("pose.pose.orientation.w", 0.0, "zero quaternion"),
    ],
)
def test_broken_odometry_is_refused(field, value, words):
    with pytest.raises(InputError, match=words):
        sample_from(spoil(Odometry(), field, value))


@pytest.mark.parametrize(
    ("field", "value", "words"),
    [
        ("info.width", 0, "empty"),
        ("data", array.array("b", bytes(10)), "data length is 10"),
        ("info.resolution", 0.0, "resolution"),
        ("info.width", 10**6, "over the limit"),
    ],
)
def test_a_broken_map_is_refused(field, value, words):
    with pytest.raises(InputError, match=words):
        grid_from(spoil(grid_message(room(), header(0.0, "map")), field, value))

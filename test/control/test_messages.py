"""Messages on their way to the loop. These need rclpy's types, but no node."""

import array
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from small_room import room

from array_mcts_ros import InputError
from array_mcts_ros.ros.conversions import (
    grid_from,
    grid_message,
    header,
    sample_from_bytes,
)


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
        sample_from_bytes(serialize_message(spoil(Odometry(), field, value)))


@pytest.mark.parametrize("variance", [0.0, -1.0, 1e6, math.nan])
def test_a_covariance_that_stands_for_none_is_left_out(variance):
    message = Odometry()
    message.pose.covariance = np.full(36, variance)
    assert sample_from_bytes(serialize_message(message)).pose_noise == (0.0, 0.0)


NAMES = st.text("/ab_é", max_size=12)


@given(NAMES, NAMES, st.lists(st.floats(0.1, 9), min_size=13, max_size=13), st.booleans())
def test_serialised_odometry_reads_as_its_message_does(frame, body, numbers, in_body):
    message = Odometry(header=header(1e9 * numbers[0] / 9, frame), child_frame_id=body)
    parts = "pose.pose.position", "twist.twist.linear", "twist.twist.angular"
    fields = [f"{part}.{axis}" for part in parts for axis in "xyz"]
    for field, number in zip(fields, numbers, strict=False):
        spoil(message, field, number)
    turn = message.pose.pose.orientation
    turn.x, turn.y, turn.z, turn.w = 0.001 * numbers[9], 0.001 * numbers[10], *numbers[11:]
    message.pose.covariance, message.twist.covariance = np.arange(36.0), np.arange(36.0) / 4
    data = serialize_message(message)
    sample, yaw = sample_from_bytes(data, in_body), 2 * math.atan2(*numbers[11:])
    velocity = complex(*numbers[3:5]) * np.exp(1j * sample.pose[2] * in_body)
    assert (sample.frame, sample.body) == (frame.lstrip("/"), body)
    assert sample.stamp == pytest.approx(1e9 * numbers[0] / 9, abs=1e-6)
    assert sample.pose == pytest.approx((*numbers[:2], yaw), abs=0.01)
    assert sample.twist == pytest.approx((velocity.real, velocity.imag, numbers[8]))
    assert (*sample.pose_noise, *sample.twist_noise) == pytest.approx(np.sqrt([7, 35, 1.75, 8.75]))
    with pytest.raises(InputError, match="cut short"):
        sample_from_bytes(data[:200])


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

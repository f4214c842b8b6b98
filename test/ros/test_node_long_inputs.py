"""Long references are read from their bytes, on a thread that odometry does not wait for."""

import struct
import threading

import numpy as np
import pytest
from geometry_msgs.msg import Transform, Twist
from hypothesis import given
from hypothesis import strategies as st
from nav_msgs.msg import Path as PathMessage
from rclpy.duration import Duration
from rclpy.serialization import serialize_message
from rig import stamped
from small_room import FAR, START
from test_node_following import BEND, send
from test_node_stopping import stop
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from array_mcts_ros import InputError
from array_mcts_ros.action import Follow
from array_mcts_ros.planning.reference.path import Path
from array_mcts_ros.ros import reference_messages
from array_mcts_ros.ros.conversions import header, pose_message
from array_mcts_ros.ros.reference_messages import (
    follow_goal,
    path_from,
    trajectory_from,
    waypoints_from,
)

FEW = st.integers(0, 2)


def point(number, transforms=1, velocities=0, accelerations=0):
    link = Transform(rotation=pose_message((0, 0, number / 10)).orientation)
    link.translation.x = float(number)
    return MultiDOFJointTrajectoryPoint(
        transforms=[link, Transform(), Transform()][:transforms],
        velocities=[Twist()] * velocities,
        accelerations=[Twist()] * accelerations,
        time_from_start=Duration(seconds=1.25 * number).to_msg(),
    )


@given(
    st.text("ab/", max_size=9),
    st.lists(st.text("xy", max_size=6), max_size=3),
    st.lists(st.tuples(st.integers(1, 3), FEW, FEW, st.integers(1, 4)), min_size=1, max_size=5),
)
def test_a_trajectory_is_read_however_its_points_are_laid_out(frame, joints, runs):
    shapes = [shape for *shape, repeats in runs for _ in range(repeats)]
    points = [point(number, *shape) for number, shape in enumerate(shapes)]
    message = MultiDOFJointTrajectory(header=header(7.5, frame), joint_names=joints, points=points)
    assignment, numbers = trajectory_from(serialize_message(message), 0.0), np.arange(len(points))
    assert assignment.frame == frame.lstrip("/")
    assert assignment.references[0].times == pytest.approx(7.5 + 1.25 * numbers)
    assert assignment.references[0].poses == pytest.approx(np.outer(numbers, (1, 0, 0.1)))


@given(st.lists(st.sampled_from(["", "odom", "/odom"]), min_size=1, max_size=12))
def test_so_is_a_path(frames):
    poses = [stamped((number, -number, 0.0), frame) for number, frame in enumerate(frames)]
    data = serialize_message(PathMessage(header=header(1.0, "odom"), poses=poses))
    assignment = path_from(data)
    assert assignment.frame == "odom" and assignment.takes_path_speed
    assert assignment.references[0].line.places == pytest.approx(np.arange(len(frames)) * (1 - 1j))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda point: point.transforms.clear(), "point 7 of the trajectory has no transform"),
        (lambda point: setattr(point.transforms[0].translation, "y", np.nan), "point 7 .*NaN"),
        (lambda point: setattr(point.transforms[0].rotation, "x", 2.0), "point 7 .*points down"),
    ],
)
def test_a_bad_point_is_named(spoil, words):
    message = MultiDOFJointTrajectory(points=[point(number) for number in range(9)])
    spoil(message.points[7])
    with pytest.raises(InputError, match=words):
        trajectory_from(serialize_message(message), 0.0)


@pytest.mark.parametrize(
    ("kind", "read", "words"),
    [
        (PathMessage, path_from, "points, and the limit is 1,000,000"),
        (PathMessage, waypoints_from, "waypoints, and the limit is 10,000"),
        (MultiDOFJointTrajectory, lambda data: trajectory_from(data, 0.0), "poses, and the limit"),
    ],
)
def test_one_that_is_too_long_is_refused_from_its_count_alone(kind, read, words):
    data = bytearray(serialize_message(kind()))
    struct.pack_into("<I", data, 20 if kind is PathMessage else 24, 1_000_001)
    with pytest.raises(InputError, match=words):
        read(bytes(data))


@pytest.mark.parametrize("door", ["topic", "action"])
def test_odometry_is_taken_while_one_is_read_and_a_stop_overtakes_it(make_rig, monkeypatch, door):
    reading, read = threading.Event(), threading.Event()

    def slowly(*arguments):
        reading.set()
        read.wait()
        return path_from(*arguments)

    monkeypatch.setattr(reference_messages, "path_from", slowly)
    rig = make_rig().start_planner(prepare_to_follow=True, max_speed=0.6)
    paths, goal, results = rig.publisher(PathMessage, "reference_path"), follow_goal(Path(BEND)), []
    sender = threading.Thread(target=lambda: results.append(rig.result(send(rig, goal)[0])))
    rig.cruise(FAR)
    paths.publish(goal.path) if door == "topic" else sender.start()
    try:
        rig.until(reading.is_set)
        count = len(rig.stats)
        rig.until(lambda: len(rig.stats) > count + 15)  # each search needs fresh odometry
        assert stop(rig).success
    finally:
        read.set()
    rig.holds()
    assert rig.distance_to(START) > 1 and rig.distance_to(BEND[-1]) > 0.5
    if door == "action":
        sender.join()
        assert results[0].error_code == Follow.Result.PREEMPTED

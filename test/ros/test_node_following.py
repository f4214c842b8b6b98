"""Paths, trajectories and targets over DDS."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import Point, PointStamped, TransformStamped
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as PathMessage
from rclpy.action import ActionClient
from rclpy.serialization import serialize_message
from rig import stamped
from small_room import START
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray

from array_mcts_ros import InputError
from array_mcts_ros.action import Follow
from array_mcts_ros.planning.reference.path import Path
from array_mcts_ros.planning.reference.trajectory import Trajectory
from array_mcts_ros.ros import qos, transforms
from array_mcts_ros.ros.conversions import header, pose_message
from array_mcts_ros.ros.reference_messages import follow_goal, path_from, trajectory_from

BEND = [(1.0, 2.0), (4.0, 2.0), (6.0, 3.0)]
needs_tf = pytest.mark.skipif(not transforms.tf2_ros, reason="tf2_ros is not installed")


def send(rig, goal):
    """(its handle, the feedback so far)."""
    client, heard = ActionClient(rig.robot, Follow, "follow"), []
    rig.until(client.server_is_ready)
    return rig.answer(client.send_goal_async(goal, lambda m: heard.append(m.feedback))), heard


def test_the_action_flies_a_path_and_a_bad_goal_leaves_it_alone(make_rig):
    rig = make_rig().start_planner()  # so it gets ready to follow in flight
    arrays = rig.listen(MarkerArray, "markers")
    handle, heard = send(rig, follow_goal(Path(BEND, 0.5)))
    rig.until(lambda: rig.speed > 0.3)
    bad = follow_goal(Path(BEND))
    bad.path.poses[1].pose.position.x = math.nan
    for goal, words in ((bad, "points[1] is NaN"), (Follow.Goal(), "exactly one")):
        result = rig.result(send(rig, goal)[0])
        assert result.error_code == Follow.Result.INVALID_GOAL and words in result.message
    rig.arrives(handle, BEND[-1])
    shares = [each.progress for each in heard if math.isfinite(each.cross_track_error)]
    assert shares == sorted(shares) and shares[0] < 0.1 and shares[-1] > 0.95
    assert 0 < np.nanmedian([each.cross_track_error for each in heard]) < 0.05
    lines = [
        m.points for array in arrays for m in array.markers if m.ns == "reference" and m.points
    ]
    assert [(point.x, point.y) for point in lines[0]] == BEND


def test_the_topics_fly_a_trajectory_then_a_path_and_an_empty_one_cancels(make_rig):
    rig = make_rig().start_planner(prepare_to_follow=True, path_speed=0.4)
    trajectories = rig.publisher(MultiDOFJointTrajectory, "reference_trajectory")
    paths, gaze = (
        rig.publisher(PathMessage, "reference_path"),
        rig.publisher(PointStamped, "look_at"),
    )
    message = follow_goal(Trajectory([0, 6], [START, (4.0, 2.0, 1.5)])).trajectory
    message.header = header(began := rig.robot.time, "map")
    trajectories.publish(message)
    rig.wait(3.0)
    assert rig.state[0] == pytest.approx(1 + (rig.robot.time - began) / 2, abs=0.2)
    rig.hear("arrived")
    assert rig.state[:3] == pytest.approx((4.0, 2.0, 1.5), abs=0.15)
    gaze.publish(PointStamped(point=Point(x=5.0, y=100.0)))
    paths.publish(follow_goal(Path([(4.0, 2.0), (9.0, 2.0)])).path)
    rig.until(lambda: rig.state[0] > 5.5)
    assert rig.speed == pytest.approx(0.4, abs=0.1) and rig.state[2] == pytest.approx(1.57, abs=0.1)
    paths.publish(PathMessage())
    rig.holds()
    assert rig.state[0] < 7.5


@pytest.mark.parametrize("source", ["odometry", pytest.param("frame", marks=needs_tf)])
def test_it_meets_a_target_and_holds_off_when_that_is_lost(make_rig, source):
    rig = make_rig().start_planner(prepare_to_follow=True)
    began, odometry = (
        rig.robot.time,
        rig.robot.create_publisher(Odometry, "target_odom", qos.sensor()),
    )

    def place():
        return 3.0 + 0.05 * (rig.robot.time - began), 2.0

    def sight():
        seen = Odometry(header=header(rig.robot.time, "map"))
        seen.pose.pose, seen.twist.twist.linear.x = pose_message((*place(), 0.0)), 0.05
        link = TransformStamped(header=seen.header, child_frame_id="buoy")
        link.transform.translation.x, link.transform.translation.y = place()
        odometry.publish(seen) if source == "odometry" else rig.robot._tf.sendTransform(link)

    rig.robot.each_step.append(sight)
    goal = Follow.Goal(target_radius=0.3, target_offset=pose_message((0.7, 0.0, math.pi)))
    goal.target_frame = "buoy" if source == "frame" else ""
    assert rig.result(send(rig, goal)[0]).error_code == Follow.Result.NONE
    rig.wait(3.0)
    assert rig.distance_to((place()[0] + 0.7, 2.0)) < 0.08
    rig.robot.each_step.clear()
    rig.hear("no sighting of the target")
    rig.holds()
    assert abs(rig.state[1] - 2.0) > 0.5  # out of its way


@pytest.mark.parametrize("frames", [("map", ""), ("", "odom"), ("a/long/name", "a/long/name")])
def test_a_paths_bytes_are_read_as_the_message_is(frames):
    message = PathMessage(
        header=header(1.0, frames[0]), poses=[stamped((*p, 1.0), frames[1]) for p in BEND]
    )
    assignment = path_from(data := serialize_message(message), 0.5)
    assert assignment.frame == max(frames)
    assert assignment.references[0].line.places.tolist() == [complex(*point) for point in BEND]
    with pytest.raises(InputError, match="cut short"):
        path_from(data[:100], 0.5)


def test_a_path_in_two_frames_and_a_trajectory_on_another_clock_are_refused():
    message = PathMessage(poses=[stamped(START, "map"), stamped(START, "odom")])
    with pytest.raises(InputError, match="one frame"):
        path_from(serialize_message(message), 0.0)
    message = follow_goal(Trajectory([0, 6], [START, START])).trajectory
    assert trajectory_from(serialize_message(message), 1e9).references[0].times.tolist() == [
        1e9,
        1e9 + 6,
    ]
    message.header = header(5.0, "map")
    with pytest.raises(InputError, match="use_sim_time"):
        trajectory_from(serialize_message(message), 1e9)

"""planner_node follows a target and survey lines on Gazebo's physics."""

import math

import numpy as np
import pytest
from gazebo_rig import PATIENCE, PERIOD, TIME_LIMIT
from nav_msgs.msg import Odometry
from rclpy.action import ActionClient

from array_mcts_ros import GridMap, Vehicle
from array_mcts_ros.action import Follow
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.conversions import header, pose_message
from array_mcts_ros.ros.reference_messages import follow_goal
from array_mcts_ros.sim.flight import rms
from array_mcts_ros.sim.marine import Water
from array_mcts_ros.sim.references import PathTask, TargetTask, errors_from
from array_mcts_ros.sim.sdf import world_sdf
from array_mcts_ros.sim.worlds import Course, room

pytestmark = pytest.mark.gazebo


def follow(rig, task):
    client = ActionClient(rig.node, Follow, "follow")
    assert rig.run(PATIENCE, lambda: rig.stats.status and client.server_is_ready()), rig.report()
    client.send_goal_async(follow_goal(task.reference(rig.vehicle)))
    rig.track.clear()
    return client


def test_atmos_goes_round_a_target_to_its_port(start_rig):
    """The target is only its odometry, so the gap to it is worked out here."""
    target = TargetTask((4.0, 2.5, 0.0, 0.03, 0.0, 0.052), position_noise=0.002)
    rig = start_rig(
        Course(GridMap(room(100, 50), 0.1), (2.0, 2.4, 0.0), None), prepare_to_follow=True
    )
    sightings, random = (
        rig.node.create_publisher(Odometry, "target_odom", qos.sensor()),
        np.random.default_rng(0),
    )
    _client, began = follow(rig, target), rig.gazebo.now.time

    def sight():
        x, y, yaw, vx, vy, rate = target.sighting(rig.gazebo.now.time - began, random)
        seen = Odometry(header=header(rig.gazebo.now.time, "map"))
        seen.pose.pose, twist = pose_message((x, y, yaw)), seen.twist.twist
        twist.linear.x, twist.linear.y, twist.angular.z = (
            vx * math.cos(yaw),
            -vx * math.sin(yaw),
            rate,
        )
        sightings.publish(seen)

    rig.run(28, until=sight)
    times, track = PERIOD * np.arange(1, len(rig.track) + 1), np.array(rig.track)
    errors, turns = (rms(each[-80:]) for each in errors_from(target, (), times, track))
    gap = np.hypot(*(track[:, :2] - target.at(times)[:, :2]).T).min() - 0.5
    print(f"{100 * errors:.1f} cm, {math.degrees(turns):.2f} degrees, least gap {gap:.3f} m")
    assert errors < 0.015 and turns < math.radians(1.5) and gap > 0 and not rig.touched, (
        rig.report()
    )


def test_wamv_holds_survey_lines_across_a_current(start_rig):
    lines = PathTask(((20.0, 20.0), (50.0, 20.0), (50.0, 32.0), (20.0, 32.0)), 1.5)
    course = Course(GridMap(room(150, 110), 0.5), (20.0, 20.0, 0.0), None)
    world = world_sdf(
        Vehicle.load("wamv"), course.grid, course.start, water=Water(current=(0.0, 0.3))
    )
    rig = start_rig(course, vehicle="wamv", world=world, prepare_to_follow=True)
    _client = follow(rig, lines)
    assert rig.run(TIME_LIMIT, lambda: math.dist(rig.pose[:2], lines.end[:2]) < 0.77), rig.report()
    track = np.array(rig.track)
    error = rms(errors_from(lines, (), None, track)[0][np.abs(track[:, 0] - 35) < 6])
    print(f"{error:.2f} m off its lines, in {PERIOD * len(track) / 48:.2f} of the nominal time")
    assert error < 0.25 and PERIOD * len(track) < 1.15 * 48 and not rig.touched, rig.report()

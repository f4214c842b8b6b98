"""Odometry that is missing, broken or unusual."""

import copy
import math
import statistics

import numpy as np
from geometry_msgs.msg import PoseStamped, Wrench
from nav_msgs.msg import Odometry
from small_room import FAR, NEAR, START

from array_mcts_ros.control.poses import compose
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.conversions import header, pose_message, seconds
from array_mcts_ros.ros.demo.children import Child


def test_best_effort_odometry_is_received(make_rig):
    rig = make_rig()
    rig.robot.send_odometry = lambda message: None
    rig.start_planner(ready="waiting for odometry")
    assert not np.any([command.force for command in rig.until(lambda: rig.commands_since(0))])
    rig.robot.send_odometry = rig.publisher(Odometry, "odom", qos.sensor()).publish
    rig.arrives(rig.send(NEAR), NEAR)


def test_without_odometry_it_stops_blind_then_resumes(rig):
    handle = rig.cruise()
    rig.robot.tamper = lambda message: None
    rig.hear("following the stopping manoeuvre: no usable odometry")
    rig.hear("thrusters off: no usable odometry")
    since = rig.robot.time
    rig.wait(1.0)
    assert rig.speed < 0.2
    assert rig.commands_since(since)
    assert not np.any([command.force for command in rig.commands_since(since)])
    rig.robot.tamper = lambda message: message
    rig.arrives(handle, FAR)


def _nan(message):
    message.twist.twist.linear.x = math.nan


def _infinite(message):
    message.pose.pose.position.y = math.inf


def _zero_quaternion(message):
    message.pose.pose.orientation.z = message.pose.pose.orientation.w = 0.0


def _shifted(by):
    def shift(message):
        message.header = header(seconds(message.header.stamp) + by, "map")

    return shift


def _rate_spike(message):
    message.twist.twist.angular.z = 300.0


def _position_spike(message):
    message.pose.pose.position.x += 2.0


FAULTS = [
    (_nan, "twist is NaN"),
    (_zero_quaternion, "zero quaternion"),
    (_infinite, "pose is NaN, infinite"),
    (_shifted(-1.0), "s old"),
    (_shifted(1000.0), "in the future"),
    (_rate_spike, "a spike"),
    (_shifted(-0.05), "out of order"),
    (_position_spike, "a spike"),
]


def test_bad_samples_are_dropped_and_reported(rig):
    rig.wait(1.0)
    for fault, words in FAULTS:

        def one_in_five(message, fault=fault):
            message = copy.deepcopy(message)
            if len(rig.robot.track) % 5 == 0:
                fault(message)
            return message

        rig.robot.tamper = one_in_five
        assert "odometry dropped" in rig.hear(words)
    assert rig.count("odometry dropped") >= len(FAULTS)
    assert max(math.dist(state[:3], START) for state in list(rig.robot.track)) < 0.1
    handle = rig.send(NEAR)
    rig.hear("arrived")  # at the usual pace: stepped, only a burst's last sample may get through
    rig.arrives(handle, NEAR)
    assert np.isfinite([command.force for command in rig.commands_since(0)]).all()


def test_twist_in_the_world_frame(make_rig):
    rig = make_rig(start=(1.0, 2.0, 3.0))

    def in_world(message):
        message.twist.twist.linear.x, message.twist.twist.linear.y = rig.state[3:5]
        return message

    rig.robot.tamper = in_world
    rig.start_planner(twist_frame="world")
    rig.arrives(rig.send((2.5, 2.5, 3.0)), (2.5, 2.5))


def test_it_flies_on_poses_alone_and_publishes_a_plain_wrench(make_rig):
    rig, random = make_rig(), np.random.default_rng(0)
    poses = rig.robot.create_publisher(PoseStamped, "vehicle_pose", qos.sensor())

    def as_pose(message):
        marker = random.normal(compose(rig.state[:3], (0.2, 0.0, 0.0)), 0.001)
        if rig.robot.time % 2 < 1.9:
            poses.publish(PoseStamped(header=message.header, pose=pose_message(marker)))

    rig.robot.tamper = as_pose
    plain = rig.listen(Wrench, "cmd_wrench_unstamped")
    rig.start_planner(pose_offset=[-0.2, 0.0], publish_wrench=True)
    rig.arrives(rig.send((3.0, 2.5, 2.0)), (3.0, 2.5))
    assert rig.transition("deactivate")
    rig.wait(0.3)
    strongest = max(plain, key=lambda wrench: wrench.force.x)
    assert strongest.force.x > 1 and strongest in [item.wrench for item in rig.robot.commands]
    assert plain[-1] == Wrench()


def test_the_simulator_can_stand_in_for_motion_capture(make_rig):
    rig, poses = make_rig(speed=None), []
    rig.robot.create_subscription(PoseStamped, "other/vehicle_pose", poses.append, qos.sensor())
    rig.enter_context(Child("sim_node", f"{rig.namespace}/other", mocap=True))
    rig.until(lambda: len(poses) >= 50)
    assert 0.0005 < statistics.stdev(item.pose.position.x for item in poses[:50]) < 0.002
    assert rig.robot.count_publishers(f"{rig.namespace}/other/odom") == 0

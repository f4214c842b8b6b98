"""Odometry that is missing, broken or unusual."""

import copy
import math

import numpy as np
from nav_msgs.msg import Odometry
from rig import FAR, NEAR, START

from array_mcts_ros.ros import qos
from array_mcts_ros.ros.conversions import header, seconds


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
    rig.arrives(rig.send(NEAR), NEAR)
    assert np.isfinite([command.force for command in rig.commands_since(0)]).all()


def test_twist_in_the_world_frame(make_rig):
    rig = make_rig(start=(1.0, 2.0, 3.0))

    def in_world(message):
        message.twist.twist.linear.x, message.twist.twist.linear.y = rig.state[3:5]
        return message

    rig.robot.tamper = in_world
    rig.start_planner(twist_frame="world")
    rig.arrives(rig.send((2.5, 2.5, 3.0)), (2.5, 2.5))


def test_a_leap_in_the_odometry_brakes_then_carries_on(rig):
    def leapt(message):
        message.pose.pose.position.y += 0.6
        return message

    handle = rig.cruise()
    rig.robot.tamper = leapt
    rig.hear("braking to hold: the pose jumped")
    rig.until(lambda: rig.speed < 0.2)
    assert rig.distance_to(FAR) > 2
    rig.arrives(handle, (FAR[0], FAR[1] - 0.6))

"""Publishes each command in the forms that thruster drivers take."""

import numpy as np
from geometry_msgs.msg import Wrench, WrenchStamped
from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import Float64, Float64MultiArray, Header

from array_mcts_ros.control.config import Config
from array_mcts_ros.estimation.thrust_log import VALID_PERIODS
from array_mcts_ros.msg import SteeringCommand, ThrustCommand
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.angles import servos
from array_mcts_ros.ros.conversions import wrench_message
from array_mcts_ros.vehicle import Vehicle


def _angle_topic(part: str) -> str:
    return f"cmd_{part.replace(' ', '_')}_angle"


class Commands:
    def __init__(self, node: Node, vehicle: Vehicle, config: Config) -> None:
        self._node, self._vehicle = node, vehicle
        self._valid_for = Duration(seconds=VALID_PERIODS * config.period).to_msg()
        self._thrust = node.create_publisher(ThrustCommand, "cmd_thrust", qos.newest())
        self._wrench = node.create_publisher(WrenchStamped, "cmd_wrench", qos.newest())
        self._each = [
            node.create_publisher(Float64, f"cmd_thruster_{index}", qos.newest())
            for index in range(len(vehicle.thrusters) if config.publish_thrusters else 0)
        ]
        self._duty = (
            node.create_publisher(Float64MultiArray, "cmd_duty", qos.newest())
            if config.publish_duty
            else None
        )
        self._plain = (
            node.create_publisher(Wrench, "cmd_wrench_unstamped", qos.newest())
            if config.publish_wrench
            else None
        )
        self._steering = (
            node.create_publisher(SteeringCommand, "cmd_steering", qos.newest())
            if vehicle.steers
            else None
        )
        self._each_angle = {
            index: node.create_publisher(Float64, _angle_topic(part), qos.newest())
            for index, part in servos(vehicle).items()
            if config.publish_thrusters
        }
        extras = filter(None, [self._duty, self._plain, self._steering])
        self._all = [self._thrust, self._wrench, *self._each, *self._each_angle.values(), *extras]

    def send(self, thrusts: np.ndarray, angles: np.ndarray, body_frame: str) -> None:
        head = Header(stamp=self._node.get_clock().now().to_msg(), frame_id=body_frame)
        force, duty = thrusts.astype(float).tolist(), self._vehicle.throttle(thrusts).tolist()
        wrench = wrench_message(self._vehicle.wrench(thrusts, angles))
        angle = angles.astype(float).tolist()
        if self._steering:  # first, so that a driver has the angles when the thrust comes
            self._steering.publish(
                SteeringCommand(header=head, angle=angle, valid_for=self._valid_for)
            )
        self._thrust.publish(
            ThrustCommand(
                header=head, force=force, duty=duty, wrench=wrench, valid_for=self._valid_for
            )
        )
        for index, publisher in self._each_angle.items():
            publisher.publish(Float64(data=angle[index]))
        for publisher, newtons in zip(self._each, force, strict=False):
            publisher.publish(Float64(data=newtons))
        if self._duty:
            self._duty.publish(Float64MultiArray(data=duty))
        if self._plain:
            self._plain.publish(wrench)
        self._wrench.publish(WrenchStamped(header=head, wrench=wrench))

    def close(self) -> None:
        """Gives the last command time to arrive."""
        for publisher in self._all:
            publisher.wait_for_all_acked(Duration(seconds=1 / len(self._all)))
        for publisher in self._all:
            self._node.destroy_publisher(publisher)

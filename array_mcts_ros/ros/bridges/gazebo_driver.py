"""The gazebo_driver program: what a Gazebo world lacks to stand in for a robot.

It passes commands on to nozzles or propellers and their steering, turns those off when commands
stop (Gazebo would hold the last one for ever), and publishes the map that the world was made from:
whole, or as a sensor would reveal it.
"""

import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.clock import Clock as RosClock
from rclpy.clock import ClockType
from rclpy.duration import Duration
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64

from array_mcts_ros.errors import InputError
from array_mcts_ros.files.node_parameters import Names, parameter
from array_mcts_ros.maps import GridMap
from array_mcts_ros.msg import SteeringCommand, ThrustCommand
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.angles import centred, checked_angles, servos
from array_mcts_ros.ros.bridges.command_timeout import CommandTimeout
from array_mcts_ros.ros.conversions import grid_message, header, sample_from, seconds
from array_mcts_ros.ros.parameters import DeclaredParameters
from array_mcts_ros.ros.process import run_node
from array_mcts_ros.sim.nozzles import actuator_values
from array_mcts_ros.sim.sensors import RevealedMap, Sensor
from array_mcts_ros.vehicle import Vehicle

_CHECK_PERIOD = 0.02  # s of real time; well inside the part of `valid_for` that is kept in hand
_REPEAT_PERIOD = 0.1  # s between zeros, for a bridge or a world that has only just started


@dataclass(frozen=True)
class DriverConfig:
    vehicle: str = parameter("atmos", "The preset or vehicle file that the world was made from.")
    map: str = parameter("", "The map file to publish; empty publishes none.")
    sensor_range: float = parameter(
        0.0, "Above 0, the map starts unknown and is revealed this far (m).", limits=(0, 1000)
    )
    thrust_topics: Names = parameter(
        Names(), "A Float64 topic for each thruster's newtons; empty sends nozzle duties instead."
    )
    steering_topics: Names = parameter(
        Names(), "A Float64 topic for each steered thruster's radians, and then each rudder's."
    )


class Nozzles:
    """For Gazebo's SpacecraftThrusterModel."""

    def __init__(self, node: Node, vehicle: Vehicle) -> None:
        try:
            from actuator_msgs.msg import Actuators
        except ImportError:
            raise InputError(
                "actuator_msgs is not installed; it comes with ros_gz. "
                "A marine world needs thrust_topics instead"
            ) from None
        self._vehicle, self._message = vehicle, Actuators()
        self.publishers = [node.create_publisher(Actuators, "duty_cycles", qos.newest())]

    def send(self, forces: np.ndarray) -> None:
        self._message.normalized = actuator_values(self._vehicle, forces)
        self.publishers[0].publish(self._message)


class Topics:
    """A number on each, for Gazebo's Thruster or its JointPositionController."""

    def __init__(
        self, node: Node, name: str, topics: Names, places: Sequence[int], of: str
    ) -> None:
        if len(topics) != len(places):
            raise InputError(
                f"{name} must name {len(places)} different topics, one for each {of},"
                f" not {len(topics)}"
            )
        try:
            self.publishers = [node.create_publisher(Float64, t, qos.newest()) for t in topics]
        except InvalidTopicNameException as error:
            raise InputError(f"{name}: {error}") from None
        self._places = list(places)

    def send(self, values: np.ndarray) -> None:
        for publisher, value in zip(self.publishers, values[self._places].tolist(), strict=True):
            publisher.publish(Float64(data=value))


class GazeboDriver(Node):
    def __init__(self) -> None:
        super().__init__("gazebo_driver", automatically_declare_parameters_from_overrides=True)
        config = DeclaredParameters(self, DriverConfig, lambda: "while the world is running")()
        vehicle = self._vehicle = Vehicle.load(config.vehicle)
        driven = config.thrust_topics, range(len(vehicle.thrusters)), f"thruster of {vehicle.name}"
        thrusters = Topics(self, "thrust_topics", *driven) if driven[0] else Nozzles(self, vehicle)
        steered = list(servos(vehicle)), f"steered thruster and rudder of {vehicle.name}"
        self._joints = Topics(self, "steering_topics", config.steering_topics, *steered)
        self._thrusters: Topics | Nozzles = thrusters
        self._forces, self._angles = np.zeros(len(vehicle.thrusters)), centred(vehicle)
        self._timeout, self._steering_timeout = CommandTimeout(), CommandTimeout()
        self._on = self._closed = False
        self._map = self.create_publisher(OccupancyGrid, "map", qos.latched())
        if config.map:
            self._world = GridMap.load(config.map)
            if config.sensor_range:
                self._revealed = RevealedMap(Sensor(config.sensor_range))
                self.create_subscription(Odometry, "odom", self._reveal, qos.sensor())
            else:
                self._map.publish(grid_message(self._world, header(0.0, "map")))
        self.create_subscription(ThrustCommand, "cmd_thrust", self._take_command, qos.newest())
        if vehicle.steers:
            self.create_subscription(
                SteeringCommand, "cmd_steering", self._take_steering, qos.newest()
            )
        self.create_subscription(Clock, "/clock", self._take_clock, qos.sensor(1))
        steady = RosClock(clock_type=ClockType.STEADY_TIME)  # it runs on when /clock does not
        self.create_timer(_CHECK_PERIOD, self._check_timeout, clock=steady)
        self.create_timer(_REPEAT_PERIOD, self._repeat_off, clock=steady)

    def close(self) -> None:
        self._turn_off()
        publishers = [*self._thrusters.publishers, *self._joints.publishers]
        for publisher in publishers:
            publisher.wait_for_all_acked(Duration(seconds=1 / len(publishers)))
        # The node spins a little longer, and a planner that still runs must not turn them on.
        self._closed = True

    def _take_command(self, command: ThrustCommand) -> None:
        forces, count = np.array(command.force), len(self._vehicle.thrusters)
        now = time.monotonic()
        if len(forces) != count or not np.isfinite(forces).all():
            cause = f"{self._vehicle.name} needs {count} finite thrusts, not {forces.tolist()}"
            self.get_logger().error(f"thrusters off: {cause}", throttle_duration_sec=5.0)
            self._timeout.start(0.0, now)
        else:
            self._forces = np.clip(forces, *self._vehicle.limits)
            self._timeout.start(seconds(command.valid_for), now)
        self._pass_on(now)

    def _take_steering(self, command: SteeringCommand) -> None:
        now = time.monotonic()
        try:
            self._angles = checked_angles(self._vehicle, command.angle)
            self._steering_timeout.start(seconds(command.valid_for), now)
        except InputError as error:
            self.get_logger().error(f"thrusters off: {error}", throttle_duration_sec=5.0)
            self._steering_timeout.start(0.0, now)
        self._pass_on(now)

    def _pass_on(self, now: float) -> None:
        if self._closed or self._expired(now):
            self._turn_off()
        else:
            self._on = True
            self._joints.send(self._angles)
            self._thrusters.send(self._forces)

    def _expired(self, now: float) -> bool:
        """Thrust at an angle that nobody chose is no safer than thrust that nobody chose."""
        unsteered = self._vehicle.steers and self._steering_timeout.expired(now)
        return unsteered or self._timeout.expired(now)

    def _take_clock(self, message: Clock) -> None:
        for timeout in (self._timeout, self._steering_timeout):
            timeout.tick(seconds(message.clock), time.monotonic())
        self._check_timeout()

    def _check_timeout(self) -> None:
        if self._on and self._expired(time.monotonic()):
            self._turn_off()

    def _repeat_off(self) -> None:
        if not self._on:
            self._turn_off()

    def _turn_off(self) -> None:
        self._on = False
        self._thrusters.send(np.zeros(len(self._vehicle.thrusters)))
        self._joints.send(centred(self._vehicle))

    def _reveal(self, odometry: Odometry) -> None:
        with suppress(InputError):  # the planner reports a pose that is not real
            sample = sample_from(odometry)
            if grid := self._revealed.scan(self._world, sample.pose, sample.stamp):
                self._map.publish(grid_message(grid, header(sample.stamp, "map")))


def main() -> int:
    return run_node("gazebo_driver", ".bridges.gazebo_driver:GazeboDriver")


if __name__ == "__main__":
    sys.exit(main())

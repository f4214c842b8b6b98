"""The gazebo_driver program: what a Gazebo world lacks to stand in for a robot.

It turns thrust commands into nozzle duties, shuts the nozzles when commands stop (Gazebo would
hold the last one for ever), and publishes the map that the world was made from: whole, or as a
sensor would reveal it.
"""

import sys
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.duration import Duration
from rclpy.node import Node

from array_mcts_ros.errors import InputError
from array_mcts_ros.files.schema import parameter
from array_mcts_ros.maps import GridMap
from array_mcts_ros.msg import ThrustCommand
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.conversions import grid_message, header, sample_from, seconds
from array_mcts_ros.ros.parameters import DeclaredParameters
from array_mcts_ros.ros.process import run_node
from array_mcts_ros.sim.sdf import actuator_values
from array_mcts_ros.sim.sensors import RevealedMap, Sensor
from array_mcts_ros.vehicle import Vehicle


@dataclass(frozen=True)
class DriverConfig:
    vehicle: str = parameter("atmos", "The preset or vehicle file that the world was made from.")
    map: str = parameter("", "The map file to publish; empty publishes none.")
    sensor_range: float = parameter(
        0.0, "Above 0, the map starts unknown and is revealed this far (m).", limits=(0, 1000)
    )


class GazeboDriver(Node):
    """A subclass says how duties reach the simulator."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(
            "gazebo_driver", automatically_declare_parameters_from_overrides=True, **settings
        )
        config = DeclaredParameters(self, DriverConfig, lambda: "while the world is running")()
        self._vehicle = Vehicle.load(config.vehicle)
        self._shut = actuator_values(self._vehicle, [0.0] * len(self._vehicle.thrusters))
        self._now = self._valid_from = self._valid_until = 0.0
        self._map = self.create_publisher(OccupancyGrid, "map", qos.latched())
        self._world = GridMap.load(config.map) if config.map else None
        self._revealed = RevealedMap(Sensor(config.sensor_range)) if config.sensor_range else None
        if self._world and not self._revealed:
            self.publish_map(self._world)
        self.create_subscription(ThrustCommand, "cmd_thrust", self.take_command, qos.newest())
        # Odometry tells the time: /clock comes at every physics step, which is costly in Python.
        self.create_subscription(Odometry, "odom", self._on_odometry, qos.sensor())

    def send(self, duties: list[float]) -> None:
        raise NotImplementedError

    def publish_map(self, grid: GridMap) -> None:
        self._map.publish(grid_message(grid, header(self._now, "map")))

    def take_command(self, command: ThrustCommand) -> None:
        try:
            duties = actuator_values(self._vehicle, command.force)
        except InputError as error:
            self.get_logger().error(f"thrusters off: {error}", throttle_duration_sec=5.0)
            duties = self._shut
        self._valid_from = self._now
        self._valid_until = self._valid_from + seconds(command.valid_for)
        self.send(duties)

    def close(self) -> None:
        self.send(self._shut)

    def _on_odometry(self, odometry: Odometry) -> None:
        self._now = seconds(odometry.header.stamp)
        if not self._valid_from <= self._now < self._valid_until:  # a reset turns the clock back
            self._valid_until = self._valid_from
            self.send(self._shut)
        if self._world and self._revealed:
            with suppress(InputError):  # the planner reports a pose that is not real
                pose = sample_from(odometry).pose
                if grid := self._revealed.scan(self._world, pose, self._now):
                    self.publish_map(grid)


class HarmonicDriver(GazeboDriver):
    """Publishes the duties for ros_gz_bridge to carry."""

    def __init__(self) -> None:
        try:
            from actuator_msgs.msg import Actuators
        except ImportError:
            raise InputError("actuator_msgs is not installed; it comes with ros_gz") from None
        super().__init__()
        self._message = Actuators()
        self._duties = self.create_publisher(Actuators, "duty_cycles", qos.newest())

    def send(self, duties: list[float]) -> None:
        self._message.normalized = duties
        self._duties.publish(self._message)

    def close(self) -> None:
        super().close()
        self._duties.wait_for_all_acked(Duration(seconds=1))


def main() -> int:
    return run_node("gazebo_driver", ".bridges.gazebo_driver:HarmonicDriver")


if __name__ == "__main__":
    sys.exit(main())

"""Steering angles as PX4's servo outputs. It needs no ROS."""

import math

import numpy as np

from array_mcts_ros.errors import InputError
from array_mcts_ros.ros.angles import servos
from array_mcts_ros.vehicle import Vehicle


class Servos:
    """The steered thrusters and then the rudders are Servo 1, Servo 2 and so on.

    `slots` is the length of ActuatorServos.control, which depends on PX4's version.
    """

    def __init__(self, vehicle: Vehicle, slots: int) -> None:
        self._places = list(servos(vehicle))
        if (count := len(self._places)) > slots:
            raise InputError(f"PX4 drives {slots} servos at most, and {vehicle.name} has {count}")
        self._low, self._high = vehicle.angle_limits[:, self._places]
        self._unused = [math.nan] * (slots - count)  # NaN leaves an output disarmed

    def control(self, angles: np.ndarray) -> list[float]:
        """-1 at the low end of each range and 1 at the high end, as PX4 scales its outputs."""
        shares = (angles[self._places] - self._low) / (self._high - self._low)
        return [*(2 * shares - 1).tolist(), *self._unused]

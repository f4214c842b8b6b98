"""What every driver needs to know of a steering command's angles. It needs no ROS."""

from collections.abc import Sequence

import numpy as np

from array_mcts_ros.errors import InputError
from array_mcts_ros.vehicle import Vehicle

_ROUNDING = 1e-6  # rad past a limit that is still taken for the limit: it may have been a float32


def servos(vehicle: Vehicle) -> dict[int, str]:
    """The name of each part that turns, by its place among the angles."""
    count = len(vehicle.thrusters)
    steered = {n: f"thruster {n}" for n, each in enumerate(vehicle.thrusters) if each.steers}
    return steered | {count + n: f"rudder {n}" for n in range(len(vehicle.rudders))}


def centred(vehicle: Vehicle) -> np.ndarray:
    """The angles that go with no thrust."""
    return np.zeros(len(vehicle.thrusters) + len(vehicle.rudders))


def checked_angles(vehicle: Vehicle, angles: Sequence[float]) -> np.ndarray:
    """An angle out of its range shows that the sender has another vehicle, so it is refused."""
    lows, highs = vehicle.angle_limits
    if len(angles) != len(lows):
        raise InputError(
            f"{vehicle.name} needs an angle for each thruster and rudder: "
            f"{len(lows)}, not {len(angles)}"
        )
    for index, (angle, low, high) in enumerate(zip(angles, lows, highs, strict=True)):
        if not low - _ROUNDING <= angle <= high + _ROUNDING:
            part = servos(vehicle).get(index, f"fixed thruster {index}")
            raise InputError(
                f"{vehicle.name}'s {part} takes {low:g} to {high:g} rad, not {angle:g}"
            )
    return np.clip(angles, lows, highs)

"""What a vehicle needs of PX4's parameters, which the bridge can neither read nor set."""

from collections.abc import Iterator

from array_mcts_ros.ros.angles import centred, servos
from array_mcts_ros.vehicle import Vehicle


def settings_needed(vehicle: Vehicle) -> Iterator[str]:
    if vehicle.thrust_curve:
        yield f"THR_MDL_FAC must be 0, or it bends {vehicle.name}'s thrust_curve a second time"
    for number, thruster in enumerate(vehicle.thrusters, 1):
        if thruster.min_force < 0:
            yield f"Motor {number} is reversible, so its disarmed value must be its neutral"
    for number, place in enumerate(servos(vehicle), 1):
        low, high = vehicle.angle_limits[:, place]
        share = (centred(vehicle)[place] - low) / (high - low)
        yield (
            f"Servo {number}'s disarmed and failsafe values must both be {share:.0%} of the way "
            f"from its value for {low:g} rad to its value for {high:g} rad"
        )

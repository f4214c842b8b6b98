"""A vehicle that steers and has little drag, so it must point its thrust before each burn.

It has no base policy: `actuation` flies it. This says only how quickly.
"""

from array_mcts_ros.planning.policies import steering
from array_mcts_ros.planning.policies.pace import Pace, travel_under
from array_mcts_ros.planning.settings import Settings
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import Authority

turning_detour, pushes = steering.turning_detour, steering.pushes

_USED = 0.5  # of its force: for the rest of the time it is turning
_POINTING = 0.25  # of a change of course counts as reaction time: the rest is foreseen
_BURN = 1.5  # changes of course: the longest that a stop's own burn may take


def pace(
    vehicle: Vehicle, authority: Authority, reaction: float, settings: Settings
) -> Pace | None:
    if not authority.can_steer:
        return None
    turning, turn_time = steering.turning_of(vehicle, authority, reaction)
    axis, force = steering.drive_axis(authority), _USED * authority.drive_forces[1]
    travel = travel_under(vehicle, force, (axis, axis), reaction + _POINTING * turn_time, settings)
    if not settings.max_speed:
        travel = travel._replace(max_speed=min(travel.max_speed, _BURN * turn_time * travel.accel))
    return steering.pace_with(vehicle, travel, turning)

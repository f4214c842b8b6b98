"""What is common to vehicles that push along one axis, and turn to point it."""

import math
from typing import Any

import numpy as np

from array_mcts_ros.planning.arithmetic import (
    TINY,
    Pair,
    bearing,
    clamp,
    heading_over,
    length,
    where,
)
from array_mcts_ros.planning.pace import Pace, Travel, Turning, turning_on
from array_mcts_ros.planning.policy import goal_distance, route_force, track, turn_through
from array_mcts_ros.planning.tuning import Tuning
from array_mcts_ros.planning.world_model import World
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import Authority
from array_mcts_ros.vehicle.dynamics import Motion, Wrench, to_body

_TURNING_SHARE = 0.7  # of its torque: turning is how it gets anywhere
_COURSE_CHANGE = 1.5  # rad: a typical one, about a right angle
_LAYER_TURN = 0.3  # rad that it can turn in a layer, or the search could not see round a bend
_TOLERANCE = 0.75  # radii: it cannot correct a miss to the side
_REST_SHARE = 0.01  # of the speed limit: it takes too long to get rid of less
_BRAKING_ZONE = 0.5  # of the goal tolerance: it brakes there, or it would orbit the goal
_SETTLED = 0.25  # of the speed that counts as still: slower, it turns to the goal's heading
_SIDE_DRAG = 0.5  # the share of its least drag that is counted on against a push from the side
_SIDE_CONTROL = 0.1  # of the position gain: how well steering alone holds against such a push
_SET_SEEN = 1.1  # times the set: a drifting boat comes only slowly down to that
_PUSH_TURN, _PUSH_THRUST = 0.5, 0.4  # shares of the full turn and thrust: the pushes are nudges
_THROTTLES = (-1, 0.3, 1)  # of the pushes; a little thrust lets a turn bite


def deliverable(model: Any, wrench: Wrench) -> Wrench:
    return drive(model, along_axis(model, (wrench[0], wrench[1])), wrench[2], 1.0)


def fixed_torque(model: Any, motion: Motion, torque: float) -> float:
    return torque


def turning_detour(model: Any, motion: Motion, way: Pair, to_go: float) -> float:
    """For one that must go ahead to turn. Without it, facing away, it would do best to stay put."""
    heading = heading_over(motion, 0.0)
    surge, sway = to_body(heading, way[0], way[1])
    ahead, aside = to_body((model.axis[0], model.axis[1]), surge, sway)
    arc = bearing(ahead, abs(aside)) - abs(aside) / (length(ahead, aside) + TINY)
    # The turn's radius: the metres for each radian as it sets off from rest.
    push = abs(along_axis(model, (model.drive[2, 0, 0], model.drive[2, 0, 1]))) / model.mass
    radius = where(model.can_spin, 0.0, push * model.inertia / model.drive[2, 0, 2])
    return radius * arc * clamp(to_go / (model.goal_tolerance + TINY) - 1.0, 0.0, 1.0)


def flown_blind(model: Any, wrench: Wrench) -> Wrench:
    return wrench


def drift_speed(model: Any) -> float:
    """It cannot cancel a push from the side."""
    damping = _SIDE_DRAG * min(model.linear_drag[0], model.linear_drag[1])
    damping += _SIDE_CONTROL * model.mass * model.position_gain
    pushed = length(model.push[0], model.push[1]) / damping
    return max(pushed + length(model.current[0], model.current[1]), _SET_SEEN * set_speed(model))


def set_speed(model: Any) -> float:
    return length(model.set[0], model.set[1])


def pace_with(vehicle: Vehicle, travel: Travel, turning: Turning) -> Pace:
    return Pace(
        travel=travel,
        turning=turning,
        shortest_layer=_LAYER_TURN / turning.rate,
        goal_tolerance=_TOLERANCE * vehicle.radius,
        direct_reach=0.0,
        rest_share=_REST_SHARE,
    )


def turning_of(vehicle: Vehicle, authority: Authority, reaction: float) -> tuple[Turning, float]:
    """(how it turns, the seconds that a change of course takes)."""
    turning = turning_on(vehicle, authority, _TURNING_SHARE, reaction)
    return turning, _COURSE_CHANGE / turning.rate


def drive_axis(authority: Authority) -> int:
    """The body axis nearest to the drive direction: 0 for surge, 1 for sway."""
    return int(abs(math.sin(authority.drive_angle)) > abs(math.cos(authority.drive_angle)))


def can_back_out(tuning: Tuning) -> bool:
    return tuning.can_spin


def pushes(vehicle: Vehicle, authority: Authority, tuning: Tuning) -> np.ndarray:
    """A grid of throttles and turns, without its middle."""
    rate = tuning.max_turn_rate
    drag = (vehicle.linear_drag[2] + vehicle.quadratic_drag[2] * rate) * rate
    torque = _PUSH_TURN * vehicle.inertia * tuning.turn_accel + drag
    force = _PUSH_THRUST * min(tuning.full_force, authority.drive_forces[1])
    ahead = np.array([math.cos(authority.drive_angle), math.sin(authority.drive_angle), 0.0])
    grid = [(throttle, turn) for throttle in _THROTTLES for turn in (-1, 0, 1)]
    del grid[len(grid) // 2]
    return np.array([throttle * force * ahead + (0, 0, turn * torque) for throttle, turn in grid])


def swerves(model: Any) -> np.ndarray:
    return model.drive.reshape(-1, 3)


def wanted_force(
    world: World, motion: Motion, heading: Pair, clearance: float, speed: float
) -> tuple[Pair, Pair, bool]:
    """(`route_force`'s force and direction, or those of braking; whether it is at the goal)."""
    model = world.model[0]
    force, way = route_force(world, motion, heading, clearance, speed)
    stop, travel = braking_force(model, motion, heading, model.speed_gain)
    zone = where(set_speed(model) > 0.0, 0.0, _BRAKING_ZONE)  # a set must be steered against
    there = goal_distance(model, motion) < zone * model.goal_tolerance
    force = where(there, stop[0], force[0]), where(there, stop[1], force[1])
    return force, (where(there, travel[0], way[0]), where(there, travel[1], way[1])), there


def force_for(model: Any, motion: Motion, heading: Pair, velocity: Pair) -> tuple[Pair, Pair, bool]:
    """As `wanted_force`, for a velocity on the map. It brakes if that is hardly any."""
    wanted = to_body(heading, velocity[0], velocity[1])
    speed = length(velocity[0], velocity[1])
    _, travel = braking_force(model, motion, heading, model.speed_gain)
    stops = speed < model.still_speed
    scale = 1.0 / (speed + TINY)
    way = where(stops, travel[0], scale * wanted[0]), where(stops, travel[1], scale * wanted[1])
    return track(model, motion, heading, wanted, model.speed_gain), way, stops


def braking_force(model: Any, motion: Motion, heading: Pair, gain: float) -> tuple[Pair, Pair]:
    """(the force that stops it, the line of travel, pointing the way that the drive does)."""
    surge, sway = to_body(heading, motion[3], motion[4])
    scale = 1.0 / (length(motion[3], motion[4]) + TINY)
    scale = where(along_axis(model, (surge, sway)) < 0.0, -scale, scale)
    return track(model, motion, heading, (0.0, 0.0), gain), (scale * surge, scale * sway)


def has_settled(model: Any, motion: Motion) -> bool:
    """Never in a set, for it cannot then turn away from it."""
    return (length(motion[3], motion[4]) < _SETTLED * model.still_speed) & (set_speed(model) == 0.0)


def along_axis(model: Any, vector: Pair) -> float:
    return model.axis[0] * vector[0] + model.axis[1] * vector[1]


def turn_towards(model: Any, motion: Motion, ahead: float, aside: float) -> tuple[float, float]:
    """For an aim in the drive's axes: (the torque, the squared cosine of the angle; 0 astern)."""
    aligned = max(ahead, 0.0) * ahead / (ahead * ahead + aside * aside + TINY)
    return turn_through(model, motion, bearing(ahead, aside)), aligned


def drive(model: Any, thrust: float, torque: float, effort: float) -> Wrench:
    """The deliverable wrench with this torque whose drive force is nearest to `thrust`."""
    left = torque > 0.0
    full = where(left, model.drive[2, 0, 2], model.drive[0, 0, 2])
    share = min(torque / full, 1.0)
    least = _drive_limit(model, left, 0, 0, share), _drive_limit(model, left, 0, 1, share)
    most = _drive_limit(model, left, 1, 0, share), _drive_limit(model, left, 1, 1, share)
    low, high = along_axis(model, least), along_axis(model, most)
    limit = effort * model.full_force
    thrust = clamp(thrust, max(effort * low, -limit), min(effort * high, limit))
    throttle = clamp((thrust - low) / (high - low + TINY), 0.0, 1.0)
    return (
        least[0] + throttle * (most[0] - least[0]),
        least[1] + throttle * (most[1] - least[1]),
        share * full,
    )


def _drive_limit(model: Any, left: bool, end: int, axis: int, share: float) -> float:
    straight = model.drive[1, end, axis]
    turning = where(left, model.drive[2, end, axis], model.drive[0, end, axis])
    return straight + share * (turning - straight)

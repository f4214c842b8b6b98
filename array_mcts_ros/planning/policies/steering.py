"""What is common to vehicles that push along one axis, and turn to point it."""

import math
from typing import NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import (
    TINY,
    Pair,
    bearing,
    clamp,
    heading_over,
    length,
    to_body,
    where,
)
from array_mcts_ros.planning.policies.pace import Pace, Travel, Turning, turning_on
from array_mcts_ros.planning.policies.tracking import Aim, rate_through, track, turn
from array_mcts_ros.planning.settings import Tuning
from array_mcts_ros.planning.world import Model, World
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import Authority
from array_mcts_ros.vehicle.dynamics import Motion, Wrench

_TURNING_SHARE = 0.7  # of its torque: turning is how it gets anywhere
_COURSE_CHANGE = 1.5  # rad: a typical one, about a right angle
_LAYER_TURN = 0.3  # rad that it can turn in a layer, or the search could not see round a bend
_TOLERANCE = 0.75  # radii: it cannot correct a miss to the side
_REST_SHARE = 0.01  # of the speed limit: it takes too long to get rid of less
_BRAKING_ZONE = 0.5  # of the goal tolerance: it brakes there, or it would orbit the goal
_SETTLED = 0.25  # of the speed that counts as still: slower, it turns to the goal's heading
_SIDE_DRAG = 0.5  # the share of its least drag that is counted on against a push from the side
_SIDE_CONTROL = 0.1  # of the position gain: how well steering alone holds against such a push
_DRIFT_SEEN = 1.1  # times the drift: a drifting boat comes only slowly down to that
_PUSH_TURN, _PUSH_THRUST = 0.5, 0.4  # shares of the full turn and thrust: the pushes are nudges
_THROTTLES = (-1, 0.3, 1)  # of the pushes; a little thrust lets a turn bite


def deliverable(model: Model, wrench: Wrench) -> Wrench:
    return drive(model, along_axis(model, (wrench[0], wrench[1])), wrench[2], 1.0)


def fixed_torque(model: Model, motion: Motion, heading: Pair, torque: float, base: float) -> float:
    return torque


def turning_detour(model: Model, motion: Motion, way: Pair, to_go: float) -> float:
    """For one that must go ahead to turn. Without it, facing away, it would do best to stay put."""
    heading = heading_over(motion, 0.0)
    surge, sway = to_body(heading, way[0], way[1])
    ahead, aside = to_body((model.thrust.axis[0], model.thrust.axis[1]), surge, sway)
    arc = bearing(ahead, abs(aside)) - abs(aside) / (length(ahead, aside) + TINY)
    # The turn's radius: the metres for each radian as it sets off from rest.
    push = (
        abs(along_axis(model, (model.thrust.drive[2, 0, 0], model.thrust.drive[2, 0, 1])))
        / model.body.mass
    )
    radius = where(
        model.limits.can_spin, 0.0, push * model.body.inertia / model.thrust.drive[2, 0, 2]
    )
    return radius * arc * clamp(to_go / (model.limits.goal_tolerance + TINY) - 1.0, 0.0, 1.0)


def flown_blind(model: Model, wrench: Wrench) -> Wrench:
    return wrench


def drift_speed(model: Model) -> float:
    """It cannot cancel a push from the side."""
    damping = _SIDE_DRAG * min(model.body.linear_drag[0], model.body.linear_drag[1])
    damping += _SIDE_CONTROL * model.body.mass * model.limits.position_gain
    pushed = length(model.body.push[0], model.body.push[1]) / damping
    return max(
        pushed + length(model.body.current[0], model.body.current[1]),
        _DRIFT_SEEN * model.drift.speed,
    )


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


def pushes(vehicle: Vehicle, authority: Authority, tuning: Tuning) -> np.ndarray:
    """A grid of throttles and turns, without its middle."""
    rate = tuning.max_turn_rate
    drag = (vehicle.linear_drag[2] + vehicle.quadratic_drag[2] * rate) * rate
    torque = _PUSH_TURN * vehicle.inertias[2] * tuning.turn_accel + drag
    force = _PUSH_THRUST * min(tuning.full_force, authority.drive_forces[1])
    ahead = np.array([math.cos(authority.drive_angle), math.sin(authority.drive_angle), 0.0])
    grid = [(throttle, side) for throttle in _THROTTLES for side in (-1, 0, 1)]
    del grid[len(grid) // 2]
    return np.array([throttle * force * ahead + (0, 0, side * torque) for throttle, side in grid])


def swerves(vehicle: Vehicle, authority: Authority, tuning: Tuning) -> np.ndarray:
    return authority.drive.reshape(-1, 3)


class Demand(NamedTuple):
    """What an `Aim` asks for, in the body frame."""

    force: Pair
    way: Pair  # when it stops, the line of travel, pointing the way that the drive does
    stops: bool
    settled: bool  # it has all but stopped, so it may turn as the aim likes


def demand_of(model: Model, motion: Motion, heading: Pair, aim: Aim, gain: float) -> Demand:
    limits, speed = model.limits, length(motion[3], motion[4])
    still_water = model.drift.speed == 0.0  # or it must steer against the drift, even at the goal
    stops = aim.left < where(still_water, _BRAKING_ZONE, 0.0) * limits.goal_tolerance
    at_goal = still_water & (speed < _SETTLED * limits.still_speed)
    holds = (model.settled > 0.0) & (aim.left >= 0.0)  # it mends only the error along its axis
    settled = holds | (stops & where(aim.left < 0.0, speed < limits.rest_speed, at_goal))
    stops &= not holds
    surge, sway = to_body(heading, motion[3], motion[4])
    scale = math.copysign(1.0 / (speed + TINY), along_axis(model, (surge, sway)) + TINY)
    ahead, aside = to_body(heading, aim.way[0], aim.way[1])
    way = where(stops, scale * surge, ahead), where(stops, scale * sway, aside)
    velocity = where(stops, 0.0, aim.velocity[0]), where(stops, 0.0, aim.velocity[1])
    return Demand(track(model.body, motion, heading, velocity, gain), way, stops, settled)


def no_manoeuvre(
    world: World, motion: Motion, heading: Pair, clearance: float, order: np.ndarray, effort: float
) -> Wrench:
    """For a kind that is given no such order."""
    return 0.0, 0.0, 0.0


def along_axis(model: Model, vector: Pair) -> float:
    return model.thrust.axis[0] * vector[0] + model.thrust.axis[1] * vector[1]


def turn_towards(
    model: Model, motion: Motion, heading: Pair, ahead: float, aside: float
) -> tuple[float, float]:
    """For an aim in the drive's axes: (the torque, the squared cosine of the angle; 0 astern)."""
    aligned = max(ahead, 0.0) * ahead / (ahead * ahead + aside * aside + TINY)
    return turn(model, motion, heading, rate_through(model, motion, bearing(ahead, aside))), aligned


def drive(model: Model, thrust: float, torque: float, effort: float) -> Wrench:
    """The deliverable wrench with this torque whose drive force is nearest to `thrust`."""
    left = torque > 0.0
    full = where(left, model.thrust.drive[2, 0, 2], model.thrust.drive[0, 0, 2])
    share = min(torque / full, 1.0)
    least = _drive_limit(model, left, 0, 0, share), _drive_limit(model, left, 0, 1, share)
    most = _drive_limit(model, left, 1, 0, share), _drive_limit(model, left, 1, 1, share)
    low, high = along_axis(model, least), along_axis(model, most)
    limit = effort * model.limits.full_force
    thrust = clamp(thrust, max(effort * low, -limit), min(effort * high, limit))
    throttle = clamp((thrust - low) / (high - low + TINY), 0.0, 1.0)
    return (
        least[0] + throttle * (most[0] - least[0]),
        least[1] + throttle * (most[1] - least[1]),
        share * full,
    )


def _drive_limit(model: Model, left: bool, end: int, axis: int, share: float) -> float:
    straight = model.thrust.drive[1, end, axis]
    turning = where(left, model.thrust.drive[2, end, axis], model.thrust.drive[0, end, axis])
    return straight + share * (turning - straight)

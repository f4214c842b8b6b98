"""The base policy: track a velocity down the cost-to-go, slowing for the goal.

These are the parts that every kind of vehicle shares. `heading` is the cosine and sine of the yaw.
"""

import math
from typing import Any

from array_mcts_ros.maps.field import sample
from array_mcts_ros.planning.arithmetic import TINY, Pair, clamp, length, where
from array_mcts_ros.planning.world_model import World
from array_mcts_ros.vehicle.dynamics import Motion, damping, to_body, wrap

_LOOK_AHEAD = 0.35  # of the stopping time
_SEEN_SHARE = 0.8  # of the distance to an obstacle: a point that far ahead is surely not behind it
_OVERASK = 1.4  # times the acceleration that it has; more would leave none for staying on the route
_TURN_OVERASK = 2.0  # times the turn that it plans with, so that it can make up an error
_HEADING_GAIN = 0.5  # of the turn gain: an outer loop must be slower than its inner one


def approach_speed(distance: float, brake: float, gain: float) -> float:
    """The signed speed from which `brake` stops in `distance`, easing to `gain * distance`."""
    knee = brake / gain
    return math.copysign(math.sqrt(2.0 * brake * abs(distance) + knee * knee) - knee, distance)


def goal_distance(model: Any, motion: Motion) -> float:
    return length(model.goal[0] - motion[0], model.goal[1] - motion[1])


def route_direction(world: World, motion: Motion, clearance: float) -> Pair:
    """The way to go. It looks ahead, into free space only, so as to turn in before a bend."""
    model = world.model[0]
    x, y, _, vx, vy, _ = motion
    speed = length(vx, vy)
    ahead = speed * (_LOOK_AHEAD / model.accel) + 1.0 / model.speed_gain
    ahead = min(ahead, _SEEN_SHARE * max(clearance + model.radius, 0.0) / (speed + TINY))
    _, east, north = sample(world.cost, model.cost_frame, x + ahead * vx, y + ahead * vy)
    in_sight = goal_distance(model, motion) <= model.in_sight
    east = where(in_sight, model.goal[0] - x, -east)
    north = where(in_sight, model.goal[1] - y, -north)
    scale = 1.0 / (length(east, north) + TINY)
    return east * scale, north * scale


def stopping_speed(model: Any, motion: Motion, along: float) -> float:
    """The most from which it can stop at the goal, if it is now going `along` the route."""
    distance = goal_distance(model, motion) - along * (1.0 / model.speed_gain)
    return approach_speed(distance, model.brake, model.position_gain)


def route_velocity(world: World, motion: Motion, clearance: float) -> Pair:
    """On the map: along the route, as fast as it may."""
    model = world.model[0]
    east, north = route_direction(world, motion, clearance)
    speed = min(
        model.max_speed, stopping_speed(model, motion, motion[3] * east + motion[4] * north)
    )
    return speed * east, speed * north


def route_force(
    world: World, motion: Motion, heading: Pair, clearance: float, speed: float
) -> tuple[Pair, Pair]:
    """In the body frame: (the force that follows the route at up to `speed`, its direction)."""
    model = world.model[0]
    east, north = route_direction(world, motion, clearance)
    along = motion[3] * east + motion[4] * north
    speed = min(speed, stopping_speed(model, motion, along))
    change = _OVERASK * model.accel / model.speed_gain
    speed = clamp(speed, along - change, max(along, 0.0) + change)
    way = to_body(heading, east, north)
    return track(model, motion, heading, (speed * way[0], speed * way[1]), model.speed_gain), way


def drag_at(model: Any, heading: Pair, velocity: Pair) -> Pair:
    """The body force that holds a body-frame velocity over the ground against drag."""
    current = to_body(heading, model.current[0], model.current[1])
    surge, sway = velocity[0] - current[0], velocity[1] - current[1]
    return damping(model, 0, surge) * surge, damping(model, 1, sway) * sway


def track(model: Any, motion: Motion, heading: Pair, wanted: Pair, gain: float) -> Pair:
    """The body force that brings the body-frame velocity to `wanted`."""
    surge, sway = to_body(heading, motion[3], motion[4])
    push_x, push_y = to_body(heading, model.push[0], model.push[1])
    drag = drag_at(model, heading, wanted)
    fx = model.mass * gain * (wanted[0] - surge) + drag[0]
    fy = model.mass * gain * (wanted[1] - sway) + drag[1]
    boost = 1.0 / model.gain[0]
    return (fx - push_x) * boost, (fy - push_y) * boost


def turn(model: Any, motion: Motion, rate: float) -> float:
    """The torque that brings the yaw rate to `rate`."""
    limit = _TURN_OVERASK * model.turn_accel
    accel = clamp(model.turn_gain * (rate - motion[5]), -limit, limit)
    torque = model.inertia * accel + damping(model, 2, rate) * rate - model.push[2]
    return clamp(torque * (1.0 / model.gain[1]), model.drive[0, 0, 2], model.drive[2, 0, 2])


def turn_through(model: Any, motion: Motion, angle: float) -> float:
    angle -= motion[5] * (1.0 / model.turn_gain)
    rate = approach_speed(angle, model.turn_accel + TINY, _HEADING_GAIN * model.turn_gain)
    rate = clamp(rate, -model.max_turn_rate, model.max_turn_rate)
    return turn(model, motion, rate)


def face_goal(model: Any, motion: Motion) -> float:
    return turn_through(model, motion, wrap(model.goal[2] - motion[2]))

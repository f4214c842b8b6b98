"""The base policy: track a velocity down the cost-to-go, slowing for the goal.

Each function gives a body wrench that the thrusters can deliver. `heading` is the cosine and sine
of the yaw.
"""

import math
from typing import Any

from array_mcts_ros.maps.field import sample
from array_mcts_ros.planning.model import World
from array_mcts_ros.vehicle.dynamics import Motion, Wrench, damping, to_body, wrap

Pair = tuple[float, float]

_TINY = 1e-9
_LOOK_AHEAD = 0.35  # of the stopping time


def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def length(x: float, y: float) -> float:
    return math.sqrt(x * x + y * y)


def approach_speed(distance: float, brake: float, gain: float) -> float:
    """The signed speed from which `brake` stops in `distance`, easing to `gain * distance`."""
    knee = brake / gain
    return math.copysign(math.sqrt(2.0 * brake * abs(distance) + knee * knee) - knee, distance)


def route_direction(world: World, motion: Motion, clearance: float) -> Pair:
    """The way to go. It looks ahead, into free space only, so as to turn in before a bend."""
    model = world.model[0]
    x, y, _, vx, vy, _ = motion
    east, north = model.goal[0] - x, model.goal[1] - y
    if east * east + north * north > model.in_sight * model.in_sight:
        speed = length(vx, vy) + _TINY
        ahead = _LOOK_AHEAD * speed / model.accel + 1.0 / model.speed_gain
        ahead = min(ahead, 0.8 * max(clearance + model.radius, 0.0) / speed)
        _, east, north = sample(world.cost, model.cost_frame, x + ahead * vx, y + ahead * vy)
        east, north = -east, -north
    scale = 1.0 / (length(east, north) + _TINY)
    return east * scale, north * scale


def follow(
    world: World, motion: Motion, heading: Pair, clearance: float, speed: float, effort: float
) -> Wrench:
    """Follows the route at up to `speed`, using the share `effort` of its thrust."""
    model = world.model[0]
    x, y, _, vx, vy, _ = motion
    east, north = route_direction(world, motion, clearance)
    along = vx * east + vy * north
    distance = length(model.goal[0] - x, model.goal[1] - y)
    if not model.can_slide and distance < 0.5 * model.goal_tolerance:
        return brake(model, motion, heading, model.speed_gain, effort, True)  # or it would orbit
    distance -= along / model.speed_gain
    speed = min(speed, approach_speed(distance, model.brake, model.position_gain))
    # Asking for little more than it can give along the route leaves thrust for staying on it.
    change = 1.4 * model.accel / model.speed_gain
    speed = clamp(speed, along - change, max(along, 0.0) + change)
    way = to_body(heading, east, north)
    force = track(model, motion, heading, (speed * way[0], speed * way[1]), model.speed_gain)
    if model.can_slide:
        return slide(model, force, face_goal(model, motion), effort)
    return steer(model, motion, force, way, effort)


def brake(
    model: Any, motion: Motion, heading: Pair, gain: float, effort: float, turn_to_goal: bool
) -> Wrench:
    """Stops by the shortest way."""
    force = track(model, motion, heading, (0.0, 0.0), gain)
    torque = face_goal(model, motion) if turn_to_goal else turn(model, motion, 0.0)
    if model.can_slide:
        return slide(model, force, torque, effort)
    surge, sway = to_body(heading, motion[3], motion[4])
    speed = length(surge, sway)
    if model.is_boat and not model.can_spin:  # any torque would drive it on
        return drive(model, min(along_axis(model, force), 0.0), 0.0, effort)
    if speed < (model.still_speed * 0.25 if turn_to_goal else model.rest_speed):
        return drive(model, along_axis(model, force), torque if model.can_spin else 0.0, effort)
    flip = -1.0 if along_axis(model, (surge, sway)) < 0.0 else 1.0
    return steer(model, motion, force, (flip * surge / speed, flip * sway / speed), effort)


def track(model: Any, motion: Motion, heading: Pair, wanted: Pair, gain: float) -> Pair:
    """The body force that brings the body-frame velocity to `wanted`."""
    surge, sway = to_body(heading, motion[3], motion[4])
    push_x, push_y = to_body(heading, model.push[0], model.push[1])
    fx = model.mass * gain * (wanted[0] - surge) + damping(model, 0, wanted[0]) * wanted[0]
    fy = model.mass * gain * (wanted[1] - sway) + damping(model, 1, wanted[1]) * wanted[1]
    return (fx - push_x) / model.gain[0], (fy - push_y) / model.gain[0]


def turn(model: Any, motion: Motion, rate: float) -> float:
    """The torque that brings the yaw rate to `rate`."""
    limit = 2.0 * model.turn_accel
    accel = clamp(model.turn_gain * (rate - motion[5]), -limit, limit)
    torque = model.inertia * accel + damping(model, 2, rate) * rate - model.push[2]
    return clamp(torque / model.gain[1], model.drive[0, 0, 2], model.drive[2, 0, 2])


def turn_through(model: Any, motion: Motion, angle: float) -> float:
    angle -= motion[5] / model.turn_gain
    rate = approach_speed(angle, model.turn_accel + _TINY, 0.5 * model.turn_gain)
    rate = clamp(rate, -model.max_turn_rate, model.max_turn_rate)
    return turn(model, motion, rate)


def face_goal(model: Any, motion: Motion) -> float:
    return turn_through(model, motion, wrap(model.goal[2] - motion[2]))


def load_of(model: Any, force: Pair) -> float:
    """`force` as a share of the most that a sliding vehicle has in that direction."""
    load = length(force[0], force[1]) / model.full_force
    for edge in range(8):
        load = max(load, model.edges[edge, 0] * force[0] + model.edges[edge, 1] * force[1])
    return load


def slide(model: Any, force: Pair, torque: float, effort: float) -> Wrench:
    """Shrinks `force` into the polygon that the thrusters can give, keeping its direction."""
    scale = effort / max(load_of(model, force), effort)
    return scale * force[0], scale * force[1], torque


def along_axis(model: Any, vector: Pair) -> float:
    return model.axis[0] * vector[0] + model.axis[1] * vector[1]


def steer(model: Any, motion: Motion, force: Pair, way: Pair, effort: float) -> Wrench:
    """Turns the drive axis towards `force`, and gives the part of it that lies along the axis."""
    aim = force
    if model.is_boat:  # then slowing down is no reason to turn round
        along = force[0] * way[0] + force[1] * way[1]
        least = 0.5 * model.mass * model.speed_gain * length(motion[3], motion[4])
        more = max(abs(along), least) - along
        aim = force[0] + more * way[0], force[1] + more * way[1]
    ahead, aside = to_body((model.axis[0], model.axis[1]), aim[0], aim[1])
    if model.can_reverse and not model.is_boat and ahead < 0.0:
        ahead, aside = -ahead, -aside
    torque = turn_through(model, motion, math.atan2(aside, ahead))
    # Thrust that points off the aim does more harm than good, the more so with no keel.
    aligned = max(ahead, 0.0) * ahead / (ahead * ahead + aside * aside + _TINY)
    thrust = along_axis(model, force)
    if not model.is_boat:
        thrust *= max(8.0 * aligned - 7.0, 0.0)
    elif thrust > 0.0:
        thrust *= aligned
    return drive(model, thrust, torque, effort)


def drive(model: Any, thrust: float, torque: float, effort: float) -> Wrench:
    """The deliverable wrench with this torque whose drive force is nearest to `thrust`."""
    side = 2 if torque > 0.0 else 0
    share = min(torque / model.drive[side, 0, 2], 1.0)
    least, most = _drive_limit(model, side, 0, share), _drive_limit(model, side, 1, share)
    low, high = along_axis(model, least), along_axis(model, most)
    limit = effort * model.full_force
    thrust = clamp(thrust, max(effort * low, -limit), min(effort * high, limit))
    throttle = clamp((thrust - low) / (high - low + _TINY), 0.0, 1.0)
    return (
        least[0] + throttle * (most[0] - least[0]),
        least[1] + throttle * (most[1] - least[1]),
        share * model.drive[side, 0, 2],
    )


def _drive_limit(model: Any, side: int, end: int, share: float) -> Pair:
    table = model.drive
    return (
        table[1, end, 0] + share * (table[side, end, 0] - table[1, end, 0]),
        table[1, end, 1] + share * (table[side, end, 1] - table[1, end, 1]),
    )

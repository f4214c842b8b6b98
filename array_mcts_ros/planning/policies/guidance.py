"""Guides a disc down the cost-to-go field, slowing for the goal. `leg_guidance` guides a hull."""

from array_mcts_ros.compile.arithmetic import TINY, Pair, length, where, wrap
from array_mcts_ros.maps.field import sample
from array_mcts_ros.planning.policies.tracking import (
    Aim,
    approach_speed,
    rate_through,
    within_reach,
)
from array_mcts_ros.planning.world import Reference, World, model_of
from array_mcts_ros.vehicle.dynamics import Motion

_LOOK_AHEAD = 0.35  # of the stopping time
_SEEN_SHARE = 0.8  # of the distance to an obstacle: a point that far ahead is surely not behind it


def aim_at(world: World, motion: Motion, clearance: float, speed: float, eased: bool) -> Aim:
    """At up to `speed`. If `eased`, it asks for no more of a change than it can soon make.

    It looks ahead, into free space only, so as to turn in before a bend.
    """
    model, reference = model_of(world), world.scene[0].reference
    x, y, _, vx, vy, _ = motion
    limits, now, left = model.limits, length(vx, vy), goal_distance(reference, motion)
    ahead = now * (_LOOK_AHEAD / limits.accel) + 1.0 / limits.speed_gain
    ahead = min(ahead, _SEEN_SHARE * max(clearance + model.body.radius, 0.0) / (now + TINY))
    _, east, north = sample(world.cost, reference.frame, x + ahead * vx, y + ahead * vy)
    east = where(left <= reference.in_sight, reference.goal[0] - x, -east)
    north = where(left <= reference.in_sight, reference.goal[1] - y, -north)
    way = unit(east, north)
    distance = left - (vx * way[0] + vy * way[1]) * (1.0 / limits.speed_gain)
    speed = min(speed, approach_speed(distance, limits.brake, limits.position_gain))
    return aim_along(world, motion, way, speed, left, eased)


def aim_along(
    world: World, motion: Motion, way: Pair, speed: float, left: float, eased: bool
) -> Aim:
    """Going that way, and turning to the goal's heading."""
    model, along = model_of(world), motion[3] * way[0] + motion[4] * way[1]
    speed = where(eased, within_reach(model, along, speed), speed)
    rate = rate_through(model, motion, wrap(world.scene[0].reference.goal[2] - motion[2]))
    return Aim((speed * way[0], speed * way[1]), way, rate, left)


def cost_to_go(world: World, motion: Motion) -> tuple[float, float, float]:
    """With its gradient."""
    return sample(world.cost, world.scene[0].reference.frame, motion[0], motion[1])


def goal_distance(reference: Reference, motion: Motion) -> float:
    return length(reference.goal[0] - motion[0], reference.goal[1] - motion[1])


def unit(x: float, y: float) -> Pair:
    scale = 1.0 / (length(x, y) + TINY)
    return x * scale, y * scale

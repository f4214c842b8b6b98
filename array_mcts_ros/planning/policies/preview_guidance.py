"""Guides any vehicle along a reference that moves: it goes as that does, and closes the gap."""

from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import TINY, Pair, clamp, length, where, wrap
from array_mcts_ros.planning.policies import interface as kind
from array_mcts_ros.planning.policies.following import Course
from array_mcts_ros.planning.policies.guidance import unit
from array_mcts_ros.planning.policies.tracking import Aim, approach_speed, rate_through
from array_mcts_ros.planning.settings import Kind
from array_mcts_ros.planning.world import SAMPLES, Model, Preview, World, model_of
from array_mcts_ros.vehicle.dynamics import Motion, Wrench

_LAST = float(SAMPLES - 1)
_CLOSING_BRAKE = 0.7  # of its braking: the rest is for the reference's own changes of speed
_MOST_AHEAD = 1.0  # s of a path that it may be ahead by
_STANDING = 0.3  # of the speed that counts as still: a slower path has no direction to speak of
_SLIDING = int(Kind.SLIDING)


class Point(NamedTuple):
    x: float
    y: float
    yaw: float
    vx: float
    vy: float
    rate: float
    ax: float
    ay: float


def point_at(preview: Preview, t: float) -> Point:
    """From the nearest row, carried on by its rates."""
    place = t / preview.step + 0.5
    nearest: Any = np.floor(min(where(place > 0.0, place, 0.0), _LAST))  # NaN lands on 0
    rows, row = preview.rows, np.uint32(np.int32(nearest))
    later = clamp(t - nearest * preview.step, -preview.step, preview.step)
    ax, ay, rate = rows[row, 6], rows[row, 7], rows[row, 5]
    vx, vy = rows[row, 3] + later * ax, rows[row, 4] + later * ay
    x = rows[row, 0] + later * (vx - 0.5 * later * ax)
    y = rows[row, 1] + later * (vy - 0.5 * later * ay)
    return Point(x, y, rows[row, 2] + later * rate, vx, vy, rate, ax, ay)


def point_for(model: Model, preview: Preview, motion: Motion, t: float) -> tuple[Point, float]:
    """(where the vehicle should be, the metres by which a path has waited for it)."""
    due, standing = point_at(preview, t), _STANDING * model.limits.still_speed
    speed = length(length(due.vx, due.vy), standing)
    lead = ((motion[0] - due.x) * due.vx + (motion[1] - due.y) * due.vy) / (speed * speed)
    lead = preview.waits * clamp(lead, -t, _MOST_AHEAD)
    return point_at(preview, t + lead), -lead * speed


def follow(
    world: World,
    motion: Motion,
    heading: Pair,
    clearance: float,
    course: Course,
    effort: float,
    t: float,
) -> Wrench:
    """`following.follow`, for a preview."""
    model, preview = model_of(world), world.scene[0].preview
    point = point_for(model, preview, motion, t)[0]
    east, north = _capped(_closing_velocity(model, motion, point), preview.top_speed)
    dodging = course.share * east + course.east, course.share * north + course.north
    velocity = _capped(dodging, model.limits.max_speed)
    accel = course.share * point.ax, course.share * point.ay
    way = unit(velocity[0], velocity[1])
    aim = Aim(velocity, way, _yaw_rate(model, motion, point), model.limits.goal_tolerance)
    return kind.keep_pace(model, motion, heading, aim, accel, effort)


def _closing_velocity(model: Model, motion: Motion, point: Point) -> Pair:
    limits, lead = model.limits, 1.0 / model.limits.speed_gain
    x = point.x - motion[0] + lead * (point.vx - motion[3])
    y = point.y - motion[1] + lead * (point.vy - motion[4])
    off = length(x, y)
    closing = approach_speed(off, _CLOSING_BRAKE * limits.brake, limits.position_gain)
    closing /= off + TINY
    return point.vx + closing * x, point.vy + closing * y


def _capped(velocity: Pair, most: float) -> Pair:
    scale = most / max(length(velocity[0], velocity[1]), most)
    return scale * velocity[0], scale * velocity[1]


def _yaw_rate(model: Model, motion: Motion, point: Point) -> float:
    """One that steers has no heading of its own to keep."""
    x, y, yaw, vx, vy, rate = motion
    mending = rate_through(model, (x, y, yaw, vx, vy, rate - point.rate), wrap(point.yaw - yaw))
    return point.rate + where(model.limits.kind == _SLIDING, mending, 0.0)

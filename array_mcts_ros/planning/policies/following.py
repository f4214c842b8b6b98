"""The base policy: any kind of vehicle follows any guidance."""

from typing import NamedTuple

from array_mcts_ros.compile.arithmetic import TINY, Pair, length, where
from array_mcts_ros.planning.policies import interface as kind
from array_mcts_ros.planning.policies.guidance import aim_at
from array_mcts_ros.planning.policies.tracking import Aim
from array_mcts_ros.planning.world import World, model_of
from array_mcts_ros.vehicle.dynamics import Motion, Wrench


class Course(NamedTuple):
    """Along the reference at up to `speed`. The other three may make a dodge of that."""

    speed: float
    share: float  # of that velocity
    east: float  # m/s more
    north: float


def follow(
    world: World,
    motion: Motion,
    heading: Pair,
    clearance: float,
    course: Course,
    effort: float,
    t: float,
) -> Wrench:
    """A route does not mind the time `t`."""
    model = model_of(world)
    dodges = (course.share != 1.0) | (course.east != 0.0) | (course.north != 0.0)
    aim = aim_at(world, motion, clearance, course.speed, not dodges)
    east = course.share * aim.velocity[0] + course.east
    north = course.share * aim.velocity[1] + course.north
    speed, limits = length(east, north), model.limits
    scale, inverse = limits.max_speed / max(speed, limits.max_speed), 1.0 / (speed + TINY)
    aim = Aim(
        _either(dodges, (scale * east, scale * north), aim.velocity),
        _either(dodges, (inverse * east, inverse * north), aim.way),
        aim.rate,
        where(dodges, where(speed < limits.still_speed, -1.0, limits.goal_tolerance), aim.left),
    )
    return kind.steer(model, motion, heading, aim, limits.speed_gain, effort)


def _either(first: bool, a: Pair, b: Pair) -> Pair:
    return where(first, a[0], b[0]), where(first, a[1], b[1])

"""The planning context: all that kernels read. The plain classes are records, as in `records`.

Places are measured from the vehicle, and times from when its command acts. On the map and on the
clock, float32 would be half a metre out at a UTM northing, and minutes out in ROS time.
"""

from typing import Annotated, NamedTuple

import numpy as np

from array_mcts_ros.vehicle.cover import DISCS
from array_mcts_ros.vehicle.dynamics import Body

THREATS = 12  # the tracks that the objective weighs
ENCOUNTERS = 4  # the half-planes that it weighs for the rules of the road
GUIDE_SAMPLES = 256


class Grid:
    """The knots of a trajectory. They keep their times, so the first step shrinks each period."""

    first: float  # s
    step: float
    horizon: float


class Limits:
    max_speed: float
    slow_speed: float
    turn_rate: float
    margin: float
    period: float
    pulse_speed: float  # by which one period may leave the speed other than was planned
    axis: Annotated[np.ndarray, 2]  # the drive's direction, along the body's axes


class Weights:
    """A term is off where its weight is zero."""

    progress: float  # for each metre of cost-to-go
    beyond: float  # of the horizon: the time that the last knot stands for besides its own
    rest: float
    ending: float  # for half the square of the speed at the last knot
    turning: float
    astern: float
    effort: float  # for half the square of each thruster's force...
    fuel: float  # ...and for each newton of it
    comfort: float  # the stall weight, on clearance beyond what is needed
    own: float  # on a user's costs


class Reference:
    """A route's cost-to-go, or a guide: a line of poses, along which a point leads the vehicle."""

    goal: Annotated[np.ndarray, 3]
    frame: Annotated[np.ndarray, 4]  # of the cost-to-go field
    in_sight: float  # nearer the goal than this, the cost-to-go is the distance
    left: float  # the cost-to-go now
    inverse_spacing: float  # of the guide's samples
    end: float  # of the guide, for the point's progress
    rates: Annotated[np.ndarray, 2]  # the least and most of that progress in a second
    waits: float  # 1 if progress is in metres, and is rewarded; 0 if it is the time
    lead: float  # as in `Guide`, at the goal
    pull: float
    arm: float  # the metres of error that a radian off the guide's heading counts as
    attitude: Annotated[np.ndarray, 3]  # a heading that is held apart from that: yaw, rate, arm


class Obstacles:
    frame: Annotated[np.ndarray, 4]  # of the clearance field
    needed: float  # clearance
    comfort: float  # more that is wanted...
    headway: float  # ...and more again, for each m/s...
    growth: float  # ...and for each second ahead


class Outline:
    discs: Annotated[np.ndarray, (DISCS, 3)]  # as in `Hull`
    count: float  # of those that differ
    sharpest: float  # the radius of the smallest
    swing: float  # the furthest that one lies from the centre
    spine: Annotated[np.ndarray, 5]  # of the capsule: its middle, direction, and half its length


class Threats:
    """See threats.py."""

    count: float
    rows: Annotated[np.ndarray, (THREATS, 12)]


class Passing:
    """See costs/colregs.py."""

    count: float
    weight: float  # for each metre and second on the wrong side of an edge
    rows: Annotated[np.ndarray, (ENCOUNTERS, 12)]


class Envelope:
    """The actuators as the first guess sees them, along and across the drive."""

    ahead: float  # N
    astern: float
    aside: float
    spin: float  # N m on the spot...
    lever: float  # ...and more for each newton of drive...
    lift: float  # ...and for the square of its surge
    kick: float  # the side force that comes with each N m
    sharing: float  # the thrusters that share a force
    accel: float
    gain: float  # 1/s
    slip: float  # 1 if it must point against its velocity to stop; 0 if it has a keel
    steerage: float  # the share of its speed that it must keep to turn


class Scene:
    """One buffer, so that one copy takes it to a GPU."""

    body: Body
    lull: Annotated[np.ndarray, 2]  # N by which the disturbance changes as its gust dies away
    grid: Grid
    limits: Limits
    weights: Weights
    reference: Reference
    obstacles: Obstacles
    outline: Outline
    threats: Threats
    passing: Passing
    envelope: Envelope


class Inputs(NamedTuple):
    """What a user's terms need: their `params`, and the vehicle's place and time."""

    params: np.ndarray
    x: float
    y: float
    time: float
    is_strict: bool  # a NaN is a fault; otherwise it counts as no cost, and no breach

    @property
    def keeps_precision(self) -> bool:
        """So a float32 search leaves it as it is."""
        return True


class Context(NamedTuple):
    """The `params` of the tree's MDP. Its flags are switches, as in `in_lanes`."""

    scene: np.ndarray  # [1]
    clearance: np.ndarray  # [y, x]
    cost_to_go: np.ndarray  # [y, x]
    guide: np.ndarray  # [(x, y, yaw, lead), GUIDE_SAMPLES]
    actions: np.ndarray  # as `first_guess.ACTIONS`
    warm_start: np.ndarray  # [(x, y, yaw, vx, vy, yaw rate), layer + 1] the best trajectory so far
    inputs: Inputs
    among_traffic: bool
    on_route: bool  # it follows `cost_to_go`, and not the guide


def time_at(grid: Grid, knot: float) -> float:
    return max(grid.first + (knot - 1.0) * grid.step, 0.0) * min(knot, 1.0)

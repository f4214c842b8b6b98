"""What it costs a hull to go from one pose to another, turning evenly on the way."""

import math
from typing import NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import TINY, Pose, clamp, length, to_body
from array_mcts_ros.compile.jit import outlined
from array_mcts_ros.maps.clearance import ClearanceField
from array_mcts_ros.maps.field import sample
from array_mcts_ros.maps.hull import hull_clearance, hull_repulsion

COMFORT = 0.8  # radii beyond the margin: with less clearance, a metre costs more
_NARROW_COST = 0.7  # the extra cost of a metre at the margin...
_GRAZING, _GRAZING_COST = 2.5, 3.0  # ...and, within so many margins of that, this much more
_CHECK_STEP = 0.25  # of the hull's size: it moves at least this far between two checks...
_SPARE_STEP = 0.9  # ...or this share of its clearance beyond the margin
_TURN_SHARE = 0.3  # of a turn's cost is not hidden by travel, so that no route weaves
_NUDGES = 3  # each half as long as the last


class Mobility(NamedTuple):
    axis: tuple[float, float]  # the drive direction in the body frame
    astern: float  # the cost of a metre...
    aside: float
    turn: float  # ...and of a radian
    confined: float  # what a metre costs more where the hull cannot turn right round
    turn_radius: float  # m; zero if it turns on the spot

    def moves_like(self, other: "Mobility") -> bool:
        same_turns = bool(self.turn_radius) == bool(other.turn_radius)
        return same_turns and (self.astern, self.aside) == (other.astern, other.aside)


class Chart(NamedTuple):
    """A clearance field and a hull, as the route's kernels read them."""

    values: np.ndarray
    frame: tuple[float, float, float, float]
    discs: np.ndarray  # as in `Hull`
    radius: float
    size: float
    margin: float
    mobility: Mobility


def chart_of(field: ClearanceField, margin: float, mobility: Mobility) -> Chart:
    assert field.hull is not None
    discs, size = field.hull[:2]
    return Chart(field.values, field.frame, discs, field.radius, size, margin, mobility)


@outlined
def rooms_at(chart: Chart, pose: Pose) -> tuple[float, float]:
    """The clearance of (the hull, the disc in which it turns). Far from all, they are the same."""
    swinging = sample(chart.values, chart.frame, pose[0], pose[1])[0] + 0.0
    if swinging > chart.margin + COMFORT * chart.radius:
        return swinging, swinging
    return hull_clearance(chart.values, chart.frame, chart.discs, pose), swinging


def slowness(chart: Chart, room: float, swinging: float) -> float:
    """The cost of a metre with these clearances."""
    comfort = COMFORT * chart.radius
    narrow = clamp(1.0 - (room - chart.margin) / comfort, 0.0, 1.0)
    grazing = max(1.0 - (room - chart.margin) / (_GRAZING * chart.margin), 0.0)
    confined = clamp(2.0 - 2.0 * (swinging - chart.margin) / comfort, 0.0, 1.0)
    closeness = _NARROW_COST * narrow * narrow + _GRAZING_COST * grazing * grazing
    return 1.0 + closeness + chart.mobility.confined * confined


def move_cost(mobility: Mobility, surge: float, sway: float, turn: float) -> float:
    """In open space."""
    ahead, aside = to_body(mobility.axis, surge, sway)
    travel = length(ahead if ahead > 0.0 else ahead * mobility.astern, aside * mobility.aside)
    turning = abs(turn) * mobility.turn
    return length(travel, (1.0 - _TURN_SHARE) * turning) + _TURN_SHARE * turning


@outlined
def open_cost(mobility: Mobility, start: Pose, end: Pose) -> float:
    yaw = 0.5 * (start[2] + end[2])
    surge, sway = to_body((math.cos(yaw), math.sin(yaw)), end[0] - start[0], end[1] - start[1])
    return move_cost(mobility, surge, sway, end[2] - start[2])


def rim_travel(radius: float, start: Pose, end: Pose) -> float:
    """The furthest that any point of the hull moves."""
    return length(end[0] - start[0], end[1] - start[1]) + radius * abs(end[2] - start[2])


def between(start: Pose, end: Pose, share: float) -> Pose:
    x, y = start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])
    return x, y, start[2] + share * (end[2] - start[2])


@outlined
def leg_cost(chart: Chart, start: Pose, end: Pose, needed: float) -> tuple[float, float]:
    """(the cost, the least clearance). The cost is infinite if that is less than `needed`."""
    travel = rim_travel(chart.radius, start, end) + TINY
    room, swinging = rooms_at(chart, start)
    least, last, share, mean = room, slowness(chart, room, swinging), 0.0, 0.0
    while share < 1.0:
        stride = max(_CHECK_STEP * chart.size, _SPARE_STEP * (room - chart.margin)) / travel
        stride = min(stride, 1.0 - share + TINY)
        share += stride
        room, swinging = rooms_at(chart, between(start, end, share))
        if room < needed:
            return math.inf, room
        here = slowness(chart, room, swinging)
        least, mean, last = min(least, room), mean + 0.5 * stride * (last + here), here
    return mean * open_cost(chart.mobility, start, end), least


@outlined
def nudged(chart: Chart, pose: Pose, reach: float, freedom: tuple[float, float]) -> Pose:
    """A clearer pose within `reach` metres. `freedom` weighs its shift and its turn, 0 to 1."""
    room = hull_clearance(chart.values, chart.frame, chart.discs, pose)
    stride = 0.5 * reach
    for _ in range(_NUDGES):
        wanted = room + 0.5 * stride
        fx, fy, moment = hull_repulsion(chart.values, chart.frame, chart.discs, pose, wanted)
        fx, fy, spin = freedom[0] * fx, freedom[0] * fy, freedom[1] * moment / chart.radius
        scale = stride / (length(length(fx, fy), spin) + TINY)
        trial = pose[0] + scale * fx, pose[1] + scale * fy, pose[2] + scale * spin / chart.radius
        clearer = hull_clearance(chart.values, chart.frame, chart.discs, trial)
        if clearer > room:
            pose, room = trial, clearer
        stride *= 0.5
    return pose

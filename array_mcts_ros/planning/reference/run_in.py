"""The straight last leg on which a boat that cannot spin settles on the goal's heading."""

import cmath
import math

import numpy as np

from array_mcts_ros.compile.arithmetic import Pose, wrap
from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.maps.poses.legs import Chart, leg_cost

SPEED = 1.3  # times the slow speed

_LENGTH = 3.5  # turn radii: it slides sideways for most of this after its last turn
_BACKING_LENGTH = 1.0  # for one that steers astern too, and so can mend a miss
_SHARES = (1.0, 0.7, 0.45, 0.25, 0.0)  # of that, for where there is less room
_SHORTFALL_COST = 12.0  # for each metre that it lacks: more than going round for the whole
_ASIDE, _ASKEW = 0.15, 0.12  # radii and rad off the line from which it can still go straight in...
_FUNNEL = 0.12  # ...and more of each, for each radius that is left


def run_in_starts(chart: Chart, goal: Pose) -> np.ndarray:
    """[start, (x, y, yaw, cost)] of those that are clear."""
    whole, starts = _length(chart), []
    for metres in whole * np.array(_SHARES):
        place = complex(*goal[:2]) - metres * _ahead(chart, goal)
        if _is_clear(chart, (place.real, place.imag, goal[2]), goal):
            cost = metres + _SHORTFALL_COST * (whole - metres)
            starts.append((place.real, place.imag, goal[2], cost))
    return np.array(starts)


def is_running_in(chart: Chart, pose: Pose, goal: Pose) -> bool:
    offset = (complex(*goal[:2]) - complex(*pose[:2])) / _ahead(chart, goal) / chart.radius
    turn, more = wrap(goal[2] - pose[2]), _FUNNEL * max(offset.real, 0.0)
    near = -_ASIDE < offset.real < _length(chart) / chart.radius
    lined_up = near and abs(offset.imag) < _ASIDE + more and abs(turn) < _ASKEW + more
    return lined_up and _is_clear(chart, pose, (*goal[:2], pose[2] + turn))


def foot_of(chart: Chart, pose: Pose, goal: Pose) -> Pose:
    """The nearest pose on the run-in."""
    ahead, end = _ahead(chart, goal), complex(*goal[:2])
    place = end - ahead * max(((end - complex(*pose[:2])) / ahead).real, 0.0)
    return place.real, place.imag, pose[2] + wrap(goal[2] - pose[2])


def _length(chart: Chart) -> float:
    mobility = chart.mobility
    return (_BACKING_LENGTH if mobility.astern < mobility.aside else _LENGTH) * mobility.turn_radius


def _ahead(chart: Chart, goal: Pose) -> complex:
    return cmath.rect(1.0, goal[2]) * complex(*chart.mobility.axis)


def _is_clear(chart: Chart, start: Pose, end: Pose) -> bool:
    ends = (tuple(map(float, pose)) for pose in (start, end))
    return compiled(leg_cost)(chart, *ends, 0.5 * chart.margin)[0] < math.inf

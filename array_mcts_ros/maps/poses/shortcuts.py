"""Straightens a chain of poses into a few long legs, wherever that costs no more."""

import math

import numpy as np

from array_mcts_ros.compile.arithmetic import Pose, wrap
from array_mcts_ros.maps.poses.legs import Chart, leg_cost, rim_travel
from array_mcts_ros.maps.poses.pose_tree import pose_in

_CORNER_COST = 0.12  # radii: each corner slows the vehicle
_SHORTER = 0.85  # of the last try: the number of poses that the next one skips
_MOST_TURN = 0.5  # rad in one leg, for one that steers: its sideways motion is judged half-way


def straighten(chart: Chart, chain: np.ndarray, totals: np.ndarray, corners: np.ndarray) -> int:
    """Writes `corners` [3 for each pose, 3], and returns their count. `totals` is scratch."""
    totals[0] = 0.0
    for index in range(1, len(chain)):
        cost = leg_cost(chart, pose_in(chain, index - 1), pose_in(chain, index), -math.inf)[0]
        totals[index] = totals[index - 1] + cost + _CORNER_COST * chart.radius
    count, first = _add(corners, 0, pose_in(chain, 0)), 0
    while first < len(chain) - 1:
        start, skip = pose_in(corners, count - 1), len(chain) - 1 - first
        while True:
            end = pose_in(chain, first + skip)
            end = end[0], end[1], start[2] + wrap(end[2] - start[2])
            cost, yaw = _best_way(chart, start, end)
            if skip == 1 or cost <= totals[first + skip] - totals[first]:
                break
            skip = max(int(skip * _SHORTER), 1)
        if cost < math.inf and not math.isnan(yaw):
            count = _add(corners, count, (start[0], start[1], yaw))
            count = _add(corners, count, (end[0], end[1], yaw))
            end = end[0], end[1], yaw + wrap(end[2] - yaw)
        count, first = _add(corners, count, end), first + skip
    return count


def _best_way(chart: Chart, start: Pose, end: Pose) -> tuple[float, float]:
    """(its cost, the heading to turn to and keep until the end; NaN to turn on the way)."""
    slides, best, kept = chart.mobility.aside == 1.0, math.inf, math.nan
    if slides or abs(end[2] - start[2]) <= _MOST_TURN:
        best = leg_cost(chart, start, end, chart.margin)[0] + _CORNER_COST * chart.radius
    course = math.atan2(end[1] - start[1], end[0] - start[0])
    course -= math.atan2(chart.mobility.axis[1], chart.mobility.axis[0])
    for half_turns in range(0 if slides else 2):
        yaw = start[2] + wrap(course + half_turns * math.pi - start[2])
        turned, arrived = (start[0], start[1], yaw), (end[0], end[1], yaw)
        cost = _cornered(chart, turned, arrived) + _cornered(chart, start, turned)
        cost += _cornered(chart, arrived, (end[0], end[1], yaw + wrap(end[2] - yaw)))
        if cost < best:
            best, kept = cost, yaw
    return best, kept


def _cornered(chart: Chart, start: Pose, end: Pose) -> float:
    corner = min(_CORNER_COST * chart.radius, rim_travel(chart.radius, start, end))
    return leg_cost(chart, start, end, chart.margin)[0] + corner


def _add(corners: np.ndarray, count: int, pose: Pose) -> int:
    corners[count, 0], corners[count, 1], corners[count, 2] = pose
    return count + 1

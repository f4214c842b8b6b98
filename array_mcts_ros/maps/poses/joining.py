"""Finds where a hull can join a `PoseTree`, and the chain of poses from there to the goal."""

import heapq
import math

import numpy as np

from array_mcts_ros.compile.arithmetic import Pose, length, to_body, to_map, wrap
from array_mcts_ros.compile.jit import allocating
from array_mcts_ros.maps.poses.legs import Chart, leg_cost, open_cost, rooms_at, slowness
from array_mcts_ros.maps.poses.pose_tree import PoseTree, heading_of, pose_in
from array_mcts_ros.maps.poses.quadtree import cell_at

_CELLS = 3  # each way from the hull, in which it looks for a state
_HEADINGS = 2  # likewise
_ENOUGH = 6  # clear legs to choose from
_DETOUR = 1.15  # times the cost of the leg that joins: the tree's own ways are the surer
_SHARP_TURN = 0.6  # of a route's turn radius: hard over from rest, a boat turns more sharply
_SLACK = 0.3  # margins by which that leg may come closer than the hull is, or than the margin


@allocating
def join(chart: Chart, tree: PoseTree, pose: Pose, least_cost: float) -> int:
    """The best state to make for, of those that cost `least_cost` or more; -1 if there is none."""
    cell = cell_at(tree.quadtree, pose[0], pose[1])
    side = tree.quadtree.side * (1 << tree.quadtree.levels[cell] if cell >= 0 else 1)
    room, swinging = rooms_at(chart, pose)
    price, near = _DETOUR * slowness(chart, room, swinging), [(0.0, 0)][:0]
    for east in range(-_CELLS, _CELLS + 1):
        for north in range(-_CELLS, _CELLS + 1):
            cell = cell_at(tree.quadtree, pose[0] + east * side, pose[1] + north * side)
            for turn in range(-_HEADINGS, _HEADINGS + 1 if cell >= 0 else -_HEADINGS):
                state = cell * tree.headings + (heading_of(tree, pose[2]) + turn) % tree.headings
                if least_cost <= tree.costs[state] < math.inf:
                    end = _facing(tree, state, pose[2])
                    if _can_turn_to(chart, pose, end):
                        cost = open_cost(chart.mobility, pose, end)
                        heapq.heappush(near, (tree.costs[state] + price * cost, state))
    needed = min(room, chart.margin) - _SLACK * chart.margin
    best, least, clear = -1, math.inf, 0
    while near and clear < _ENOUGH:
        state = heapq.heappop(near)[1]
        cost = leg_cost(chart, pose, _facing(tree, state, pose[2]), needed)[0]
        if tree.costs[state] + _DETOUR * cost < least:
            best, least = state, tree.costs[state] + _DETOUR * cost
        clear += cost < math.inf
    return best


def follow_tree(tree: PoseTree, state: int, chain: np.ndarray) -> tuple[int, float]:
    """Writes poses after the first of `chain` [pose, 3]: (how many it holds, the metres beyond)."""
    count, beyond, last = 1, 0.0, pose_in(chain, 0)
    while state >= 0:
        pose = _facing(tree, state, last[2])
        if count < len(chain):
            chain[count, 0], chain[count, 1], chain[count, 2] = pose
            count += 1
        else:
            beyond += length(pose[0] - last[0], pose[1] - last[1])
        state, last = tree.parents[state], pose
    return count, beyond


def _can_turn_to(chart: Chart, pose: Pose, end: Pose) -> bool:
    """A boat that turns only under way must have room ahead to do so."""
    mobility = chart.mobility
    drive = to_map((math.cos(pose[2]), math.sin(pose[2])), mobility.axis[0], mobility.axis[1])
    ahead, aside = to_body(drive, end[0] - pose[0], end[1] - pose[1])
    ahead = abs(ahead) if mobility.astern < mobility.aside else ahead  # it steers astern too
    needed = max(_SHARP_TURN * mobility.turn_radius * abs(end[2] - pose[2]), abs(aside))
    return mobility.turn_radius == 0.0 or ahead >= needed


def _facing(tree: PoseTree, state: int, yaw: float) -> Pose:
    """The state's pose, within half a turn of `yaw`."""
    return tree.poses[state, 0], tree.poses[state, 1], yaw + wrap(tree.poses[state, 2] - yaw)

"""The cheapest way to a goal from every pose, by Dijkstra's search backwards from it.

A state is a cell and a range of headings. As in hybrid A* (Dolgov et al., 2008), it holds the
exact pose that reached it. In a tight place that pose is nudged clear of obstacles, so a gap is
found even where it is narrower than a cell.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import Pose, to_map
from array_mcts_ros.compile.jit import allocating, compiled
from array_mcts_ros.maps.poses.legs import (
    Chart,
    leg_cost,
    move_cost,
    nudged,
    rim_travel,
    rooms_at,
    slowness,
)
from array_mcts_ros.maps.poses.quadtree import Quadtree, cell_at

_TIGHT = 2.0  # margins of clearance: a pose with less is nudged
_MOST_NUDGES = 3  # for each state: along a wall, nearly all fail
_STATE_BITS = 24  # of a key in the queue; the rest is the cost...
_COST_STEPS = 4.0  # ...in so many steps for each side of a cell. Few, so that it sweeps memory
_WORTHWHILE = 0.05  # sides of a cell that a new way to a state must save


class PoseTree(NamedTuple):
    """State `cell * headings + heading` is reached if its cost is finite."""

    quadtree: Quadtree
    headings: int
    first_yaw: float  # the middle of heading 0
    costs: np.ndarray  # [state]
    poses: np.ndarray  # [state, 3]
    parents: np.ndarray  # [state] the next on the way to the goal; -1 at the end


class _Notes(NamedTuple):
    """[state] What the search keeps only while it runs."""

    nudges: np.ndarray  # how many have been tried; -1 once it is settled
    slowness: np.ndarray  # at the last pose that was tried


class Moves(NamedTuple):
    table: np.ndarray  # [level, move, 4] as `moves_of` gives them
    freedom: tuple[float, float]  # as `nudged` takes it


def grow_tree(
    chart: Chart, quadtree: Quadtree, headings: int, moves: Moves, ends: np.ndarray
) -> PoseTree:
    """`ends` [end, (x, y, yaw, cost)] are where a way may end."""
    states = len(quadtree.levels) * headings
    arrays = np.full(states, np.inf, np.float32), np.zeros((states, 3)), np.zeros(states, np.int32)
    tree = PoseTree(quadtree, headings, float(ends[0, 2]) if len(ends) else 0.0, *arrays)
    notes = _Notes(np.zeros(states, np.int8), np.ones(states, np.float32))
    compiled(_search)(chart, tree, moves, ends, notes)
    return tree


def heading_of(tree: PoseTree, yaw: float) -> int:
    return math.floor((yaw - tree.first_yaw) * tree.headings / math.tau + 0.5) % tree.headings


def pose_in(poses: np.ndarray, row: int) -> Pose:
    return poses[row, 0], poses[row, 1], poses[row, 2]


def _state_of(tree: PoseTree, pose: Pose) -> int:
    cell = cell_at(tree.quadtree, pose[0], pose[1])
    return cell * tree.headings + heading_of(tree, pose[2]) if cell >= 0 else -1


@allocating
def _search(chart: Chart, tree: PoseTree, moves: Moves, ends: np.ndarray, notes: _Notes) -> None:
    queue = [0][:0]  # numba needs to see its type
    for end in range(len(ends)):
        state = _state_of(tree, pose_in(ends, end))
        if state >= 0 and ends[end, 3] < tree.costs[state]:
            heapq.heappush(queue, _reach(tree, state, pose_in(ends, end), ends[end, 3], -1))
    found = np.empty(moves.table.shape[1], np.int64)
    while queue:
        state = heapq.heappop(queue) & ((1 << _STATE_BITS) - 1)
        if notes.nudges[state] >= 0:
            notes.nudges[state] = -1
            for index in range(_expand(chart, tree, moves, notes, state, found)):
                heapq.heappush(queue, found[index])


def _expand(
    chart: Chart, tree: PoseTree, moves: Moves, notes: _Notes, parent: int, found: np.ndarray
) -> int:
    """Writes to `found` the keys of the states that now lead to `parent`. Returns their count."""
    end, side, count = pose_in(tree.poses, parent), tree.quadtree.side, 0
    table = moves.table[tree.quadtree.levels[parent // tree.headings]]
    end_room, end_swinging = rooms_at(chart, end)
    end_slowness = slowness(chart, end_room, end_swinging)
    heading, nudges = (math.cos(end[2]), math.sin(end[2])), notes.nudges
    for move in range(len(table)):
        start = _before(end, heading, table[move])
        state = _state_of(tree, start)
        if state < 0 or nudges[state] < 0:
            continue
        cost = move_cost(chart.mobility, table[move, 0], table[move, 1], table[move, 2])
        to_beat = tree.costs[state] - tree.costs[parent] - _WORTHWHILE * side
        if 0.5 * (end_slowness + notes.slowness[state]) * cost * table[move, 3] >= to_beat:
            continue
        room, swinging = rooms_at(chart, start)
        if chart.margin - side < room < _TIGHT * chart.margin and nudges[state] < _MOST_NUDGES:
            nudges[state] += 1
            start = nudged(chart, start, side, moves.freedom)
            room, swinging = rooms_at(chart, start)
        if room < chart.margin:
            continue
        notes.slowness[state] = slowness(chart, room, swinging)
        hull_clear = room + end_room - rim_travel(chart.radius, start, end)
        disc_clear = swinging + end_swinging - rim_travel(0.0, start, end)
        if max(hull_clear, disc_clear) > 2.0 * chart.margin:
            cost *= 0.5 * (end_slowness + notes.slowness[state]) * table[move, 3]
        else:
            cost = leg_cost(chart, start, end, chart.margin)[0] * table[move, 3]
        if cost < to_beat:
            found[count] = _reach(tree, state, start, tree.costs[parent] + cost, parent)
            count += 1
    return count


def _before(end: Pose, heading: tuple[float, float], move: np.ndarray) -> Pose:
    """Where `move` starts, if it is to finish at `end`."""
    if move[2] != 0.0:
        heading = math.cos(end[2] - 0.5 * move[2]), math.sin(end[2] - 0.5 * move[2])
    east, north = to_map(heading, move[0], move[1])
    return end[0] - east, end[1] - north, end[2] - move[2]


def _reach(tree: PoseTree, state: int, pose: Pose, cost: float, parent: int) -> int:
    """Returns the state's key."""
    tree.costs[state], tree.parents[state] = cost, parent
    tree.poses[state, 0], tree.poses[state, 1], tree.poses[state, 2] = pose
    return int(cost * _COST_STEPS / tree.quadtree.side) << _STATE_BITS | state

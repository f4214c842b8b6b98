"""A goal, and the ways that lead a hull to it over place and heading."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import Pose
from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.maps.clearance import ClearanceField, open_space
from array_mcts_ros.maps.poses.joining import follow_tree, join
from array_mcts_ros.maps.poses.legs import Chart, Mobility, chart_of
from array_mcts_ros.maps.poses.pose_tree import Moves, PoseTree, grow_tree
from array_mcts_ros.maps.poses.quadtree import LEVELS, cell_at, divide
from array_mcts_ros.maps.poses.shortcuts import straighten
from array_mcts_ros.planning.mobility import can_work_sideways, moves_of
from array_mcts_ros.planning.reference.route import (
    OUTSIDE_COST,
    GoalError,
    GoalProblem,
    Route,
    as_pose,
    edge_nodes,
    is_near_edge,
    off_map,
    way_out,
)
from array_mcts_ros.planning.settings import Tuning

_MOST_STATES = 900_000  # bounds the time: a larger map gets few headings, and then larger cells
_CELL = 0.35  # of the hull's size
_STEP = 1.45  # sides of a cell, so that a move in any direction leaves it
_HEADINGS, _FEW_HEADINGS = 32, 16
_STOUT = 0.55  # a hull whose size is over this share of its radius needs only few headings
_STEERING_SHIFT = 0.1  # how freely a nudge may shift a hull that cannot slide
_CHAIN = 120  # poses that are straightened at one go


class Way(NamedTuple):
    corners: np.ndarray  # [corner, 3] from the hull's own pose; the yaw is not wrapped
    beyond: float  # metres from the last of them to the goal


@dataclass(frozen=True, eq=False)
class PoseRoute(Route):
    """Its `cost` field is not used."""

    chart: Chart
    tree: PoseTree
    outside_ok: bool  # as it was asked for
    any_heading: bool
    leaves_map: bool  # its ways end at the map's edge, short of the goal

    def way_from(self, pose: Pose, least_cost: float = 0.0) -> Way | None:
        """None if the goal cannot be reached. A `least_cost` makes it go round again."""
        return self._straightened(self._chain(pose, least_cost))

    def _straightened(self, way: Way | None) -> Way | None:
        if way is None or self.chart.mobility.turn_radius:
            return way
        corners = np.empty((3 * len(way.corners), 3))
        count = compiled(straighten)(self.chart, way.corners, np.empty(len(way.corners)), corners)
        return Way(corners[:count], way.beyond)

    def reaches(self, x: float, y: float, yaw: float | None = None) -> bool:
        if yaw is None:
            return super().reaches(x, y)
        if self.clearance.room((x, y, yaw)) < 0:
            x, y = way_out(self.clearance, x, y, self.margin) or (x, y)
        return self._chain((x, y, yaw), 0.0) is not None

    def cost_from(self, x: float, y: float) -> float:
        """At the best heading."""
        way = self._best_chain(x, y)
        return metres_along(way.corners) + way.beyond if way else math.inf

    def trace(self, x: float, y: float) -> np.ndarray:
        way = self._straightened(self._best_chain(x, y, len(self.tree.quadtree.levels)))
        places = way.corners[:, :2] if way else np.array([(x, y)])
        run = np.append(0, np.linalg.norm(np.diff(places, axis=0), axis=1).cumsum())
        steps = np.append(np.arange(0, run[-1], 0.5 * self.clearance.radius), run[-1])
        return np.column_stack([np.interp(steps, run, axis) for axis in places.T])

    def _best_chain(self, x: float, y: float, most: int = _CHAIN) -> Way | None:
        tree = self.tree
        if (cell := cell_at(tree.quadtree, x, y)) < 0:
            return None
        heading = int(tree.costs.reshape(-1, tree.headings)[cell].argmin())
        return self._chain((x, y, tree.first_yaw + heading * math.tau / tree.headings), 0.0, most)

    def _chain(self, pose: Pose, least_cost: float, most: int = _CHAIN) -> Way | None:
        pose = float(pose[0]), float(pose[1]), float(pose[2])
        if (state := compiled(join)(self.chart, self.tree, pose, least_cost)) < 0:
            return None
        chain = np.empty((most + 1, 3))
        chain[0] = pose
        count, beyond = compiled(follow_tree)(self.tree, state, chain)
        if self.leaves_map and not beyond:
            beyond = math.dist(chain[count - 1, :2], self.goal[:2])
        return Way(chain[:count], beyond)

    def rehearse(self) -> None:
        """Compiles now what only another vehicle's routes use, since a failure may leave one."""
        compiled(straighten)(self.chart, np.array([self.goal]), np.empty(1), np.empty((3, 3)))


def metres_along(corners: np.ndarray) -> float:
    return float(np.linalg.norm(np.diff(corners[:, :2], axis=0), axis=1).sum())


def find_pose_route(
    field: ClearanceField,
    goal: Pose,
    tuning: Tuning,
    mobility: Mobility,
    outside_ok: bool,
    any_heading: bool,
) -> PoseRoute:
    goal, field = as_pose(goal), field.hopeful or field
    assert field.hull is not None
    hull, margin = field.hull, tuning.margin
    if not (tuning.slides or tuning.is_boat or can_work_sideways(tuning)):
        # It turns round to stop, so it needs room to turn wherever it goes.
        field = replace(field, hull=(hull := hull._replace(discs=np.zeros((1, 3)))))
    stout = hull.size > _STOUT * field.radius and tuning.slides
    quadtree = divide(field, goal, margin, _CELL * hull.size, _MOST_STATES // _FEW_HEADINGS)
    large = len(quadtree.levels) * _HEADINGS > _MOST_STATES
    headings = _FEW_HEADINGS if stout or large else _HEADINGS
    angle = math.tau / headings
    yaws = goal[2] + angle * np.arange(headings)
    ends = _ends(field, goal, yaws, margin, outside_ok, any_heading, quadtree.side)
    leaves_map = bool(ends[:, 3].any())
    steps = _STEP * quadtree.side * 2.0 ** np.arange(LEVELS)
    table = np.array([moves_of(mobility, tuning, step, angle) for step in steps])
    freedom = 1.0 if tuning.slides else _STEERING_SHIFT, float(tuning.can_spin)
    chart = chart_of(field, margin, mobility)
    tree = grow_tree(chart, quadtree, headings, Moves(table, freedom), ends)
    plain = goal, open_space(field.radius), 0.0, field, margin
    return PoseRoute(*plain, chart, tree, outside_ok, any_heading, leaves_map)


def _ends(
    field: ClearanceField,
    goal: Pose,
    yaws: np.ndarray,
    margin: float,
    outside_ok: bool,
    any_heading: bool,
    side: float,
) -> np.ndarray:
    """[end, (x, y, yaw, cost)] Raises `GoalError` if the hull does not fit at the goal."""
    x, y, _ = goal
    rooms = np.array([field.room((x, y, yaw)) for yaw in yaws])
    if fits := [yaw for yaw in yaws[rooms >= margin] if any_heading or yaw == yaws[0]]:
        return np.array([(x, y, yaw, 0.0) for yaw in fits])
    if outside_ok and is_near_edge(field, x, y, margin):
        east, north = field.positions(*edge_nodes(field, margin))
        _, apart = np.unique(np.round(east / side) + 1j * np.round(north / side), return_index=True)
        places = np.column_stack([east, north])[apart].repeat(len(yaws), 0)
        costs = OUTSIDE_COST * np.linalg.norm(places - (x, y), axis=1)
        return np.column_stack([places, np.tile(yaws, len(apart)), costs])
    if not field.covers(x, y):
        raise off_map(x, y)
    lacking = math.ceil(100 * (margin - rooms[0])) / 100
    best = math.remainder(yaws[rooms.argmax()], math.tau)
    advice = f"; it would fit at heading {best:.2f}" if rooms.max() >= margin else ""
    raise GoalError(
        GoalProblem.IN_OBSTACLE,
        f"the goal ({x:g}, {y:g}) is in an obstacle or too near one: at heading {goal[2]:.2f}"
        f" the hull needs at least {lacking:.2f} m more room there{advice}",
    )

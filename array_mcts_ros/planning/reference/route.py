"""A goal, and the cost-to-go that leads to it."""

import math
from dataclasses import KW_ONLY, dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from array_mcts_ros import checks
from array_mcts_ros.compile.arithmetic import Pose
from array_mcts_ros.errors import InputError
from array_mcts_ros.maps.clearance import ClearanceField
from array_mcts_ros.maps.cost_to_go import UNREACHED, cost_to_go
from array_mcts_ros.maps.field import Field
from array_mcts_ros.planning.settings import Tuning

OUTSIDE_COST = 2.0  # of a metre off the map, or the way out could be anywhere along the edge
_WAY_OUT_REACHES = (2, 6, 16)  # hulls with their margins, tried in turn
_WAY_OUT_TRIALS = slice(0, 200, 10)  # of the nodes, nearest first: neighbours would fail alike
_WAY_OUT_SLACK = 0.1  # margins by which the way out may first come closer
_CENTIMETRES = 100  # a refusal rounds what is needed up to these, and what there is down
_LEAST_CHECKS = 8  # points on a way out, however short it is


class GoalProblem(StrEnum):
    OFF_MAP = "off_map"
    IN_OBSTACLE = "in_obstacle"
    UNREACHABLE = "unreachable"


class GoalError(InputError):
    def __init__(self, problem: GoalProblem, message: str) -> None:
        super().__init__(message)
        self.problem = problem


class RouteRequest(NamedTuple):
    """All that a route was made from, so that it can be made again."""

    field: ClearanceField
    goal: Pose  # of the body's frame
    outside_ok: bool
    any_heading: bool
    time: float  # at which the user's terms were read...
    params: tuple[float, ...]  # ...and with which numbers
    limits: int  # the number of the vehicle's limits, which change with settings and findings


@dataclass(frozen=True, eq=False)
class Route:
    goal: Pose
    cost: Field
    in_sight: float  # within this many metres of the goal, the straight line to it is clear
    clearance: ClearanceField  # the one that it was built on
    margin: float
    _: KW_ONLY
    detour: "Route | None" = None  # the same, round what a user's rules forbid and costs price
    term_sample: tuple[np.ndarray, np.ndarray] | None = None  # of those, when it was made
    request: RouteRequest | None = None

    def reaches(self, x: float, y: float, yaw: float | None = None) -> bool:
        """Whether the goal can be reached from here, after backing out of any obstacle."""
        if self.clearance.at(x, y) < self.margin:
            x, y = way_out(self.clearance, x, y, self.margin) or (x, y)
        return math.isfinite(self.cost_from(x, y))

    def cost_from(self, x: float, y: float) -> float:
        cost = self.cost.at(x, y)
        return cost if cost < 0.01 * UNREACHED else math.inf

    def trace(self, x: float, y: float) -> np.ndarray:
        """[point, 2] the way down the cost-to-go, as far as it falls."""
        points, step, cost = [(x, y)], 0.5 * self.clearance.radius, self.cost_from(x, y)
        while math.isfinite(cost) and (steepness := math.hypot(*(up := self.cost.gradient(x, y)))):
            x, y = x - step * up[0] / steepness, y - step * up[1] / steepness
            if not cost > (cost := self.cost_from(x, y)):
                break
            points.append((x, y))
        return np.array(points)


def as_pose(pose: object) -> Pose:
    x, y, yaw = checks.numbers("goal", pose, 3)
    return x, y, yaw


def find_route(
    field: ClearanceField, goal: Pose, tuning: Tuning, outside_ok: bool, extra: np.ndarray | None
) -> Route:
    """`extra` is as in `cost_to_go`."""
    x, y, _ = goal = as_pose(goal)
    field = field.hopeful or field
    room, margin = field.at(x, y), tuning.margin
    in_sight = 0.0
    if room >= margin:
        in_sight = max(min(room - margin, 4 * field.radius), 2 * field.spacing)
        rows, columns = field.nodes_near(x, y, in_sight)
    elif outside_ok and is_near_edge(field, x, y, margin):
        rows, columns = edge_nodes(field, margin)
    elif not field.covers(x, y):
        raise off_map(x, y)
    else:
        needed = math.ceil(_CENTIMETRES * (field.radius + margin) - 1e-6)
        had = min(math.floor(_CENTIMETRES * max(room + field.radius, 0)), needed - 1)
        raise GoalError(
            GoalProblem.IN_OBSTACLE,
            f"the goal ({x:g}, {y:g}) is in an obstacle or too near one: the vehicle needs"
            f" {needed / _CENTIMETRES:.2f} m there, and has {had / _CENTIMETRES:.2f} m",
        )
    free = field.values[rows, columns] > margin
    rows, columns = rows[free], columns[free]
    east, north = field.positions(rows, columns)
    costs = np.hypot(east - x, north - y) * (1 if in_sight else OUTSIDE_COST)
    cost = cost_to_go(field, (rows, columns), costs, margin, field.radius, extra)
    return Route(goal, cost, in_sight, field, margin)


def off_map(x: float, y: float) -> GoalError:
    return GoalError(GoalProblem.OFF_MAP, f"the goal ({x:g}, {y:g}) is off the map")


def is_near_edge(field: ClearanceField, x: float, y: float, margin: float) -> bool:
    """Or beyond it."""
    rim = _rim(field, margin)
    return not all(field.covers(x + dx, y + dy) for dx in (-rim, rim) for dy in (-rim, rim))


def edge_nodes(field: ClearanceField, margin: float) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of the free nodes that are nearest to the map's edge."""
    edge = field.values > margin
    depth = math.ceil(_rim(field, margin) / field.spacing) + 1
    edge[depth:-depth, depth:-depth] = False
    rows, columns = np.nonzero(edge)
    return rows, columns


def _rim(field: ClearanceField, margin: float) -> float:
    """The map's edge keeps the vehicle this far in."""
    return field.radius + margin + 2 * field.spacing


def way_out(field: ClearanceField, x: float, y: float, margin: float) -> tuple[float, float] | None:
    """The nearest point well clear of the margin that is not behind a wall; None if none is.

    Deep in unknown cells the field is flat, and shows no wall. The mapped field does.
    """
    for reach in np.array(_WAY_OUT_REACHES) * (field.radius + margin):
        rows, columns = field.nodes_near(x, y, reach)
        mapped = field.mapped(x, y, reach)
        limits = [
            (each, min(each.at(x, y) - _WAY_OUT_SLACK * margin, margin)) for each in {field, mapped}
        ]
        for wanted in (2 * margin, margin):
            free = field.values[rows, columns] > wanted
            east, north = field.positions(rows[free], columns[free])
            for index in np.argsort(np.hypot(east - x, north - y))[_WAY_OUT_TRIALS]:
                end = float(east[index]), float(north[index])
                steps = _LEAST_CHECKS + math.ceil(2 * math.dist((x, y), end) / field.radius)
                line = np.linspace((x, y), end, steps)
                if all(each.at(*point) >= least for each, least in limits for point in line):
                    return end
    return None

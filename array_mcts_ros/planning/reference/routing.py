"""Finds the route for a disc or a hull, and its detour round what a user's terms forbid or price.

A route sees the terms for a vehicle at rest, at its best heading, at one time. The search and the
check see them whole.
"""

import contextlib
import math
from dataclasses import replace

import numpy as np

from array_mcts_ros.compile.arithmetic import Pose
from array_mcts_ros.maps.clearance import ClearanceField
from array_mcts_ros.maps.distance import distances
from array_mcts_ros.maps.poses.legs import Mobility
from array_mcts_ros.planning.costs.rules import REACH
from array_mcts_ros.planning.costs.terms import Terms
from array_mcts_ros.planning.mobility import ignores_heading
from array_mcts_ros.planning.reference.pose_route import find_pose_route
from array_mcts_ros.planning.reference.route import GoalError, Route, find_route
from array_mcts_ros.planning.settings import Tuning

_NODES, _FEW_NODES = 500, 32  # along each side: that a detour tries, and that are watched after
_HEADINGS = np.arange(-4, 4) * math.tau / 8
_DEAREST = 20.0  # metres for a metre: a route goes round anything that costs so much
_CHANGE = 0.1  # in a cost or a param, and relatively, that calls for a new detour


def route_to(
    tuning: Tuning,
    mobility: Mobility,
    terms: Terms,
    time: float,
    field: ClearanceField,
    goal: Pose,
    outside_ok: bool,
    any_heading: bool,
) -> Route:
    """Any thread may call it."""
    field = field.hopeful or field

    def across(field: ClearanceField, extra: np.ndarray | None = None) -> Route:
        if not tuning.has_footprint:
            return find_route(field, goal, tuning, outside_ok, extra)
        loose = any_heading or ignores_heading(tuning)
        return find_pose_route(field, goal, tuning, mobility, outside_ok, loose)

    if not terms.all:
        return across(field)
    route = replace(across(field), term_sample=_sample(terms, time, field))
    narrowed, prices = with_terms(terms, time, field, tuning.margin, tuning.has_footprint)
    if narrowed is field and (tuning.has_footprint or np.ptp(prices) == 0):
        return route
    with contextlib.suppress(GoalError):  # the goal is forbidden: it waits at the edge
        route = replace(route, detour=across(narrowed, prices))
    return route


def with_terms(
    terms: Terms, time: float, field: ClearanceField, margin: float, whole_hull: bool
) -> tuple[ClearanceField, np.ndarray]:
    """(`field`, with what the rules forbid as obstacles; [y, x] the extra cost of a metre)."""
    stride = math.ceil(max(field.values.shape) / _NODES)
    height, width = field.values.shape
    coarse = _prices(terms, time, field, stride)
    prices = coarse.repeat(stride, 0).repeat(stride, 1)[:height, :width]
    if (forbidden := np.isinf(prices)).any():
        # A rule binds the vehicle's centre, but a hull's route can only keep all of it out.
        beyond = (REACH - 1) * margin + (stride - 1) * field.spacing
        forbidden[[0, -1]] = True  # as `distances` needs
        room = distances(forbidden) * field.spacing - beyond - whole_hull * field.radius
        field = replace(field, values=np.minimum(field.values, room), source=None)
    return field, np.minimum(prices, _DEAREST)


def is_outdated(route: Route, terms: Terms, time: float) -> bool:
    """Whether the terms have changed enough since it was made."""
    if route.term_sample is None:
        return False
    (params, prices), (old_params, old) = _sample(terms, time, route.clearance), route.term_sample
    same_params = np.array_equal(params, old_params, equal_nan=True)
    return not (same_params and np.allclose(prices, old, _CHANGE, _CHANGE))


def _sample(terms: Terms, time: float, field: ClearanceField) -> tuple[np.ndarray, np.ndarray]:
    stride = math.ceil(max(field.values.shape) / _FEW_NODES)
    return terms.params.copy(), _prices(terms, time, field, stride)


def _prices(terms: Terms, time: float, field: ClearanceField, stride: int) -> np.ndarray:
    """[y, x] at every `stride` nodes."""
    rows, columns = np.mgrid[: field.values.shape[0] : stride, : field.values.shape[1] : stride]
    x, y = field.positions(rows.ravel(), columns.ravel())
    return prices_at(terms, time, x, y).reshape(rows.shape).astype(np.float32)


def prices_at(terms: Terms, time: float, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """[place] the costs' sum, from 0 up; infinite where it is forbidden.

    A NaN counts as 0. It is an error only if the vehicle comes near it.
    """
    states, times = np.zeros((len(x), 6)), np.full(len(x), float(time))
    states[:, 0], states[:, 1] = x, y
    best, params = np.full(len(x), math.inf), terms.inputs(0, 0, time).params
    for states[:, 2] in _HEADINGS:
        price = np.zeros(len(x))
        for term in terms.all:
            values = term.at(states, times, params)
            if term.role == "rule":
                price[values < 0] = math.inf
            else:
                price += np.nan_to_num(values).clip(-_DEAREST, _DEAREST)
        best = np.minimum(best, np.maximum(price, 0))
    return best

"""Finds where the map or a rule closes a reference that moves, and a way round to beyond that."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter

from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.maps.clearance import ClearanceField
from array_mcts_ros.maps.hull import hull_clearance
from array_mcts_ros.planning.reference.moving import Line
from array_mcts_ros.planning.reference.route import GoalError, find_route
from array_mcts_ros.planning.reference.routing import prices_at, with_terms
from array_mcts_ros.planning.settings import Kind
from array_mcts_ros.planning.situation import Situation

_DISC = np.zeros((1, 3))
_WARNING = 3.0  # radii before an obstacle at which it turns away, besides its stop and its turn
_SIDESTEP = 1.5  # in place of that, if it slides: an early detour cuts across a slow figure
_TURN = 1.5  # rad: about what it turns through to get round
_WIDE_BERTH = 0.6  # radii more than the margin, where there is room
_WINDOW, _WINDOW_NODES = 8.0, 120  # radii round both ends that are tried first; nodes along a side


def warning_distance(now: Situation, speed: float) -> float:
    tuning = now.tuning
    stop = speed**2 / (2 * tuning.brake)
    if tuning.kind is Kind.SLIDING:
        return _SIDESTEP * now.radius + stop
    return _WARNING * now.radius + stop + _TURN * speed / tuning.max_turn_rate


def is_closed(now: Situation, line: Line, needed: float) -> np.ndarray:
    """[pose] whether the hull has less clearance than `needed` there, or may not rest there."""
    field, rooms = now.field.hopeful or now.field, np.empty(len(line.places))
    states = np.zeros((len(rooms), 6))
    states[:, 0], states[:, 1], states[:, 2] = line.places.real, line.places.imag, line.yaws
    discs = field.hull.discs if field.hull else _DISC
    compiled(_measure)(field.values, field.frame, discs, states, rooms)
    closed, times = rooms < needed, np.full(len(rooms), now.inputs.time)
    for rule in now.terms.rules:
        closed |= rule.at(states, times, now.inputs.params) < 0
    return closed


def prices_along(now: Situation, places: np.ndarray) -> np.ndarray:
    """[place] the metres that a user's costs add to a metre there, more than at the first."""
    prices = prices_at(now.terms, now.inputs.time, places.real, places.imag)
    prices[np.isinf(prices)] = 0.0  # `is_closed` sees to the rules
    return np.maximum(prices - prices[0], 0.0)


def way_round(now: Situation, start: complex, end: complex) -> np.ndarray | None:
    """The places on a way between the two, for a disc that covers the hull if there is one."""
    for field, margin in _attempts(now, start, end):
        with contextlib.suppress(GoalError):
            extra = None
            if now.terms.all:
                field, extra = with_terms(now.terms, now.inputs.time, field, margin, False)
            if now.terms.costs:  # a way along the very edge of one would be too costly to follow
                extra = maximum_filter(extra, 2 * math.ceil(margin / field.spacing) + 1)
            goal, tuning = (end.real, end.imag, 0.0), replace(now.tuning, margin=margin)
            route = find_route(field, goal, tuning, False, extra)
            if math.isfinite(route.cost_from(start.real, start.imag)):
                places = route.trace(start.real, start.imag) @ (1, 1j)
                if abs(places[-1] - end) < field.radius:
                    return np.append(places[np.abs(places - end) > field.radius / 2], end)
    return None


def _attempts(
    now: Situation, start: complex, end: complex
) -> Iterator[tuple[ClearanceField, float]]:
    """(a field, a margin), the quick and roomy ones first."""
    field, margin = now.field.hopeful or now.field, now.tuning.margin
    reach = abs(end - start) / 2 + _WINDOW * now.radius
    near = _window(field, (start + end) / 2, reach)
    yield near, margin + _WIDE_BERTH * now.radius
    yield near, margin
    if field.source:
        yield field, margin
    if field.source and (cover := now.model.vehicle.cover):  # end on, it needs only its width
        values = field.values + np.float32(now.radius - cover.girth)
        yield replace(field, values=values, radius=cover.girth), margin


def _window(field: ClearanceField, middle: complex, reach: float) -> ClearanceField:
    """A small, coarse part of the field. With no map it is all open."""
    if field.source is None:
        corner = middle.real - reach, middle.imag - reach, 0.0
        values = np.full((_WINDOW_NODES,) * 2, field.values.max())
        return ClearanceField(values, 2 * reach / _WINDOW_NODES, corner, field.radius)
    span, (x, y, yaw) = reach / field.spacing, field.origin
    node = (middle - complex(x, y)) / np.exp(1j * yaw) / field.spacing
    stride = max(min(math.ceil(2 * span / _WINDOW_NODES), int(field.radius / 2 / field.spacing)), 1)
    rows, columns = (
        slice(
            int(np.clip(centre - span, 0, max(size - 2 * stride, 0))),
            max(int(centre + span), 2 * stride),
            stride,
        )
        for centre, size in zip((node.imag, node.real), field.values.shape, strict=True)
    )
    corner = *field.positions(rows.start, columns.start), yaw
    return ClearanceField(field.values[rows, columns], stride * field.spacing, corner, field.radius)


def _measure(values: Any, frame: Any, discs: Any, states: Any, rooms: Any) -> None:
    for row in range(len(rooms)):
        rooms[row] = hull_clearance(values, frame, discs, states[row])

"""Finds where the map or a rule closes a reference that moves, and a way round to beyond that."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter

from array_mcts_ros.maps.clearance import ClearanceField
from array_mcts_ros.planning.context import THREATS
from array_mcts_ros.planning.reference.moving import Line
from array_mcts_ros.planning.reference.route import GoalError, find_route
from array_mcts_ros.planning.reference.routing import prices_at, with_terms
from array_mcts_ros.planning.situation import Situation

_WARNING = 3.0  # radii before an obstacle at which it turns away, besides its stop and its turn
_SIDESTEP = 1.5  # in place of that, if it slides: an early detour cuts across a slow figure
_TURN = 1.5  # rad: about what it turns through to get round
_WIDE_BERTH = 0.6  # radii more than the margin, where there is room
_WINDOW, _WINDOW_NODES = 8.0, 120  # radii round both ends that are tried first; nodes along a side
_MOST_NODES = 400  # likewise, for the later attempts
_STANDING_ROOM = 1.3  # times the distance at contact, from a track that stands still


def warning_distance(now: Situation, speed: float) -> float:
    tuning = now.tuning
    stop = speed**2 / (2 * tuning.brake)
    if tuning.slides:
        return _SIDESTEP * now.radius + stop
    return _WARNING * now.radius + stop + _TURN * speed / tuning.max_turn_rate


def is_closed(now: Situation, line: Line, needed: float) -> np.ndarray:
    """[pose] whether the hull has less clearance than `needed` there, or may not rest there."""
    states = np.zeros((len(line.places), 6))
    states[:, 0], states[:, 1], states[:, 2] = line.places.real, line.places.imag, line.yaws
    rooms = (now.field.hopeful or now.field).rooms(states[:, :3])
    rooms = np.minimum(rooms, _from_standing(now, line.places))
    closed, times = rooms < needed, np.full(len(rooms), now.inputs.time)
    for rule in now.terms.rules:
        closed |= rule.at(states, times, now.inputs.params) < 0
    return closed


def prices_along(now: Situation, places: np.ndarray) -> np.ndarray:
    """[place] the metres that a user's costs add to a metre there, more than at the first."""
    prices = prices_at(now.terms, now.inputs.time, places.real, places.imag)
    prices[np.isinf(prices)] = 0.0  # `is_closed` sees to the rules
    return np.maximum(prices - prices[0], 0.0)


def ways_round(now: Situation, start: complex, end: complex) -> Iterator[np.ndarray | None]:
    """The places on a way between the two, or None, for one attempt after another.

    Each attempt searches about as many nodes, so a period has time for one. The quick and roomy
    ones come first. They are for a disc that covers the hull, and then for its width alone.
    """
    field, margin, middle = now.field.hopeful or now.field, now.tuning.margin, (start + end) / 2
    reach = abs(end - start) / 2 + _WINDOW * now.radius
    near = _window(now, middle, reach, _WINDOW_NODES)
    yield _way(now, near, start, end, margin + _WIDE_BERTH * now.radius)
    whole = math.hypot(*field.values.shape) * field.spacing if field.source else reach
    slimmer = now.radius - cover.girth if (cover := now.model.vehicle.cover) else 0.0
    for spared in dict.fromkeys((0.0, slimmer)):
        for doublings in range(max(math.ceil(math.log2(whole / reach)), 0) + 1):
            near = _window(now, middle, reach * 2**doublings, _MOST_NODES)
            near = replace(
                near, values=near.values + np.float32(spared), radius=now.radius - spared
            )
            # No way between two nodes may cross a wall.
            yield _way(now, near, start, end, max(margin, 0.6 * near.spacing - near.radius))


def _way(
    now: Situation, field: ClearanceField, start: complex, end: complex, margin: float
) -> np.ndarray | None:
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
            if abs(places[-1] - end) < max(field.radius, 2 * field.spacing):
                return np.append(places[np.abs(places - end) > field.radius / 2], end)
    return None


def _from_standing(now: Situation, places: np.ndarray) -> np.ndarray:
    """The clearance of each place from the tracks that stand still, which are not on the map."""
    rooms, here = np.full(places.shape, np.inf), complex(*now.motion[:2])
    for x, y, reach in now.traffic.standing[:THREATS]:
        reach = min(reach * _STANDING_ROOM, max(abs(here - complex(x, y)) - now.radius, reach))
        rooms = np.minimum(rooms, np.abs(places - complex(x, y)) - reach)
    return rooms


def _window(now: Situation, middle: complex, reach: float, nodes: int) -> ClearanceField:
    """A part of the field, with at most so many nodes along a side. With no map it is all open."""
    field = now.field.hopeful or now.field
    if field.source is None:
        corner, spacing = (middle.real - reach, middle.imag - reach, 0.0), 2 * reach / nodes
        values = np.full((nodes, nodes), field.values.max())
    else:
        span, (x, y, yaw) = reach / field.spacing, field.origin
        node = (middle - complex(x, y)) / np.exp(1j * yaw) / field.spacing
        rows, columns = (
            range(size)[int(np.clip(centre - span, 0, size - 2)) : max(int(centre + span), 2)]
            for centre, size in zip((node.imag, node.real), field.values.shape, strict=True)
        )
        stride = min(
            math.ceil(math.sqrt(len(rows) * len(columns)) / nodes), len(rows) - 1, len(columns) - 1
        )
        corner, spacing = (*field.positions(rows.start, columns.start), yaw), stride * field.spacing
        values = field.values[
            rows.start : rows.stop : stride, columns.start : columns.stop : stride
        ]
    window = ClearanceField(values, spacing, corner, field.radius)
    if not len(now.traffic.standing):
        return window
    east, north = window.positions(*np.indices(values.shape))
    return replace(window, values=np.minimum(values, _from_standing(now, east + 1j * north)))

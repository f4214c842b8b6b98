"""Leaves a reference that moves where it is closed, and rejoins it beyond."""

import math
from collections.abc import Callable

import numpy as np

from array_mcts_ros.planning.reference.detour import is_closed, warning_distance, way_round
from array_mcts_ros.planning.reference.moving import Line, Outlook
from array_mcts_ros.planning.reference.path import Path
from array_mcts_ros.planning.situation import Situation

Ahead = Callable[[np.ndarray], Line]  # as in `Moving`, but on the map
Due = Callable[[float], float | None]

_SPACING = 0.5  # of the vehicle's size, between the poses that are tried
_MOST_POSES = 4000  # that are tried for the end of a closed part
_RUN_OUT = 0.8  # of the warning distance: how far past an obstacle it rejoins
_RETRY_GAP = 1.0  # s between searches for a way round
_TIGHTER = 0.3  # of the margin: with less than this, a detour that was found is closed
_ON_IT = 2.0  # goal tolerances: nearer than this, the way to the reference needs no check
_LAST_PART = 1.5  # radii from a detour's end, at which it has rejoined


class Rejoining:
    def __init__(self) -> None:
        self.detour: Path | None = None
        self.is_stuck = False  # the reference is closed, and there is no way round
        self._due: float | None = None  # when a timed reference passes the detour's end
        self._rejoins_in = 0.0  # metres from the detour's end
        self._tried_at, self._tried_on = -math.inf, (object(), 0j)

    def update(
        self, now: Situation, outlook: Outlook, speed: float, ahead: Ahead, due: Due
    ) -> None:
        """Once a period. `speed` is the reference's."""
        if now.field.source is None and not now.terms.rules:
            self.detour, self.is_stuck = None, False
            return
        spacing = _SPACING * now.model.vehicle.size
        warning = warning_distance(now, min(max(speed, now.speed), now.tuning.max_speed))
        metres = np.arange(0.0, warning + spacing, spacing)
        needed = min(now.tuning.margin, max(now.floor, _TIGHTER * now.tuning.margin))
        line = ahead(metres)
        closed = is_closed(now, line, needed)
        is_open = not closed.any() and _can_reach(now, line, spacing, needed)
        if self.detour and self._still_serves(now, self.detour, metres, is_open):
            return
        self.detour = None
        if is_open:
            self.is_stuck = False
        elif not 0 <= now.stamp - self._tried_at < _RETRY_GAP or not self.is_stuck:
            first = int(closed.argmax()) if closed.any() else -1
            self._go_round(
                now, outlook, _way_back(now, ahead, first, spacing, warning, outlook.left), due
            )

    def _still_serves(
        self, now: Situation, detour: Path, metres: np.ndarray, is_open: bool
    ) -> bool:
        """It also sets the speed at which a timed reference is met."""
        left = detour.line.length - detour.gone - self._rejoins_in
        if left < _LAST_PART * now.radius or (is_open and self._due is not None):
            return False
        if self._due is not None:
            speed = left / max(self._due - now.answer_time, left / now.tuning.max_speed)
            detour.speed = round(max(speed / now.tuning.slow_speed, 0.1), 1) * now.tuning.slow_speed
        if 0 <= now.stamp - self._tried_at < _RETRY_GAP:
            return True
        line, needed = detour.ahead(metres), min(_TIGHTER * now.tuning.margin, now.floor)
        return not is_closed(now, line, needed).any() and _can_reach(now, line, metres[1], needed)

    def _go_round(
        self, now: Situation, outlook: Outlook, back: tuple[float, np.ndarray] | None, due: Due
    ) -> None:
        self._tried_at, was_stuck, self.is_stuck = now.stamp, self.is_stuck, True
        if back is None:
            return
        metres, onward = back
        field, end = self._tried_on
        if (
            was_stuck
            and field is now.field
            and abs(end - onward[0]) < now.radius
            and not now.terms.all
        ):
            return  # nothing has changed, and a search of the whole map is slow
        self._tried_on = now.field, onward[0]
        if (way := way_round(now, complex(*now.motion[:2]), onward[0])) is None:
            return
        places, seconds = np.append(way, onward[1:]), due(metres)
        self.detour = Path(
            places.view(float).reshape(-1, 2), outlook.top_speed, metres < outlook.left
        )
        self._rejoins_in, self.is_stuck = float(np.abs(np.diff(onward)).sum()), False
        self._due = None if seconds is None else now.answer_time + seconds


def _can_reach(now: Situation, line: Line, spacing: float, needed: float) -> bool:
    """Whether the straight way to the line's first pose is open."""
    here, there = complex(*now.motion[:2]), complex(line.places[0])
    if (distance := abs(there - here)) < _ON_IT * now.tuning.goal_tolerance:
        return True
    places = np.linspace(here, there, min(math.ceil(distance / spacing), _MOST_POSES) + 1)[1:]
    return not is_closed(now, Line(places, np.full(len(places), line.yaws[0])), needed).any()


def _way_back(
    now: Situation, ahead: Ahead, first: int, spacing: float, warning: float, left: float
) -> tuple[float, np.ndarray] | None:
    """(the metres on at which to rejoin, the open places from there). None if it stays closed.

    `first` is the first pose that is closed; -1 if only the way to the reference is.
    """
    run_out = math.ceil(_RUN_OUT * warning / spacing)
    metres = np.arange(min(math.ceil(left / spacing), _MOST_POSES) + 2) * spacing
    line = ahead(metres)
    is_open = ~is_closed(now, line, now.tuning.margin)
    is_open[: first + 1] = False
    edges = np.flatnonzero(np.diff(is_open, prepend=False, append=False)).reshape(-1, 2)
    if not len(edges):
        return None
    # The first opening that is long enough to settle in, or else the longest.
    start, end = edges[np.minimum(edges[:, 1] - edges[:, 0], 2 * run_out).argmax()].tolist()
    rejoin = start + min(run_out, (end - start) // 2) * (start > 0)
    return float(metres[rejoin]), line.places[rejoin : min(rejoin + run_out, end)]

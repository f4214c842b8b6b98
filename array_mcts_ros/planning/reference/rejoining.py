"""Leaves a reference that moves where it is closed or costly, and rejoins it beyond."""

import math
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from array_mcts_ros.planning.reference.detour import (
    is_closed,
    prices_along,
    warning_distance,
    ways_round,
)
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
_COSTLY = 0.05  # metres for a metre: under this, the search goes through with no pause
_WORTH_IT = 0.8  # of what the path would cost
_EARLY = 2.0  # warning distances at which it leaves for a cost: a gentle way round is shorter
_LAST_PART = 1.5  # radii from a detour's end, at which it has rejoined, unless it goes on past that


class Rejoining:
    def __init__(self) -> None:
        self.detour: Path | None = None
        self.is_stuck = False  # the reference is closed, and there is no way round
        self._due: float | None = None  # when a timed reference passes the detour's end
        self._rejoins_in = 0.0  # metres from the detour's end
        self._tried_at, self._tried_on = -math.inf, (object(), 0j)
        self._attempts: Iterator[np.ndarray | None] | None = None  # that are left, and for where
        self._back = 0.0, np.zeros(0, complex)

    def update(
        self, now: Situation, outlook: Outlook, speed: float, ahead: Ahead, due: Due
    ) -> None:
        """Once a period. `speed` is the reference's."""
        if now.field.source is None and not (now.terms.all or len(now.traffic.standing)):
            self.detour, self.is_stuck, self._attempts = None, False, None
            return
        spacing = _SPACING * now.model.vehicle.size
        warning = warning_distance(now, min(max(speed, now.speed), now.tuning.max_speed))
        metres = np.arange(0.0, warning + spacing, spacing)
        needed = min(now.tuning.margin, max(now.floor, _TIGHTER * now.tuning.margin))
        line = ahead(metres)
        closed = is_closed(now, line, needed)
        is_open = not closed.any() and _can_reach(now, line, spacing, needed)
        if self.detour and self._still_serves(now, self.detour, metres, is_open):
            if self._due is None:
                self.detour.speed = outlook.top_speed
            return
        self.detour = None
        if is_open:
            self.is_stuck, self._attempts = False, None
            if now.terms.costs and outlook.top_speed:  # only a path would wait in front of a cost
                self._avoid_costs(now, outlook, ahead, due, spacing, warning)
        elif self._attempts:
            self._try_next(now, outlook, due)
        elif not 0 <= now.stamp - self._tried_at < _RETRY_GAP or not self.is_stuck:
            first = int(closed.argmax()) if closed.any() else -1
            back = _way_back(now, ahead, first, spacing, warning, outlook.left)
            self._go_round(now, outlook, back, due)

    def _avoid_costs(
        self,
        now: Situation,
        outlook: Outlook,
        ahead: Ahead,
        due: Due,
        spacing: float,
        warning: float,
    ) -> None:
        """Takes a way round a costly part of a path, if there is one that is worth it."""
        if 0 <= now.stamp - self._tried_at < _RETRY_GAP:
            return
        near = ahead(np.arange(0.0, _EARLY * warning, spacing))
        if not (costly := prices_along(now, near.places) > _COSTLY).any():
            return
        self._tried_at, first = now.stamp, int(costly.argmax())
        if not (back := _way_back(now, ahead, first, spacing, warning, outlook.left, True)):
            return
        metres, onward = back
        if (
            way := next(
                filter(np.any, islice(ways_round(now, complex(*now.motion[:2]), onward[0]), 2)),
                None,
            )
        ) is None:
            return
        saved = _price_of(now, ahead(np.arange(0.0, metres + spacing, spacing)).places)
        longer = abs(np.abs(np.diff(way)).sum() - metres)  # a short cut skips the path
        if _price_of(now, way) + longer < _WORTH_IT * saved:
            self._take(outlook, way, back, due(metres))

    def _still_serves(
        self, now: Situation, detour: Path, metres: np.ndarray, is_open: bool
    ) -> bool:
        """It also sets the speed at which a timed reference is met."""
        left = detour.line.length - detour.gone - self._rejoins_in
        is_last = self._rejoins_in < now.radius or self._due is not None
        if left <= _LAST_PART * now.radius * is_last or (is_open and self._due is not None):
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
        onward = back[1]
        field, end = self._tried_on
        if (
            was_stuck
            and field is now.field
            and abs(end - onward[0]) < now.radius
            and not (now.terms.all or len(now.traffic.standing))
        ):
            return  # nothing has changed, and a search of the whole map is slow
        self._tried_on = now.field, onward[0]
        self._attempts, self._back = ways_round(now, complex(*now.motion[:2]), onward[0]), back
        self.is_stuck = was_stuck
        self._try_next(now, outlook, due)

    def _try_next(self, now: Situation, outlook: Outlook, due: Due) -> None:
        """Meanwhile it keeps to the reference, and slows for what closes that."""
        assert self._attempts is not None
        try:
            way = next(self._attempts)
        except StopIteration:
            self._attempts, self.is_stuck, self._tried_at = None, True, now.stamp
            return
        if way is not None:
            seconds, self._attempts = due(self._back[0]), None
            self._take(
                outlook, way, self._back, None if seconds is None else now.answer_time + seconds
            )

    def _take(
        self, outlook: Outlook, way: np.ndarray, back: tuple[float, np.ndarray], due: float | None
    ) -> None:
        metres, onward = back
        places = np.append(way, onward[1:])
        self.detour = Path(
            places.view(float).reshape(-1, 2), outlook.top_speed, metres < outlook.left
        )
        self._rejoins_in, self.is_stuck = float(np.abs(np.diff(onward)).sum()), False
        self._due = due


def _price_of(now: Situation, places: np.ndarray) -> float:
    return float(prices_along(now, places)[1:] @ np.abs(np.diff(places)))


def _can_reach(now: Situation, line: Line, spacing: float, needed: float) -> bool:
    """Whether the straight way to the line's first pose is open."""
    here, there = complex(*now.motion[:2]), complex(line.places[0])
    if (distance := abs(there - here)) < _ON_IT * now.tuning.goal_tolerance:
        return True
    places = np.linspace(here, there, min(math.ceil(distance / spacing), _MOST_POSES) + 1)[1:]
    return not is_closed(now, Line(places, np.full(len(places), line.yaws[0])), needed).any()


def _way_back(
    now: Situation,
    ahead: Ahead,
    first: int,
    spacing: float,
    warning: float,
    left: float,
    avoids_costs: bool = False,
) -> tuple[float, np.ndarray] | None:
    """(the metres on at which to rejoin, the open places from there). None if it stays closed.

    `first` is the first pose that is closed; -1 if only the way to the reference is.
    """
    run_out = math.ceil(_RUN_OUT * warning / spacing)
    metres = np.arange(min(math.ceil(left / spacing), _MOST_POSES) + 2) * spacing
    line = ahead(metres)
    is_open = ~is_closed(now, line, now.tuning.margin)
    if avoids_costs:
        is_open &= prices_along(now, line.places) <= _COSTLY
    is_open[: first + 1] = False
    edges = np.flatnonzero(np.diff(is_open, prepend=False, append=False)).reshape(-1, 2)
    if not len(edges):
        return None
    # The first opening that is long enough to settle in, or else the longest.
    start, end = edges[np.minimum(edges[:, 1] - edges[:, 0], 2 * run_out).argmax()].tolist()
    rejoin = start + min(run_out, (end - start) // 2) * (start > 0)
    return float(metres[rejoin]), line.places[rejoin : min(rejoin + run_out, end)]

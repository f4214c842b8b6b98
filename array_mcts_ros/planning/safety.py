"""The one check that every command passes, whichever mode proposed it.

A command passes if a stop, begun after it, is clear of the map, the user's rules and the traffic.
When none does, `_merit` is the rule that chooses the least harm.
"""

import functools
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.planning import stops
from array_mcts_ros.planning.hazards import least_gap, target_gap, worst_breach
from array_mcts_ros.planning.plan import Station, Status
from array_mcts_ros.planning.rollout import Flight
from array_mcts_ros.planning.settings import MAX_SPARE_THRUST
from array_mcts_ros.planning.situation import Situation, View
from array_mcts_ros.planning.stops import Stop
from array_mcts_ros.vehicle.dynamics import Motion

_EFFORT = 0.85  # braking is planned on this share of the thrust; the rest is for errors
_SLOW_TURNER_SPARE = 1.1  # times the spare thrust: it cannot turn its strong side to the front
_GUSTS = 3.0  # standard deviations of the push that are spared besides
_TURN_IN_STOP = 3.0  # rad: a quick one can turn at least this far in a stop's time
_NEEDED = 0.75  # margins that a stop must keep
_ROOMY = 2.0  # margins: with this much clearance, no clearer stop is looked for
_WORTHWHILE = 0.05  # margins that a stop must gain over a plainer one
_LINES_TRIED = 3  # that clear the map: worse ones are more of a risk than the want of a stop is
_SAME_BREACH = 1.1  # times the present one is no worse, or getting back could never begin
_STROKE_ROOM, _STROKE_SLACK = 0.2, 0.5  # margins that a shunting stroke must leave, or may use


class Proposal(NamedTuple):
    """What a mode offers. With no lines, it asks for a stop."""

    view: View
    lines: Iterable[np.ndarray] = ()  # each as in `Flight.line`, the command first; best first
    routed: bool = False  # a stop may keep to the view's target, and needs spare thrust
    final: bool = False  # if no line can stop clear of the map, it brakes and tries no other mode
    layer: int = 0  # periods in a layer of its lines, if not the usual number
    stays: float = 0.0  # s for which traffic must miss its stop, if more than it takes to get away
    path: np.ndarray | None = None  # [point, 3] to show
    accept: Callable[[int], np.ndarray] | None = None  # is told the line that goes; gives its rows
    costed: View | None = None  # in which those rows are costed, if not the check's
    status: Status | None = None  # in place of the reference's
    station: Station | None = None
    # Gives (the cost, the poses [point, 3]) of each line that was weighed; `lines` are the first.
    weighed: Callable[[], list[tuple[float, np.ndarray]]] | None = None


class Checked(NamedTuple):
    """A command and its stop."""

    stop: Stop
    flight: Flight
    line: int  # of the proposal; -1 for a bare stop
    is_clear: bool  # of the map. If not, the next two are not worked out
    breach: float = 0.0  # the worst, of the rules
    gap: float = 0.0  # to the traffic or a target: zero, or less by the room that it lacks

    @property
    def unsafe(self) -> str:
        """Empty if it passes."""
        failures = {"map": not self.is_clear, "rules": self.breach > 0, "traffic": self.gap < 0}
        return next((name for name, failed in failures.items() if failed), "")


class SafetyCheck:
    """For one period. The vehicle may be too fast for any stop but the `last` one's, or one along
    the `last_route`, even after its goal has been cancelled or changed.
    """

    def __init__(self, now: Situation, last: Checked | None, last_route: View | None) -> None:
        self._now, self._last, self._last_route = now, last, last_route
        self._margin = now.tuning.margin
        self._needed = min(now.floor, _NEEDED * self._margin)
        self._tried: list[np.ndarray] = []  # the last proposal's lines
        self.wants_spare = False  # the best line was clear of the map, but not with spare thrust
        # For each of those lines: its best stop, or None if it has none with spare thrust.
        self.verdicts: dict[int, Checked | None] = {}

    def review(self, proposal: Proposal) -> Checked | None:
        """The first line that passes, or else the least harmful of those that clear the map."""
        best, tried, ways = None, 0, self._usual(proposal)
        self._tried, self.verdicts = [], {}
        for index, line in enumerate(proposal.lines):
            line = np.ascontiguousarray(line, np.float32)
            self._tried.append(line)
            self.verdicts[index] = None
            if proposal.routed and not self._has_spare(proposal, line, ways):
                continue
            clear = False
            for stop in stops.after(line, ways, proposal.layer):
                checked = self._judge(stop, index, _EFFORT, self._needed, proposal.stays)
                if not clear or (checked.flight.ended and not checked.unsafe):
                    self.verdicts[index] = checked
                if checked.is_clear and checked.flight.ended:
                    if not checked.unsafe:
                        return checked
                    best, clear = self.lesser_harm(best, checked), True
            if (tried := tried + clear) == _LINES_TRIED:
                break
        return best

    def least_harm(self, proposal: Proposal, best: Checked | None) -> Checked:
        """`best`, or a stop at full thrust: at once, after more of a line, or with a swerve."""
        view, ways, first = proposal.view, self._usual(proposal), self._tried[:1]
        if proposal.routed and first and best is None:
            onward = stops.after(first[0], ways, proposal.layer)
            self.wants_spare = any(self._clears(stop, _EFFORT) for stop in onward)
        ways += stops.last_resorts(self._now, view, proposal.routed, self._last_route)
        if best:  # it only has to see whether stopping is better than going on
            return self._best_of(ways, best)
        best = self._best_of(ways, None)
        if self._last and self._last.stop.view.tuning.kind is view.tuning.kind:
            first.insert(0, self._last.flight.line[1:].copy())
        for line in first:
            best = self._best_of(stops.after(line, ways, 0), best)
        return self._best_of(stops.swerves(self._now, best.stop, best.flight), best)

    def lesser_harm(self, old: Checked | None, new: Checked) -> Checked:
        if old is None:
            return new
        return new if self._merit(new, _WORTHWHILE * self._margin) > self._merit(old, 0.0) else old

    def admits(self, motion: Motion) -> bool:
        """Whether a shunting stroke may take the vehicle to that motion on the map."""
        now, margin = self._now, self._margin
        needed = min(_STROKE_ROOM * margin, now.clearance - _STROKE_SLACK * margin)
        needed = max(needed, min(now.floor, 0.0))
        return now.field.room(motion) >= needed and now.breach_at(motion) <= now.breach

    def _usual(self, proposal: Proposal) -> list[Stop]:
        last = self._last.flight if self._last else None
        return stops.usual(self._now, proposal.view, proposal.routed, last)

    def _merit(self, checked: Checked, handicap: float) -> tuple[Any, ...]:
        """The rule of least harm. In order: keep off the map, or touch it gently; break no rule
        worse than now; clear the traffic; keep to the best line, whose search has weighed what
        comes after any stop; leave the traffic the most room; and leave the map the most.
        """
        room = min(checked.flight.clearance - handicap, (_ROOMY - _WORTHWHILE) * self._margin)
        if not checked.is_clear:
            return False, room
        worse = max(checked.breach - _SAME_BREACH * self._now.breach, 0.0)
        rank = -checked.line if checked.line >= 0 else -math.inf
        return True, -worse, checked.gap >= 0, not checked.unsafe, rank, checked.gap, room

    def _best_of(self, choices: Iterable[Stop], best: Any) -> Checked:
        for stop in choices:
            if best and not best.unsafe and best.flight.clearance >= _ROOMY * self._margin:
                break
            most = best.flight.clearance if best else -math.inf
            needed = min(most, self._needed) if best and best.unsafe else most
            best = self.lesser_harm(best, self._judge(stop, -1, 1.0, needed, 0.0))
        return best

    def _has_spare(self, proposal: Proposal, line: np.ndarray, ways: list[Stop]) -> bool:
        """Whether it could stop clear of the map without its spare thrust."""
        model, tuning = self._now.model, proposal.view.tuning
        quick = 0.5 * tuning.turn_accel * tuning.stop_time**2 > _TURN_IN_STOP
        if spare := tuning.spare_thrust * (1.0 if quick else _SLOW_TURNER_SPARE):
            gusts = model.drift.gust_force / max(model.vehicle.inertias[:2])
            spare = min(spare + _GUSTS * gusts / tuning.accel, MAX_SPARE_THRUST)
        if (effort := 1 - spare * model.brake / tuning.brake) >= _EFFORT:
            return True
        # With a thruster gone, the line's own braking would be as weak as the stop's.
        weaker, loads = line.copy(), (line[1:, :2] @ model.authority.edges.T).max(1, keepdims=True)
        weaker[1:, :2] *= effort / np.maximum(loads, effort)
        return any(self._clears(stop, effort) for stop in stops.after(weaker, ways, proposal.layer))

    def _clears(self, stop: Stop, effort: float) -> bool:
        flight = stops.flown(self._now, stop, effort, self._needed)
        return flight.ended and flight.clearance >= self._needed

    def _judge(self, stop: Stop, line: int, effort: float, needed: float, stays: float) -> Checked:
        flight = stops.flown(self._now, stop, effort, needed)
        if flight.clearance < max(needed, self._needed):
            return Checked(stop, flight, line, False)
        now, gap = self._now, 0.0
        if len(now.traffic.tracks):
            gap = compiled(least_gap, np.float32)(*self._discs, flight.rows, np.float32(stays))
        gap = min(gap, target_gap(now, flight.rows, len(stop.opening)))
        return Checked(stop, flight, line, True, worst_breach(now, stop.view, flight.rows), gap)

    @functools.cached_property
    def _discs(self) -> tuple[np.ndarray, np.ndarray]:
        """(the traffic's, the vehicle's own)."""
        now, cover = self._now, self._now.model.vehicle.cover
        own = cover.discs if cover else [(0.0, 0.0, now.radius)]
        return now.traffic.keep_outs(now.motion), np.ascontiguousarray(own, np.float32)

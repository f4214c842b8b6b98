"""The one check that every command passes, whichever mode proposed it.

A command passes if a stop, begun after it, is clear of the map, the user's rules and the traffic.
When none does, `_merit` is the rule that chooses the least harm.
"""

import cmath
import functools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.arithmetic import heading_over, length, nearest_pass, to_map
from array_mcts_ros.jit import compiled
from array_mcts_ros.planning.costs.rules import PROBES, probed
from array_mcts_ros.planning.costs.terms import breach_of
from array_mcts_ros.planning.plan import Station, Status
from array_mcts_ros.planning.policies.tracking import BRAKE, COAST, TURN_AND_STOP
from array_mcts_ros.planning.rollout import (
    CLEARANCE,
    COLUMNS,
    MOTION,
    NO_WRENCHES,
    TIME,
    WRENCH,
    Flight,
    fly,
    motion_in,
    script_of,
)
from array_mcts_ros.planning.settings import DEPTH, MAX_SPARE_THRUST, Kind, Tuning
from array_mcts_ros.planning.situation import Situation, View
from array_mcts_ros.planning.specialising import KINDS, kernel
from array_mcts_ros.planning.world import World, model_of
from array_mcts_ros.vehicle.dynamics import Motion

_EFFORT = 0.85  # braking is planned on this share of the thrust; the rest is for errors
_SLOW_TURNER_SPARE = 1.1  # times the spare thrust: it cannot turn its strong side to the front
_GUSTS = 2.0  # standard deviations of the push that are spared besides
_TURN_IN_STOP = 3.0  # rad: a quick one can turn at least this far in a stop's time
_ONWARD_LAYERS = (0, 1, 2, 4, 6)  # how long a stop may keep to a line before it brakes
_SWERVES = ((1, 0.3), (1, 1.0), (3, 0.3), (3, 1.0))  # (layers, the share of a push mixed in)
_TURNING_TIME = 24.0  # rad at the fastest turn: a boat rounds up far slower than that
_NEEDED = 0.75  # margins that a stop must keep
_ROOMY = 2.0  # margins: with this much clearance, no clearer stop is looked for
_WORTHWHILE = 0.05  # margins that a stop must gain over a plainer one
_LINES_TRIED = 3  # that clear the map: worse ones are more of a risk than the want of a stop is
_RULE_LAYERS = DEPTH // 2  # for which it must be allowed to stay; the search sees further
_SAME_BREACH = 1.1  # times the present one is no worse, or getting back could never begin
_STROKE_ROOM, _STROKE_SLACK = 0.2, 0.5  # margins that a shunting stroke must leave, or may use

# A boat is not held where it stops.
_DRIFT_TIME, _DRIFT_STOPS = 30.0, 6.0  # it must drift clear for the longer: s, and stopping times
_DRIFT_STEP = 3.0  # substeps
_GUST_TIME = 8.0  # s for which gusts may carry one that cannot back away...
_MOST_ROOM = 0.5  # ...but it gives them no more radii than this, or it would pass no gap
_DRAG_ERROR = 0.2  # of its run, if only drag stops it
_COASTING = 1.5  # time constants of its approach, for which it then keeps the speed that is left


class Proposal(NamedTuple):
    """What a mode offers. With no lines, it asks for a stop."""

    view: View
    lines: Iterable[np.ndarray] = ()  # each [period, 3] wrenches, the command first; best first
    routed: bool = False  # a stop may keep to the view's target, and needs spare thrust
    final: bool = False  # if no line can stop clear of the map, it brakes and tries no other mode
    layer: int = 0  # periods in a layer of its lines, if not the usual number
    stays: float = 0.0  # s for which traffic must miss its stop, if more than it takes to get away
    path: np.ndarray | None = None  # [point, 3] to show
    accept: Callable[[int], np.ndarray] | None = None  # is told the line that goes; gives its rows
    status: Status | None = None  # in place of the reference's
    station: Station | None = None


class Stop(NamedTuple):
    view: View
    script: np.ndarray
    opening: np.ndarray = NO_WRENCHES  # [period, 3] the wrenches before it brakes


class Checked(NamedTuple):
    """A command and its stop."""

    stop: Stop
    flight: Flight
    line: int  # of the proposal; -1 for a bare stop
    is_clear: bool  # of the map. If not, the next two are not worked out
    breach: float = 0.0  # the worst, of the rules
    gap: float = 0.0  # to the traffic: zero, or less by the room that it lacks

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

    def review(self, proposal: Proposal) -> Checked | None:
        """The first line that passes, or else the least harmful of those that clear the map."""
        best, tried, ways = None, 0, self._ways(proposal)
        self._tried = []
        for index, line in enumerate(proposal.lines):
            line = np.ascontiguousarray(line, np.float32)
            self._tried.append(line)
            if proposal.routed and not self._has_spare(proposal, line, ways):
                continue
            clear = False
            for stop in _after(line, ways, proposal.layer):
                checked = self._judge(stop, index, _EFFORT, self._needed, proposal.stays)
                if checked.is_clear and checked.flight.ended:
                    if not checked.unsafe:
                        return checked
                    best, clear = self.lesser_harm(best, checked), True
            if (tried := tried + clear) == _LINES_TRIED:
                break
        return best

    def least_harm(self, proposal: Proposal, best: Checked | None) -> Checked:
        """`best`, or a stop at full thrust: at once, after more of a line, or with a swerve."""
        view, ways, first = proposal.view, self._ways(proposal), self._tried[:1]
        if proposal.routed and first and best is None:
            stops = _after(first[0], ways, proposal.layer)
            self.wants_spare = any(self._clears(stop, _EFFORT) for stop in stops)
        if self._last_route and self._last_route.tuning.kind is view.tuning.kind:
            earlier = self._now.view(self._last_route.target, view.tuning)
            ways.append(Stop(earlier, _script(view.tuning, BRAKE, 1.0)))
        if view.tuning.kind is Kind.SLIDING and view.tuning.can_spin:
            # Kept in reserve: it is what makes up for a thruster that fails at speed.
            sides = (1.0, -1.0)[: 1 + (proposal.routed and not view.tuning.has_footprint)]
            ways += [Stop(view, _script(view.tuning, TURN_AND_STOP, side)) for side in sides]
        if best:  # it only has to see whether stopping is better than going on
            return self._best_of(ways, best)
        best = self._best_of(ways, None)
        if self._last and self._last.stop.view.tuning.kind is view.tuning.kind:
            first.insert(0, self._last.flight.rows[1:-1, WRENCH].copy())
        for line in first:
            best = self._best_of(_after(line, ways, 0), best)
        return self._best_of(self._swerves(best), best)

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

    def _best_of(self, stops: Iterable[Stop], best: Any) -> Checked:
        for stop in stops:
            if best and not best.unsafe and best.flight.clearance >= _ROOMY * self._margin:
                break
            most = best.flight.clearance if best else -math.inf
            needed = min(most, self._needed) if best and best.unsafe else most
            best = self.lesser_harm(best, self._judge(stop, -1, 1.0, needed, 0.0))
        return best

    def _ways(self, proposal: Proposal) -> list[Stop]:
        """To brake, that a command may count on."""
        view, orders = proposal.view, [(BRAKE, 0.0), (BRAKE, 1.0)][: 1 + proposal.routed]
        if view.tuning.kind is Kind.BOAT and self._now.model.drift.velocity:
            orders += [(TURN_AND_STOP, 1.0), (TURN_AND_STOP, -1.0)]
        return [Stop(view, _script(view.tuning, *order)) for order in orders]

    def _has_spare(self, proposal: Proposal, line: np.ndarray, ways: list[Stop]) -> bool:
        """Whether it could stop clear of the map without its spare thrust."""
        model, tuning = self._now.model, proposal.view.tuning
        quick = 0.5 * tuning.turn_accel * tuning.stop_time**2 > _TURN_IN_STOP
        if spare := tuning.spare_thrust * (1.0 if quick else _SLOW_TURNER_SPARE):
            gusts = model.drift.gust_force / model.vehicle.mass
            spare = min(spare + _GUSTS * gusts / tuning.accel, MAX_SPARE_THRUST)
        if (effort := 1 - spare * model.brake / tuning.brake) >= _EFFORT:
            return True
        # With a thruster gone, the line's own braking would be as weak as the stop's.
        weaker, loads = line.copy(), (line[1:, :2] @ model.authority.edges.T).max(1, keepdims=True)
        weaker[1:, :2] *= effort / np.maximum(loads, effort)
        return any(self._clears(stop, effort) for stop in _after(weaker, ways, proposal.layer))

    def _swerves(self, best: Checked) -> Iterator[Stop]:
        model, stop = self._now.model, best.stop
        tuning, wrenches = stop.view.tuning, best.flight.rows[:-1, WRENCH]
        for layers, share in _SWERVES:
            periods = layers * tuning.layer_periods
            for push in KINDS[tuning.kind].swerves(model.vehicle, model.authority, tuning):
                opening = wrenches[: max(periods, len(stop.opening))].copy()
                opening[:periods] += share * (push - opening[:periods])
                yield stop._replace(opening=opening)

    def _clears(self, stop: Stop, effort: float) -> bool:
        flight = self._fly(stop, effort, self._needed)
        return flight.ended and flight.clearance >= self._needed

    def _judge(self, stop: Stop, line: int, effort: float, needed: float, stays: float) -> Checked:
        flight = self._fly(stop, effort, needed)
        if flight.clearance < max(needed, self._needed):
            return Checked(stop, flight, line, False)
        now, gap = self._now, 0.0
        if len(now.traffic.tracks):
            gap = compiled(_least_gap, np.float32)(*self._discs, flight.rows, np.float32(stays))
        return Checked(stop, flight, line, True, worst_breach(now, stop.view, flight.rows), gap)

    @functools.cached_property
    def _discs(self) -> tuple[np.ndarray, np.ndarray]:
        """(the traffic's, the vehicle's own)."""
        now, cover = self._now, self._now.model.vehicle.cover
        own = cover.discs if cover else [(0.0, 0.0, now.radius)]
        return now.traffic.keep_outs(now.motion), np.ascontiguousarray(own, np.float32)

    def _fly(self, stop: Stop, effort: float, needed: float) -> Flight:
        flight = fly(*stop, effort=effort, needed=needed)
        adrift = stop.view.tuning.kind is Kind.BOAT and stop.script[0, 0] == BRAKE
        if not (adrift and flight.ended and flight.clearance >= needed):
            return flight
        return flight._replace(clearance=min([flight.clearance, *self._adrift(stop.view, flight)]))

    def _adrift(self, view: View, flight: Flight) -> Iterator[float]:
        """The clearances of a boat that has stopped: in gusts, with less drag, and as it drifts."""
        now, tuning, rest = self._now, view.tuning, motion_in(flight.rows[-1])
        if not tuning.can_reverse:
            room = min(_GUST_TIME * now.model.drift.gust_speed, _MOST_ROOM * now.radius)
            yield flight.rows[-1, CLEARANCE] - min(room, max(now.clearance - self._margin, 0.0))
        if not tuning.can_reverse and tuning.has_footprint:  # whose margin is too thin for this
            more = (
                _DRAG_ERROR * length(*rest[:2])
                + length(*rest[3:5]) * _COASTING / tuning.position_gain
            )
            onward = cmath.rect(more, rest[2] + now.model.authority.drive_angle)
            yield now.field.room(now.offset + rest[:3] + (onward.real, onward.imag, 0.0))
        if now.model.drift.velocity:
            step = _DRIFT_STEP * tuning.substep
            steps = math.ceil(max(_DRIFT_TIME, _DRIFT_STOPS * tuning.stop_time) / step)
            coast = fly(view._replace(start=rest), script_of((COAST, steps)), step=step, needed=0.0)
            sooner = (steps + 1 - len(coast.rows)) / steps  # a contact scores less for this
            yield coast.clearance if coast.clearance >= 0 else -now.radius * sooner


@functools.lru_cache(maxsize=32)
def _script(tuning: Tuning, policy: float, argument: float) -> np.ndarray:
    """One order, with time enough to stop."""
    longest = 3 * tuning.stop_time + 20 / tuning.speed_gain
    longest += _TURNING_TIME / (tuning.max_turn_rate or math.inf)
    return script_of((policy, math.ceil(longest / tuning.period) + 2, argument))


def _after(line: np.ndarray, ways: list[Stop], layer: int) -> Iterator[Stop]:
    layer = layer or ways[0].view.tuning.layer_periods
    for count in sorted({min(1 + n * layer, len(line)) for n in _ONWARD_LAYERS} - {0}):
        for view, script, _ in ways:
            yield Stop(view, script, line[:count])


def worst_breach(now: Situation, view: View, rows: np.ndarray) -> float:
    """Of the rules, along a line and a while after it; with a margin, unless it has none now."""
    if not now.terms.rules:
        return 0.0
    layer = np.float32(now.tuning.layer_periods * now.tuning.period)
    worst = kernel(_worst_breach, now.tuning, now.terms.swaps)
    if not now.model.shunter:
        return now.terms.checked(worst(view.world, rows, layer))
    strokes = np.zeros((2, 1, COLUMNS), np.float32)  # which the rows leave out
    strokes[:, 0, MOTION] = now.model.shunter.offsets(now.motion)
    return now.terms.checked(max(worst(view.world, each, layer) for each in rows + strokes))


def _worst_breach(world: World, rows: Any, layer: float) -> float:
    last, wary = len(rows) - 1, _probed_breach(world, motion_in(rows[0]), 0.0, True) == 0.0
    worst = 0.0
    for index in range(1, len(rows) + _RULE_LAYERS):
        x, y, yaw, vx, vy, rate = motion_in(rows[min(index, last)])
        later: Any = np.float32(max(index - last, 0)) * layer
        state, t = (x + later * vx, y + later * vy, yaw, vx, vy, rate), rows[min(index, last), TIME]
        worst = max(worst, _probed_breach(world, state, t + later, wary))
    return worst


def _probed_breach(world: World, state: Motion, t: Any, wary: bool) -> float:
    worst = breach_of(world.inputs, state, t)
    for probe in range(len(PROBES) if wary else 0):
        beside, then = probed(model_of(world).limits, state, t, PROBES[probe], 1.0)
        worst = max(worst, breach_of(world.inputs, beside, then))
    return worst


def _least_gap(keep_outs: Any, discs: Any, rows: Any, stays: float) -> float:
    """Until the vehicle has been at rest for long enough to get away again, or for `stays`."""
    least, last, span, hull = 0.0, len(rows) - 1, 0.0, 0.0
    for row in range(len(rows)):
        span = max(span, length(rows[row, 3], rows[row, 4]))
    for disc in range(len(discs)):
        hull = max(hull, length(discs[disc, 0], discs[disc, 1]) + discs[disc, 2])
    for number in range(len(keep_outs)):
        track = keep_outs[number]
        end = rows[last, TIME] + max(track[6], stays)
        closing = (length(track[2], track[3]) + track[5]) * end
        if length(track[0], track[1]) > span + hull + closing + track[4]:
            continue
        for disc in range(len(discs)):
            x, y = _from_track(track, discs[disc], rows[0], 0.0)
            for row in range(len(rows)):
                t, then = rows[row, TIME], rows[row + 1, TIME] if row < last else end
                ahead = _from_track(track, discs[disc], rows[min(row + 1, last)], then)
                distance, share = nearest_pass(x, y, ahead[0] - x, ahead[1] - y)
                room = discs[disc, 2] + track[4] + track[5] * (t + share * (then - t))
                least, (x, y) = min(least, distance - room), ahead
    return least


def _from_track(track: Any, disc: Any, row: Any, t: float) -> tuple[float, float]:
    east, north = to_map(heading_over(motion_in(row), 0.0), disc[0], disc[1])
    return row[3] + east - track[0] - t * track[2], row[4] + north - track[1] - t * track[3]

"""The ways to stop that the check tries."""

import cmath
import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import length
from array_mcts_ros.planning.actuation import braking
from array_mcts_ros.planning.policies.tracking import BRAKE, COAST, TURN_AND_STOP
from array_mcts_ros.planning.rollout import (
    CLEARANCE,
    NO_WRENCHES,
    WRENCH,
    Flight,
    fly,
    motion_in,
    script_of,
)
from array_mcts_ros.planning.settings import Kind, Tuning
from array_mcts_ros.planning.situation import Situation, View
from array_mcts_ros.planning.specialising import KINDS

_ONWARD_LAYERS = (0, 1, 2, 4, 6)  # how long a stop may keep to a line before it brakes
_SWERVES = ((1, 0.3), (1, 1.0), (3, 0.3), (3, 1.0))  # (layers, the share of a push mixed in)
_TURNING_TIME = 24.0  # rad at the fastest turn: a boat rounds up far slower than that

# A boat is not held where it stops.
_DRIFT_TIME, _DRIFT_STOPS = 30.0, 6.0  # it must drift clear for the longer: s, and stopping times
_DRIFT_STEP = 3.0  # substeps
_GUST_TIME = 8.0  # s for which gusts may carry one that cannot back away...
_MOST_ROOM = 0.5  # ...but it gives them no more radii than this, or it would pass no gap
_DRAG_ERROR = 0.2  # of its run, if only drag stops it
_COASTING = 1.5  # time constants of its approach, for which it then keeps the speed that is left


class Stop(NamedTuple):
    view: View
    script: Any  # with no base policy, it is a first guess at the stop, or None
    opening: np.ndarray = NO_WRENCHES  # [period, n] as in `Flight.line`, before it brakes


def usual(now: Situation, view: View, routed: bool, last: Flight | None) -> list[Stop]:
    """Those that a command may count on. If `routed`, one keeps to the view's target."""
    if view.tuning.by_actuator:
        return [
            Stop(view, guess) for guess in ((last.draft, None) if last and last.draft else (None,))
        ]
    orders = [(BRAKE, 0.0), (BRAKE, 1.0)][: 1 + routed]
    if view.tuning.kind is Kind.BOAT and now.model.drift.velocity:
        orders += [(TURN_AND_STOP, 1.0), (TURN_AND_STOP, -1.0)]
    return [Stop(view, _script(view.tuning, *order)) for order in orders]


def last_resorts(now: Situation, view: View, routed: bool, last: View | None) -> Iterator[Stop]:
    """Along the `last` route, and with a turn, which makes up for a thruster lost at speed."""
    if (tuning := view.tuning).by_actuator:
        return
    if last and last.tuning.kind is tuning.kind:
        yield Stop(now.view(last.target, tuning), _script(tuning, BRAKE, 1.0))
    if tuning.kind is Kind.SLIDING and tuning.can_spin:
        for side in (1.0, -1.0)[: 1 + (routed and not tuning.has_footprint)]:
            yield Stop(view, _script(tuning, TURN_AND_STOP, side))


def after(line: np.ndarray, ways: list[Stop], layer: int) -> Iterator[Stop]:
    """Each of `ways`, after more and more of `line`."""
    layer = layer or ways[0].view.tuning.layer_periods
    for count in sorted({min(1 + n * layer, len(line)) for n in _ONWARD_LAYERS} - {0}):
        for view, script, _ in ways:
            yield Stop(view, script, line[:count])


def swerves(now: Situation, stop: Stop, flight: Flight) -> Iterator[Stop]:
    """Variations on a stop that has been flown. One that is refined swerves by itself."""
    model, tuning, wrenches = now.model, stop.view.tuning, flight.rows[:-1, WRENCH]
    for layers, share in () if tuning.by_actuator else _SWERVES:
        periods = layers * tuning.layer_periods
        for push in KINDS[tuning.kind].swerves(model.vehicle, model.authority, tuning):
            opening = wrenches[: max(periods, len(stop.opening))].copy()
            opening[:periods] += share * (push - opening[:periods])
            yield stop._replace(opening=opening)


def flown(now: Situation, stop: Stop, effort: float, needed: float) -> Flight:
    """A boat's clearance counts what may follow the stop."""
    if stop.view.tuning.by_actuator:
        return braking.flown(
            now, stop.view, stop.opening if len(stop.opening) else None, stop.script, effort
        )
    flight = fly(*stop, effort=effort, needed=needed)
    adrift = stop.view.tuning.kind is Kind.BOAT and stop.script[0, 0] == BRAKE
    if not (adrift and flight.ended and flight.clearance >= needed):
        return flight
    return flight._replace(clearance=min([flight.clearance, *_adrift(now, stop.view, flight)]))


def _adrift(now: Situation, view: View, flight: Flight) -> Iterator[float]:
    """The clearances of a boat that has stopped: in gusts, with less drag, and as it drifts."""
    tuning, rest = view.tuning, motion_in(flight.rows[-1])
    if not tuning.can_reverse:
        room = min(_GUST_TIME * now.model.drift.gust_speed, _MOST_ROOM * now.radius)
        yield flight.rows[-1, CLEARANCE] - min(room, max(now.clearance - tuning.margin, 0.0))
    if not tuning.can_reverse and tuning.has_footprint:  # whose margin is too thin for this
        more = _DRAG_ERROR * length(*rest[:2])
        more += length(*rest[3:5]) * _COASTING / tuning.position_gain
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

"""A command goes out only if a stopping manoeuvre, started after it, is clear."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from array_mcts_ros.jit import compiled
from array_mcts_ros.planning.kinds import module_of
from array_mcts_ros.planning.specialising import for_vehicle
from array_mcts_ros.planning.stopping import ALONG_ROUTE, STRAIGHT, fly_stop
from array_mcts_ros.planning.tuning import MAX_SPARE_THRUST, SUBSTEPS, Tuning
from array_mcts_ros.planning.world_model import World, centred, copy_of
from array_mcts_ros.vehicle.dynamics import Motion

NO_WRENCHES = np.zeros((0, 3), np.float32)

_EFFORT = 0.85  # braking is planned on this share of the thrust; the rest is for errors
_SLOW_TURNER_SPARE = 1.1  # times the spare thrust: it cannot turn its strong side to the front
_GUSTS = 2.0  # standard deviations of the push that are spared besides
_TURN_IN_STOP = 3.0  # rad: a quick one can turn at least this far in a stop's time
_ONWARD_LAYERS = (0, 1, 2, 4, 6)  # how long a manoeuvre may keep to a plan before it brakes
_SWERVES = ((1, 0.3), (1, 1.0), (3, 0.3), (3, 1.0))  # (layers, the share of a push mixed in)
_TURNING_TIME = 24.0  # rad at the fastest turn: a boat rounds up far slower than that
_ROOMY = 2.0  # margins: with this much clearance, no clearer stop is looked for
_WORTHWHILE = 0.05  # margins that a stop must gain over a plainer one


class Choice(NamedTuple):
    candidate: int  # the first safe one, or -1 if none is safe
    wrenches: np.ndarray  # [period, 3] the command, then the manoeuvre
    poses: np.ndarray  # [period, 3] where each of those starts
    precaution: bool = False  # none was safe, but only for want of spare thrust


class _Stop(NamedTuple):
    world: World
    opening: np.ndarray  # [period, 3] the wrenches before it brakes
    manner: float  # as in `fly_stop`


class Shield:
    """Finds a stop that is clear.

    It remembers the last one and its route. The vehicle may be too fast for any other, even
    after the goal has been cancelled or changed.
    """

    def __init__(self, tuning: Tuning) -> None:
        self._rest_of_last = NO_WRENCHES
        self._last_route: World | None = None
        self.retune(tuning)

    def retune(self, tuning: Tuning) -> None:
        self._layer = round(tuning.substep * SUBSTEPS / tuning.period)  # in periods
        self._tuning = tuning
        self._margin, self._kind = tuning.margin, module_of(tuning.kind)
        self._fly_stop = compiled(for_vehicle(fly_stop, tuning), np.float32)
        longest = 3 * tuning.stop_time + 20 / tuning.speed_gain
        longest += _TURNING_TIME / (tuning.max_turn_rate or math.inf)
        periods = math.ceil(longest / tuning.period) + max(_ONWARD_LAYERS) * self._layer + 2
        self._rows = np.zeros((periods, 6), np.float32)

    def choose(
        self,
        world: World,
        motion: Motion,
        candidates: np.ndarray,
        routed: bool,
        onward: np.ndarray = NO_WRENCHES,
    ) -> Choice:
        """The first safe one of `candidates` [n, 3]; failing that, the clearest stop.

        `onward` [period, 3] is how the first candidate's plan goes on, if that is known.
        """
        near, start, offset = centred(world, motion)
        needed, ways = self._needed(world), self._ways(near, routed)
        candidates, onward = candidates.astype(np.float32), onward.astype(np.float32)
        for index, candidate in enumerate(candidates):
            plan = np.concatenate([[candidate], NO_WRENCHES if index else onward])
            rows = 0
            for effort in self._efforts(world) if routed else (_EFFORT,):
                stops = self._after(_within(world, plan, effort), ways)
                if not (rows := self._first_clear(stops, start, effort, needed)):
                    break
            if rows:
                return self.adopt(world if routed else None, self._choice(index, rows, offset))
        first = np.concatenate([candidates[:1], onward])
        precaution = routed and self._first_clear(self._after(first, ways), start, _EFFORT, needed)
        if self._last_route:
            earlier = centred(_on_route(world, self._last_route), motion).world
            ways.append(_Stop(earlier, NO_WRENCHES, ALONG_ROUTE))
        last_resorts = self._kind.stopping_turns(world.model[0], routed)[1]
        ways += [_Stop(near, NO_WRENCHES, manner) for manner in last_resorts]
        _, rows = self._fly(self._clearest(start, ways, (self._rest_of_last, first)), start, 1.0)
        return self.adopt(None, self._choice(-1, rows, offset, bool(precaution)))

    def clear_stops(
        self, world: World, motion: Motion, plan: np.ndarray, layer: int
    ) -> Iterator[Choice]:
        """Every safe stop after the first of `plan` [period, 3], whose layers have so many periods.

        The caller picks one, and `adopt`s it.
        """
        near, start, offset = centred(world, motion)
        needed, ways = self._needed(world), self._ways(near, True)
        for effort in self._efforts(world)[:-1]:
            stops = self._after(_within(world, plan, effort), ways, layer)
            if not self._first_clear(stops, start, effort, needed):
                return
        for stop in self._after(plan, ways, layer):
            if rows := self._first_clear([stop], start, _EFFORT, needed):
                yield self._choice(0, rows, offset)

    def adopt(self, routed: World | None, choice: Choice) -> Choice:
        """Remembers the stop that goes out, and the world whose route it follows, if any."""
        self._rest_of_last = choice.wrenches[1:].astype(np.float32)
        self._last_route = routed or self._last_route
        return choice

    def _needed(self, world: World) -> float:
        return min(world.model[0].floor, 0.75 * self._margin)

    def _ways(self, near: World, routed: bool) -> list[_Stop]:
        turns = self._kind.stopping_turns(near.model[0], routed)[0]
        manners = *(STRAIGHT, ALONG_ROUTE)[: 1 + routed], *turns
        return [_Stop(near, NO_WRENCHES, manner) for manner in manners]

    def _efforts(self, world: World) -> tuple[float, ...]:
        """A command needs a clear stop on each of these. The last is the one that goes with it."""
        tuning = self._tuning
        quick = 0.5 * tuning.turn_accel * tuning.stop_time**2 > _TURN_IN_STOP
        spare = tuning.spare_thrust * (1.0 if quick else _SLOW_TURNER_SPARE)
        if spare:
            gusts = float(world.model["gust_force"][0] / world.model["mass"][0])
            spare = min(spare + _GUSTS * gusts / tuning.accel, MAX_SPARE_THRUST)
        spare *= float(world.model["brake"][0]) / tuning.brake  # what a steady push leaves
        return (1 - spare, _EFFORT) if 1 - spare < _EFFORT else (_EFFORT,)

    def _first_clear(
        self, stops: Iterable[_Stop], motion: Motion, effort: float, needed: float
    ) -> int:
        """The rows that it wrote; zero if none is clear."""
        for stop in stops:
            least, rows = self._fly(stop, motion, effort, needed)
            if least >= needed and rows < len(self._rows):
                return rows
        return 0

    def _clearest(self, motion: Motion, ways: list[_Stop], plans: Iterable[np.ndarray]) -> _Stop:
        """Tries braking at once, then keeping to each plan for a while, then swerving."""
        best, most = ways[0], -math.inf

        def consider(stops: Iterable[_Stop]) -> None:
            nonlocal best, most
            for stop in stops:
                if most >= _ROOMY * self._margin:
                    return
                least = self._fly(stop, motion, 1.0, most)[0]
                if least > most + _WORTHWHILE * self._margin:
                    best, most = stop, least

        consider(ways)
        for plan in plans:
            consider(self._after(plan, ways))
        consider(self._swerves(best, motion))
        return best

    def _after(self, plan: np.ndarray, ways: list[_Stop], layer: int = 0) -> Iterator[_Stop]:
        counts = {min(1 + n * (layer or self._layer), len(plan)) for n in _ONWARD_LAYERS}
        for count in sorted(counts - {0}):
            for way in ways:
                yield way._replace(opening=plan[:count])

    def _swerves(self, stop: _Stop, motion: Motion) -> Iterator[_Stop]:
        model = stop.world.model[0]
        wrenches = self._rows[: self._fly(stop, motion, 1.0)[1], :3].copy()
        for layers, share in _SWERVES:
            periods = layers * self._layer
            for push in self._kind.swerves(model):
                opening = wrenches[: max(periods, len(stop.opening))].copy()
                opening[:periods] += share * (push - opening[:periods])
                yield stop._replace(opening=opening)

    def _fly(
        self, stop: _Stop, motion: Motion, effort: float, needed: float = -math.inf
    ) -> tuple[float, int]:
        """(least clearance, rows written). It fills every row if it never comes to rest."""
        manner = np.float32(stop.manner), np.float32(effort)
        return self._fly_stop(
            stop.world, motion, stop.opening, manner, np.float32(needed), self._rows
        )

    def _choice(
        self, index: int, count: int, offset: tuple[float, ...], precaution: bool = False
    ) -> Choice:
        rows = self._rows[:count].astype(float)
        return Choice(index, rows[:, :3], rows[:, 3:] + offset, precaution)


def _within(world: World, plan: np.ndarray, effort: float) -> np.ndarray:
    """With a thruster gone, the plan's own braking would be as weak as the stop's."""
    if effort >= _EFFORT or len(plan) == 1:
        return plan
    loads = (plan[1:, :2] @ world.model["edges"][0].T).max(1, keepdims=True)
    weaker = plan.copy()
    weaker[1:, :2] *= effort / np.maximum(loads, effort)
    return weaker


def _on_route(world: World, earlier: World) -> World:
    """Today's obstacles and estimates, with the route of an `earlier` world."""
    model = copy_of(world.model)
    way = ("legs", "turn_arm") if model["has_footprint"][0] else ()
    for name in ("goal", "in_sight", "cost_frame", *way):
        model[name] = earlier.model[name]
    return World(model, world.clearance, earlier.cost)

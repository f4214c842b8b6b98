"""Where the current and the wind would carry the vehicle. Sailors call that velocity the set."""

import math
from typing import Any

import numpy as np

from array_mcts_ros.planning.tuning import Kind, Tuning

_MEMORY = 20.0  # s over which gusts are averaged out
_GUSTS = 1.2  # of the gusts' own drift: a mean that is under this may be chance
_DOUBT = 0.03  # of the speed: under way, an error in the drag looks like a set of up to this
_KEPT = 0.5  # of the least set that counts: once it counts, it does so down to this
_HELD_HEADING = 0.25  # of the speed that counts as still: in less, one that spins keeps a heading
_LEAST_DAMPING = 0.5  # of the position gain, for a vehicle with little or no drag
_LEAST_BRAKING = 0.3  # of what it has in still water
_NOTICED_PUSH = 0.1  # of its braking: it keeps more than that in reserve anyway
_DRIFT_TIME = 30.0  # s, at least, for which a boat that has stopped must drift clear
_DRIFT_STOPS = 6.0  # or this many stopping times
_GUST_TIME = 8.0  # s for which gusts may carry a boat that cannot back away...
_MOST_ROOM = 0.5  # ...but it gives them no more radii than this, or it would pass no gap
_ROUNDS = 4  # of solving for the heading


class SetTracker:
    """Vectors on the map are complex numbers here."""

    def __init__(self) -> None:
        self._push = self._current = self._drift = 0j  # means
        self._gustiness = 0.0  # the mean square of the drift about its mean
        self._age = 0.0
        self._counts = False

    def update(self, model: np.ndarray, tuning: Tuning, speed: float) -> None:
        """From the model's current and push, writes its `brake`, its gusts and its set."""
        push, current = complex(*model["push"][0, :2]), complex(*model["current"][0])
        drive = int(abs(model["axis"][0, 1]) > abs(model["axis"][0, 0]))
        drags = np.stack([model["linear_drag"][0], model["quadratic_drag"][0]], 1).tolist()
        (linear, quadratic), mass = drags[drive], float(model["mass"][0])
        load = abs(push + (linear + quadratic * abs(current)) * current) / mass
        lost = max(load - _NOTICED_PUSH * tuning.brake, 0.0)
        model["brake"] = max(tuning.brake - lost, _LEAST_BRAKING * tuning.brake)
        damping = 0.5 * (linear + math.sqrt(linear**2 + 4 * quadratic * abs(push)))
        damping = max(damping, _LEAST_DAMPING * mass * tuning.position_gain)
        drift = push / damping + current * bool(linear or quadratic)
        self._average(push, current, drift, tuning.period)
        gusts = math.sqrt(self._gustiness)
        model["gust_force"] = gusts * damping
        if tuning.kind is Kind.BOAT and not tuning.can_reverse:
            model["gust_room"] = min(_GUST_TIME * gusts, _MOST_ROOM * float(model["radius"][0]))
        if tuning.kind is not Kind.SLIDING:
            self._write_set(model, tuning, speed, drags[1 - drive])

    def _write_set(self, model: np.ndarray, tuning: Tuning, speed: float, side_drag: list) -> None:
        least = _HELD_HEADING * tuning.still_speed if tuning.can_spin else tuning.rest_speed
        least += _DOUBT * speed + _GUSTS * math.sqrt(self._gustiness)
        self._counts = abs(self._drift) > least * (_KEPT if self._counts else 1.0)
        model["set"] = _pair(self._drift * self._counts)
        model["steady"] = _pair(self._push), _pair(self._current)
        adrift = self._counts and tuning.kind is Kind.BOAT
        model["drift_time"] = adrift * max(_DRIFT_TIME, _DRIFT_STOPS * tuning.stop_time)
        if self._counts:
            model["upstream"] = _pair(self._upstream(*side_drag))

    def _average(self, push: complex, current: complex, drift: complex, period: float) -> None:
        self._age += period
        weight = min(period / min(self._age / 3, _MEMORY), 1.0)  # the first estimates are the worst
        self._push += weight * (push - self._push)
        self._current += weight * (current - self._current)
        self._drift += weight * (drift - self._drift)
        self._gustiness += weight * (abs(drift - self._drift) ** 2 - self._gustiness)

    def _upstream(self, linear: float, quadratic: float) -> complex:
        """The heading at which nothing pushes it sideways, given its drag that way."""
        heading = -_unit(self._drift)
        for _ in range(_ROUNDS):
            across = abs((self._current / heading).imag)
            force = self._push + (linear + quadratic * across) * self._current
            heading = _unit(heading - _unit(force)) or heading
        return heading


def without_gusts(model: Any) -> None:
    """For looking further ahead than a gust lasts."""
    model.push[:2], model.current[:] = model.steady


def _unit(vector: complex) -> complex:
    return vector / abs(vector) if vector else 0j


def _pair(vector: complex) -> tuple[float, float]:
    return vector.real, vector.imag

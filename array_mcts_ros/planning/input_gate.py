"""Checks stamps and places against the states that `Planner` is given, and finds clock jumps."""

import math
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from array_mcts_ros import checks
from array_mcts_ros.errors import InputError
from array_mcts_ros.estimation.tracker import TIME, Tracker
from array_mcts_ros.planning.reference.moving import why_too_far
from array_mcts_ros.planning.reference.rendezvous import Rendezvous
from array_mcts_ros.planning.settings import Settings
from array_mcts_ros.vehicle.dynamics import Motion

LONGEST_PAUSE = 3.0  # s with no command: a longer one is taken for a jump of the clock...
_PAUSE_PERIODS = 10  # ...unless the periods are so long
_DISORDER = 0.3  # s by which stamps may be out of order, as under the node's usual odom_timeout
_OLDEST_STATE = 15.0  # s: more than the node can be told to fly on
_LARGEST_STATE = (1e9, 1e9, 1e9, 1e4, 1e4, 1e4)


class Reading(NamedTuple):
    """A state to plan from."""

    state: Motion
    stamp: float
    acts_at: float  # when the command that is planned from it acts
    went_back: bool  # the clock has, since the last one


class InputGate:
    """The caller's clock is known only at a plan, so other stamps are judged at the next one."""

    def __init__(self, period: float, delay: float) -> None:
        self._period, self._delay = period, delay
        self._pause = max(LONGEST_PAUSE, _PAUSE_PERIODS * period)
        self.clock_shift = 0.0  # s: the sum of the clock's jumps
        self._commanded_at: float | None = None  # when the newest command acts
        # These wait for the next state.
        self.obstacles: tuple[np.ndarray, float | None] | None = None  # [track, 6], and the stamp
        self.sightings: list[tuple[Rendezvous, tuple[float, ...], float | None]] = []
        self.unchecked: tuple[str, complex] | None = None  # a reference's name and first place
        self.untimely = 0  # obstacles of the newest list
        self.reset()

    def reset(self) -> None:
        """The next stamp may be any. If it does not follow on, that still counts as a jump."""
        self.last: Reading | None = None
        self._listed_at = -math.inf  # the stamp of the last list of obstacles

    @property
    def stamp(self) -> float:
        return self.last.stamp if self.last else -self._period

    def take_state(self, state: object, stamp: float | None, age: float) -> Reading:
        """One that is out of order is dropped, and the last one serves again."""
        measured: Motion = checks.numbers("state", state, 6)  # type: ignore[assignment]
        if any(abs(item) > most for item, most in zip(measured, _LARGEST_STATE, strict=True)):
            raise InputError(f"the state {measured} is too large to be real")
        stamp = self.stamp + self._period if stamp is None else checks.number("stamp", stamp)
        checks.fresh("the state's stamp", checks.number("age", age), _OLDEST_STATE, _OLDEST_STATE)
        last, acts_at = self.last, stamp + age + self._delay
        went_back = last is not None and stamp < last.stamp - _DISORDER
        if last and stamp < last.stamp and not went_back:
            _warn("a state", "its stamp is out of order")
            measured, stamp = last.state, last.stamp
            acts_at = acts_at if acts_at > last.acts_at else last.acts_at + self._period
        before = self._commanded_at
        if before is not None and (went_back or (not last and acts_at < before - _DISORDER)):
            self._jump_to(acts_at)
        self.note_command(acts_at)
        self.last = Reading(measured, stamp, acts_at, went_back)
        return self.last

    def note_command(self, acts_at: float) -> None:
        before = self._commanded_at
        if before is not None and acts_at > before + self._pause:
            self._jump_to(acts_at)
        elif before is None or acts_at > before:
            self._commanded_at = acts_at

    def check_place(self, name: str, place: complex) -> None:
        """Of a new reference. With no state yet, `check_last_place` does it later."""
        self.unchecked = None if self.last else (name, place)
        if self.last and (why := why_too_far(name, abs(place - complex(*self.last.state[:2])))):
            raise InputError(why)

    def check_last_place(self) -> None:
        if self.unchecked:
            self.check_place(*self.unchecked)

    def pass_on(self, tracker: Tracker, settings: Settings) -> int:
        """What has waited for the last state. Returns how many obstacles are dropped."""
        sightings, self.sightings = self.sightings, []
        for target, state, stamp in sightings:
            if self._are_timely("a sighting", stamp, settings.target_timeout).all():
                target.sight(state, stamp)
        if self.obstacles is None:
            return 0
        (rows, stamp), self.obstacles = self.obstacles, None
        timely = self._are_timely("an obstacle", rows[:, TIME], settings.obstacle_timeout)
        if stamp is not None and timely.all():
            if stamp < self._listed_at <= self._newest:
                _warn("a list of obstacles", "its stamp is out of order")
                timely[:] = False
            else:
                self._listed_at = stamp
        self.untimely = int((~timely).sum())
        if self.untimely:  # with none left, the last list stays
            tracker.offer(rows[timely] if timely.any() else None)
        return self.untimely

    @property
    def _newest(self) -> float:
        """The latest stamp that is not in the future."""
        assert self.last is not None
        return self.last.acts_at + self._period + _DISORDER

    def _are_timely(self, name: str, stamps: ArrayLike | None, timeout: float) -> np.ndarray:
        """None and NaN stand for the state's own stamp."""
        stamps = np.array(stamps, float)
        timely = ~((stamps > self._newest) | (stamps < self.stamp - timeout))
        if not timely.all():
            _warn(name, "its stamp is too old or in the future; use the clock of plan's stamp")
        return timely

    def _jump_to(self, acts_at: float) -> None:
        assert self._commanded_at is not None
        self.clock_shift += acts_at - self._commanded_at - self._period
        self._commanded_at = acts_at


def _warn(name: str, cause: str) -> None:
    warnings.warn(f"{name} is dropped: {cause}", stacklevel=2)

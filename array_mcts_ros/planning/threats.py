"""Which tracks matter most, and how much room each one needs.

Sizes are scaled by a track's reach, the distance between the two centres at contact, and by its
escape time, which is how long the vehicle takes to move that far aside.
"""

from typing import NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import Pose
from array_mcts_ros.estimation.tracker import (
    AGILITY,
    NO_TRACKS,
    PLACE,
    RADIUS,
    TIME,
    VELOCITY,
    Tracker,
    carried_on,
)
from array_mcts_ros.planning.context import THREATS
from array_mcts_ros.planning.plan import NO_TRAFFIC, Encounter, Traffic
from array_mcts_ros.planning.settings import DEPTH, Tuning
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.dynamics import Motion

MAX_TRACKS = 256  # that a plan checks; the search weighs the first THREATS of them

# These were tuned on DynaBARN, at start times that its benchmark does not use.
_BUFFER = 0.42  # reaches of room that are wanted at once...
_BUFFER_GROWTH = 0.1  # ...and more for each escape time...
_BUFFER_SPEED = 0.17  # ...and this share of the way that it is foretold to go
_NEAR_WEIGHT = 48.0  # twice the cost of a second with none of that room left
_DISCOUNT = 0.42  # for each escape time ahead
_LEAD = 0.52  # escape times: an obstacle that turns is a danger where the vehicle is after this
_ZONE, _ZONE_SPEED = 1.44, 0.8  # reaches round that place, and escape times at its speed
_EXPOSURE = 2.0  # likewise, in the middle of that zone, for each reach in an escape time...
_BRISKEST = 3.0  # ...up to this many
_MOVING = 0.5  # reaches in an escape time: a stall wears down only the room of slower ones

# Of its agility times the escape time squared. Without this, two planners can each dodge
# into the other's dodge until it is too late.
_STEERING = 0.22

_KEPT_SPEED = 0.7  # of its velocity: about the vehicle's mean over the horizon
_SOONER = 0.17  # of the speed limit: a gap that comes a second later counts as this much wider
_FREEDOM = 0.4  # of the way that it could go from that course
_AT_REST = 0.3  # of the room and the horizon, between a standing track and a standing vehicle
_ALERT = 0.15  # of the horizon, for which traffic still counts as near
_CHECKED_GROWTH = 0.3  # of the search's: a stop need only be likely to clear


class KeepOut(NamedTuple):
    """A target's disc, on the map."""

    place: complex
    velocity: complex
    radius: float
    room: float  # that is wanted round it


class Duties(NamedTuple):
    """Under the rules of the road."""

    encounters: tuple[Encounter, ...]
    rows: np.ndarray  # as `Passing.rows`
    standing_on: list[int]  # the tracks that are left, for now, to keep clear of the boat

    @property
    def bind(self) -> bool:
        """Whether a rule asks the boat to act. If not, any `rows` are only a tie-break."""
        return bool(self.encounters and len(self.rows))


NO_DUTIES = Duties((), np.zeros(0), [])


class TrafficWatch:
    """Call `update` once a period, then `rank` for what the vehicle means to do."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle, self._radius, self.tracker = vehicle, vehicle.radius, Tracker()
        self.girth = vehicle.cover.girth if vehicle.cover else vehicle.radius
        self.reset()

    def reset(self) -> None:
        self.tracker.forget()
        self.tracks = NO_TRACKS  # when the command acts; after `rank`, most threatening first
        self.duties, self._vessels = NO_DUTIES, np.zeros(0, complex)
        self._alert_periods = self._stale = self._count = 0

    def update(
        self, tuning: Tuning, motion: Motion, stamp: float, acts_at: float, timeout: float
    ) -> None:
        """`motion` is the vehicle's at `stamp`."""
        own = self._vehicle, motion, tuning.period
        fresh, self._stale = self.tracker.update(stamp, timeout, own)
        self._tuning, self._count, self.duties = tuning, len(fresh), NO_DUTIES
        self.tracks = carried_on(fresh, acts_at) if len(fresh) else NO_TRACKS
        self._alert_periods = max(self._alert_periods - 1, 0) if len(fresh) else 0

    @property
    def is_near(self) -> bool:
        """Whether any track comes near enough to change a plan."""
        return self._alert_periods > 0

    @property
    def horizon(self) -> float:
        return self._tuning.horizon

    def ignore(self, place: complex, radius: float) -> None:
        """The tracks whose centres are in that disc, for this period."""
        self.tracks = self.tracks[np.abs(self.tracks[:, PLACE] @ (1, 1j) - place) > radius]
        self._count = len(self.tracks)

    def alert(self) -> None:
        self._alert_periods = round(_ALERT * self.horizon / self._tuning.period)

    def rank(self, motion: Motion, free: bool) -> None:
        """By the least gap to each along the vehicle's course. If `free`, it may leave that."""
        if not len(tracks := self.tracks):
            return
        tuning, reach, (room, growth) = self._tuning, self._reach(tracks), self._buffer(tracks)
        times = np.linspace(0, self.horizon, DEPTH + 1)
        apart = (tracks[:, PLACE] - motion[:2]) @ (1, 1j)
        closing = (tracks[:, VELOCITY] - np.multiply(_KEPT_SPEED, motion[3:5])) @ (1, 1j)
        passing = -(apart * closing.conj()).real / (np.abs(closing) ** 2 + 1e-12)
        # A fast one may be nearest between two layers.
        when = np.column_stack([np.tile(times, (len(tracks), 1)), passing.clip(0, times[-1])])
        gaps = np.abs(apart[:, None] + closing[:, None] * when) - reach[:, None]
        wanted = room[:, None] + growth[:, None] * when
        if free:
            leeway = _FREEDOM * np.minimum(tuning.accel * when / 2, tuning.max_speed) * when
            near = gaps < wanted + leeway
        else:
            # Two that stand side by side need little room, and noise must not be carried far ahead.
            speed = np.maximum(np.hypot(*tracks[:, VELOCITY].T), np.hypot(*motion[3:5]))
            share = np.clip(speed * tuning.escape_time(reach) / reach / _MOVING, _AT_REST, 1)
            near = (gaps < share[:, None] * wanted) & (when <= share[:, None] * times[-1])
        order = np.argsort((gaps + _SOONER * tuning.max_speed * when).min(1))
        self.tracks = tracks[order[:MAX_TRACKS]]
        if near.any():
            self.alert()

    def take(self, duties: Duties) -> None:
        self.duties = duties
        self._vessels = self.tracks[[each.track for each in duties.encounters]][:, PLACE] @ (1, 1j)
        if duties.bind:
            self.alert()

    def threats(
        self, motion: Motion, stall: float, goal: Pose | None, target: KeepOut | None, is_stop: bool
    ) -> np.ndarray:
        """`Threats.rows`, for a target and the first tracks. A hull's gaps are from its spine."""
        rows, tracks = np.zeros((0, 12)), self.tracks
        if self.duties.standing_on and not is_stop:
            tracks = np.delete(tracks, self.duties.standing_on, 0)
        if self.is_near and len(tracks := tracks[: THREATS - bool(target)]):
            tuning, reach, speed = (
                self._tuning,
                self._reach(tracks),
                np.hypot(*tracks[:, VELOCITY].T),
            )
            escape, (room, growth) = tuning.escape_time(reach), self._buffer(tracks)
            briskness = np.minimum(speed * escape / reach, _BRISKEST)
            moving, contact = (
                np.minimum(briskness / _MOVING, 1.0),
                reach - self._radius + self.girth,
            )
            contact += tuning.margin
            if goal:  # it wants no more room from one that stands than its goal has
                gap = np.hypot(*(tracks[:, PLACE] - goal[:2]).T) - contact
                fits = np.clip(gap / (room + growth * self.horizon), moving**2 + 0.01, 1.0)
                room, growth = fits * room, fits * growth
            zone = _ZONE * reach + _ZONE_SPEED * speed * escape
            weights = (
                tuning.caution * _NEAR_WEIGHT * np.maximum(moving, stall),
                _DISCOUNT * moving / escape,
            )
            exposure = _LEAD * escape, zone**-2, tuning.caution * _EXPOSURE * briskness * moving
            place = tracks[:, PLACE] - motion[:2]
            rows = np.column_stack(
                [place, tracks[:, VELOCITY], contact, room, growth, *weights, *exposure]
            )
        if not target:
            return rows
        offset, velocity = target.place - complex(*motion[:2]), target.velocity
        disc = offset.real, offset.imag, velocity.real, velocity.imag, target.radius + self.girth
        return np.vstack([(*disc, target.room, 0, _NEAR_WEIGHT, 0, 0, 0, 0), rows])

    @property
    def standing(self) -> np.ndarray:
        """[track, (x, y, the distance from it that the hull's centre should keep)]"""
        if not len(tracks := self.tracks):
            return np.zeros((0, 3))
        reach = tracks[:, RADIUS] + self._radius
        stands = (
            np.hypot(*tracks[:, VELOCITY].T) * self._tuning.escape_time(reach) < _MOVING * reach
        )
        for vessel in self._vessels:  # of the last period: a slow one is overtaken, not gone round
            stands &= np.abs(tracks[:, PLACE] @ (1, 1j) - vessel) > reach
        return np.column_stack([tracks[:, PLACE], reach])[stands]

    def keep_outs(self, motion: Motion) -> np.ndarray:
        """[track, (x, y, vx, vy, radius, its growth, escape time)] the discs that a stop must miss.

        They are measured from the vehicle.
        """
        tracks, tuning = self.tracks, self._tuning
        reach, growth = self._reach(tracks), _CHECKED_GROWTH * self._buffer(tracks)[1]
        size = reach - self._radius + tuning.margin + growth * np.maximum(tracks[:, TIME], 0.0)
        place = tracks[:, PLACE] - motion[:2]
        columns = place, tracks[:, VELOCITY], size, growth, tuning.escape_time(reach)
        return np.column_stack(columns)

    def report(self) -> Traffic:
        if not self._count:
            return NO_TRAFFIC._replace(stale=self._stale)
        tracks, horizon = self.tracks[:MAX_TRACKS], self.horizon
        room, growth = self._buffer(tracks)
        room += self._reach(tracks) - tracks[:, RADIUS] - self._radius
        buffers, ignored = (
            np.column_stack([room, room + horizon * growth]),
            self._count - len(tracks),
        )
        counts = self._stale, ignored, self.duties.encounters
        return Traffic(tracks[:, :TIME], buffers, horizon, self.is_near, *counts)

    def _reach(self, tracks: np.ndarray) -> np.ndarray:
        """[track] One that is being steered counts as larger, up to twice its reach."""
        reach = tracks[:, RADIUS] + self._radius
        escape = self._tuning.escape_time(reach)
        most = np.minimum(np.hypot(*tracks[:, VELOCITY].T) * escape / 2, reach)
        return reach + np.minimum(_STEERING * tracks[:, AGILITY] * escape**2, most)

    def _buffer(self, tracks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[track] (the metres of room that each is given now, how much more for each second)."""
        reach, speed = tracks[:, RADIUS] + self._radius, np.hypot(*tracks[:, VELOCITY].T)
        growth = _BUFFER_GROWTH * reach / self._tuning.escape_time(reach) + _BUFFER_SPEED * speed
        return _BUFFER * reach + growth * np.maximum(tracks[:, TIME], 0.0), growth

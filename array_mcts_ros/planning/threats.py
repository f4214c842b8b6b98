"""Which tracks matter most, and how much room each one needs.

Sizes are scaled by a track's reach, the distance between the two centres at contact, and by its
escape time, which is how long the vehicle takes to move that far aside.
"""

import numpy as np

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
from array_mcts_ros.planning.plan import NO_TRAFFIC, Traffic
from array_mcts_ros.planning.settings import DEPTH, Kind, Tuning
from array_mcts_ros.planning.world import THREATS
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.dynamics import Motion

MAX_TRACKS = 256  # that a plan checks; the search weighs the first THREATS of them

_REACTION = 0.4  # over the speed gain
_USUAL_REACH = 2.7  # radii
_LAYER = 0.36  # of the escape time from an obstacle of the usual reach

# These were tuned on DynaBARN, at start times that its benchmark does not use.
_BUFFER = 0.42  # reaches of room that are wanted at once...
_BUFFER_GROWTH = 0.1  # ...and more for each escape time...
_BUFFER_SPEED = 0.17  # ...and this share of the way that it is foretold to go
_NEAR_COST = 8.0  # of a layer with none of that room left
_LEAD = 0.52  # escape times: an obstacle that turns is a danger where the vehicle is after this
_ZONE, _ZONE_SPEED = 1.44, 0.8  # reaches round that place, and escape times at its speed
_EXPOSURE_COST = 0.8  # of a layer in the middle of that zone, for each reach in an escape time...
_BRISKEST = 3.0  # ...up to this many
_MOVING = 0.5  # reaches in an escape time: patience wears down only the room of slower ones

# Of its agility times the escape time squared. Without this, two planners can each dodge
# into the other's dodge until it is too late.
_STEERING = 0.22

_KEPT_SPEED = 0.7  # of its velocity: about the vehicle's mean over the horizon
_SOONER = 0.17  # of the speed limit: a gap that comes a second later counts as this much wider
_FREEDOM = 0.4  # of the way that it could go from that course
_AT_REST = 0.3  # of the room and the horizon, between a standing track and a standing vehicle
_ALERT_LAYERS = 2  # for which traffic still counts as near, so that the modes do not alternate
_TRUST = 0.8 ** np.arange(DEPTH)  # later plans can still avoid what is foretold far ahead
_CHECKED_GROWTH = 0.3  # of the search's: a stop need only be likely to clear
_FAR = 1e6  # m: where a threat is put that stands for none


class TrafficWatch:
    """Call `update` once a period, then `rank` for what the vehicle means to do."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle, self._radius, self.tracker = vehicle, vehicle.radius, Tracker()
        self._girth = vehicle.cover.girth if vehicle.cover else vehicle.radius
        self.reset()

    def reset(self) -> None:
        self.tracker.forget()
        self.tracks = NO_TRACKS  # when the command acts; after `rank`, most threatening first
        self._alert_periods = self._stale = self._count = 0

    def update(
        self, tuning: Tuning, motion: Motion, stamp: float, acts_at: float, timeout: float
    ) -> None:
        """`motion` is the vehicle's at `stamp`."""
        own = self._vehicle, motion, tuning.period
        fresh, self._stale = self.tracker.update(stamp, timeout, own)
        self._tuning, self._count = tuning, len(fresh)
        self.tracks = carried_on(fresh, acts_at) if len(fresh) else NO_TRACKS
        self._alert_periods = max(self._alert_periods - 1, 0) if len(fresh) else 0

    @property
    def is_near(self) -> bool:
        """Whether any track comes near enough to change a plan."""
        return self._alert_periods > 0

    @property
    def layer_periods(self) -> int:
        """Layers are longer among traffic, so that the search sees a whole encounter."""
        tuning = self._tuning
        seconds = _LAYER * float(_escape_time(tuning, np.array(_USUAL_REACH * self._radius)))
        return max(round(seconds / tuning.period), tuning.layer_periods)

    @property
    def horizon(self) -> float:
        return DEPTH * self.layer_periods * self._tuning.period

    def ignore(self, place: complex, radius: float) -> None:
        """The tracks whose centres are in that disc, for this period."""
        self.tracks = self.tracks[np.abs(self.tracks[:, PLACE] @ (1, 1j) - place) > radius]
        self._count = len(self.tracks)

    def alert(self) -> None:
        self._alert_periods = _ALERT_LAYERS * self.layer_periods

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
            share = np.clip(speed * _escape_time(tuning, reach) / reach / _MOVING, _AT_REST, 1)
            near = (gaps < share[:, None] * wanted) & (when <= share[:, None] * times[-1])
        order = np.argsort((gaps + _SOONER * tuning.max_speed * when).min(1))
        self.tracks = tracks[order[:MAX_TRACKS]]
        if near.any():
            self.alert()

    def write_threats(self, threats: np.ndarray, motion: Motion, patience: float) -> None:
        """Fills a [1] `Threats` from the first tracks. For a hull, gaps are from its spine."""
        tracks, tuning = self.tracks[:THREATS], self._tuning
        threats["trust"], threats["x"], threats["buffer"] = _TRUST, _FAR, 1.0
        threats["inverse_reach"] = threats["inverse_zone"] = 1.0
        if not len(tracks):
            return
        reach, speed = self._reach(tracks), np.hypot(*tracks[:, VELOCITY].T)
        escape, (room, growth) = _escape_time(tuning, reach), self._buffer(tracks)
        briskness = np.minimum(speed * escape / reach, _BRISKEST)
        contact = reach - (self._radius - self._girth)
        columns = {
            "x": tracks[:, 0] - motion[0],
            "y": tracks[:, 1] - motion[1],
            "vx": tracks[:, 2],
            "vy": tracks[:, 3],
            "inverse_reach": 1 / (contact + tuning.margin),
            "buffer": room / contact,
            "buffer_growth": growth / contact,
            "near_cost": tuning.caution * _NEAR_COST * np.clip(briskness / _MOVING, patience, 1.0),
            "lead": _LEAD * escape,
            "inverse_zone": (_ZONE * reach + _ZONE_SPEED * speed * escape) ** -2,
            "exposure_cost": tuning.caution * _EXPOSURE_COST * briskness,
        }
        for name, column in columns.items():
            threats[name][0, : len(tracks)] = column

    def keep_outs(self, motion: Motion) -> np.ndarray:
        """[track, (x, y, vx, vy, radius, its growth, escape time)] the discs that a stop must miss.

        They are measured from the vehicle.
        """
        tracks, tuning = self.tracks, self._tuning
        reach, growth = self._reach(tracks), _CHECKED_GROWTH * self._buffer(tracks)[1]
        size = reach - self._radius + tuning.margin + growth * np.maximum(tracks[:, TIME], 0.0)
        place = tracks[:, PLACE] - motion[:2]
        columns = place, tracks[:, VELOCITY], size, growth, _escape_time(tuning, reach)
        return np.column_stack(columns).astype(np.float32)

    def report(self, dodging: bool) -> Traffic:
        if not self._count:
            return NO_TRAFFIC._replace(stale=self._stale)
        tracks, horizon = self.tracks[:MAX_TRACKS], self.horizon
        room, growth = self._buffer(tracks)
        room += self._reach(tracks) - tracks[:, RADIUS] - self._radius
        buffers, ignored = (
            np.column_stack([room, room + horizon * growth]),
            self._count - len(tracks),
        )
        return Traffic(tracks[:, :TIME], buffers, horizon, dodging, self._stale, ignored)

    def _reach(self, tracks: np.ndarray) -> np.ndarray:
        """[track] One that is being steered counts as larger, up to twice its reach."""
        reach = tracks[:, RADIUS] + self._radius
        escape = _escape_time(self._tuning, reach)
        most = np.minimum(np.hypot(*tracks[:, VELOCITY].T) * escape / 2, reach)
        return reach + np.minimum(_STEERING * tracks[:, AGILITY] * escape**2, most)

    def _buffer(self, tracks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[track] (the metres of room that each is given now, how much more for each second)."""
        reach, speed = tracks[:, RADIUS] + self._radius, np.hypot(*tracks[:, VELOCITY].T)
        growth = _BUFFER_GROWTH * reach / _escape_time(self._tuning, reach) + _BUFFER_SPEED * speed
        return _BUFFER * reach + growth * np.maximum(tracks[:, TIME], 0.0), growth


def _escape_time(tuning: Tuning, reach: np.ndarray) -> np.ndarray:
    aside = np.maximum(np.sqrt(2 * reach / tuning.accel), reach / tuning.max_speed)
    turning = 0.0 if tuning.kind is Kind.SLIDING else 1 / tuning.max_turn_rate
    return _REACTION / tuning.speed_gain + turning + aside

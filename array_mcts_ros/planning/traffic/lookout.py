"""Keeps the tracks, and says in each period which of them matter."""

import numpy as np

from array_mcts_ros.planning.plan import NO_TRAFFIC, Traffic
from array_mcts_ros.planning.traffic import threats
from array_mcts_ros.planning.traffic.tracker import NO_TRACKS, RADIUS, TIME, Tracker, carried_on
from array_mcts_ros.planning.tuning import DEPTH, Tuning
from array_mcts_ros.vehicle.dynamics import Motion

_ALERT_LAYERS = 2  # for which traffic still counts as near, so that the searches do not alternate


class Lookout:
    """Call `look` once a period, then `is_near` for what the vehicle means to do."""

    def __init__(self, radius: float) -> None:
        self._radius, self.tracker = radius, Tracker()
        self.forget()

    def forget(self) -> None:
        self.tracker.forget()
        self.tracks = NO_TRACKS  # when the command acts; after `is_near`, most threatening first
        self._alert_periods = self._stale = self._count = 0

    def look(self, stamp: float, acts_at: float, timeout: float) -> None:
        fresh, self._stale = self.tracker.update(stamp, timeout)
        self._count = len(fresh)
        self.tracks = carried_on(fresh, acts_at) if len(fresh) else NO_TRACKS
        self._alert_periods = max(self._alert_periods - 1, 0) if len(fresh) else 0

    def is_near(self, tuning: Tuning, motion: Motion, travelling: bool) -> bool:
        if len(self.tracks):
            self.tracks, near = threats.rank(tuning, self._radius, self.tracks, motion, travelling)
            if near:
                self._alert_periods = _ALERT_LAYERS * threats.layer_periods(tuning, self._radius)
        return self._alert_periods > 0

    def report(self, tuning: Tuning, dodging: bool) -> Traffic:
        if not self._count:
            return NO_TRAFFIC._replace(stale=self._stale)
        tracks = self.tracks[: threats.MAX_TRACKS]
        horizon = DEPTH * threats.layer_periods(tuning, self._radius) * tuning.period
        room, growth = threats.doubt(tuning, self._radius, tracks)
        room += threats.reach_of(tuning, self._radius, tracks) - tracks[:, RADIUS] - self._radius
        doubts = np.column_stack([room, room + horizon * growth])
        ignored = self._count - len(tracks)
        return Traffic(tracks[:, :TIME], doubts, horizon, dodging, self._stale, ignored)

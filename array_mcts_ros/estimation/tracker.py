"""Turns lists of obstacles into tracks: checked, smoothed, and carried on to a given time."""

import math
from collections.abc import Iterable
from numbers import Real

import numpy as np
from scipy.spatial import KDTree

from array_mcts_ros.errors import InputError
from array_mcts_ros.estimation.obstacle import Obstacle
from array_mcts_ros.estimation.own_hull import distances_from
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.dynamics import Motion

# A track is a row of these. TIME is its stamp, or its age once it has been carried on.
X, Y, VX, VY, RADIUS, TIME = range(6)
PLACE, VELOCITY = slice(X, Y + 1), slice(VX, VY + 1)
# `Tracker` adds these. Agility is the most that a track has lately been seen to accelerate.
ACCELERATION, AGILITY = slice(TIME + 1, TIME + 3), TIME + 3
MISSED = AGILITY + 1  # when it was first missing from a list; NaN if it is not
RIDDEN = MISSED + 1  # radii for which it has ridden on the hull; from 1 it is no obstacle
COLUMNS = RIDDEN + 1
NO_TRACKS = np.zeros((0, 6))

_LARGEST = np.array([1e9, 1e9, 1e3, 1e3, 1e4])  # m and m/s: more than this is not real
_SMOOTHING = 0.4  # of a change in velocity that is believed, if noise could explain it
_TURN = 2.2  # times the usual change: more than this is no noise, and is believed at once
_NOISE_MEMORY = 0.1  # the weight of each new list in the usual change
_STEERING_MEMORY = 1.0  # s over which a track's acceleration is averaged
_AGILITY_MEMORY = 5.0  # s: it must outlast the moment in which a swerve changes sides
_DROPOUT = 1.5  # s for which a track that is missing from the lists is still allowed for
_SLIP = 0.5  # of a speed: a track that rides on the hull has the vehicle's velocity to within this
_SHARP = 0.3  # of its speed: a larger change at one go is a turn that is over, not steering


def sound_rows(obstacles: Iterable[Obstacle], stamp: float | None) -> tuple[np.ndarray, int]:
    """([track, 6] the obstacles that could be real, the count of the rest). No stamp is NaN."""
    listed = math.nan if stamp is None else stamp
    try:
        given = [(o.x, o.y, o.vx, o.vy, o.radius, _stamp_of(o, listed)) for o in obstacles]
    except (AttributeError, TypeError):
        raise InputError("obstacles must be a list of Obstacle") from None
    try:
        rows = np.array(given, float).reshape(-1, 6)
    except (TypeError, ValueError):
        rows = np.array([[n if isinstance(n, Real) else math.inf for n in row] for row in given])
    sound = (np.abs(rows[:, :TIME]) < _LARGEST).all(1) & (rows[:, RADIUS] >= 0)
    sound &= ~np.isinf(rows[:, TIME])
    return rows[sound], int((~sound).sum())


def _stamp_of(obstacle: Obstacle, listed: float) -> float:
    if obstacle.stamp is None:
        return listed
    return obstacle.stamp if obstacle.stamp == obstacle.stamp else math.inf


def carried_on(tracks: np.ndarray, time: float) -> np.ndarray:
    """`tracks` at `time`, with their ages in place of their stamps."""
    later = tracks.copy()
    later[:, TIME] = time - tracks[:, TIME]
    later[:, PLACE] += later[:, TIME, None] * tracks[:, VELOCITY]
    return later


class Tracker:
    """An obstacle is the same as one of the last list if it is where that one was foretold."""

    def __init__(self) -> None:
        self._tracks = np.zeros((0, COLUMNS))
        self._offered: np.ndarray | None = None
        self._usual_change = 0.0  # m/s, of a velocity from one list to the next

    def offer(self, rows: np.ndarray | None) -> None:
        """None takes back a list that has not been planned with."""
        self._offered = rows

    def forget(self) -> None:
        """A list that has not been planned with yet is kept: it came after whatever jumped."""
        self._tracks = np.zeros((0, COLUMNS))

    def latest(self, now: float, timeout: float) -> np.ndarray:
        """[track, COLUMNS] the fresh ones as they were given, carried on to about `now`.

        `now` is a guess until the next plan, so a new list's own stamps may overrule it.
        """
        tracks = self._tracks if self._offered is None else _stamped(self._offered, now)
        if self._offered is not None and (np.abs(now - tracks[:, TIME]) > timeout).all():
            now = tracks[:, TIME].max(initial=now - 2 * timeout)
        return carried_on(tracks[np.abs(now - tracks[:, TIME]) <= timeout], now)

    def update(
        self, now: float, timeout: float, own: tuple[Vehicle, Motion, float] | None = None
    ) -> tuple[np.ndarray, int]:
        """([track, COLUMNS] the fresh ones, how many are stamped over `timeout` from `now`).

        `own` is the vehicle, its motion, and the seconds since the last call.
        """
        if self._offered is not None:
            rows, self._offered = _stamped(self._offered, now), None
            if len(rows) and len(self._tracks):
                self._smooth(rows, now)
            self._tracks = np.vstack([rows, self._missing_from(rows, now, timeout)])
        if not len(self._tracks):
            return NO_TRACKS, 0
        self._tracks = self._tracks[~(np.abs(now - self._tracks[:, MISSED]) > _DROPOUT)]
        if own:
            self._find_riders(now, *own)
        fresh = np.abs(now - self._tracks[:, TIME]) <= timeout
        return self._tracks[fresh & (self._tracks[:, RIDDEN] < 1)], int((~fresh).sum())

    def _missing_from(self, rows: np.ndarray, now: float, timeout: float) -> np.ndarray:
        """The last tracks that are nowhere near where they should be in a new list."""
        old = self._tracks
        old = old[(np.abs(now - old[:, TIME]) <= timeout) & (old[:, RIDDEN] < 1)]
        if len(rows) and len(old):
            foretold = carried_on(old, now)
            distances = KDTree(carried_on(rows, now)[:, PLACE]).query(foretold[:, PLACE])[0]
            strayed = _SLIP * np.hypot(*old[:, VELOCITY].T) * np.abs(foretold[:, TIME])
            old = old[distances > old[:, RADIUS] + strayed]
        old[np.isnan(old[:, MISSED]), MISSED] = now
        return old

    def _find_riders(self, now: float, vehicle: Vehicle, motion: Motion, period: float) -> None:
        """One whose centre is in the hull rides on it, for as long as the two overlap.

        So does one that overlaps it and keeps pace, as a fender or a tow does.
        """
        tracks, speed = carried_on(self._tracks, now), math.hypot(*motion[3:5])
        gaps = np.hypot(*(tracks[:, PLACE] - motion[:2]).T) - vehicle.radius
        if vehicle.footprint and (near := gaps < tracks[:, RADIUS]).any():
            gaps[near] = distances_from(vehicle, motion, tracks[near, PLACE])
        keeps_pace = np.hypot(*(tracks[:, VELOCITY] - motion[3:5]).T) < _SLIP * speed
        gained = (gaps < 0) + keeps_pace * speed * period / vehicle.radius
        self._tracks[:, RIDDEN] = (tracks[:, RIDDEN] + gained) * (gaps < tracks[:, RADIUS])

    def _smooth(self, rows: np.ndarray, now: float) -> None:
        old = self._tracks
        places = KDTree(carried_on(old, now)[:, PLACE])
        distances, nearest = places.query(carried_on(rows, now)[:, PLACE])
        before, same = old[nearest], distances < rows[:, RADIUS]
        change = rows[:, VELOCITY] - before[:, VELOCITY]
        size = np.hypot(*change.T)
        seen_again = same & (rows[:, TIME] > before[:, TIME])
        if seen_again.any():
            usual = float(np.sort(size[seen_again])[seen_again.sum() // 2])
            self._usual_change += _NOISE_MEMORY * (usual - self._usual_change)
        noise = same & (size < _TURN * self._usual_change)
        doubted = np.where(seen_again, 1 - _SMOOTHING, 1.0) * noise
        rows[:, VELOCITY] -= doubted[:, None] * change
        steered = seen_again & (noise | (size < _SHARP * np.hypot(*before[:, VELOCITY].T)))
        gained = steered[:, None] * (rows[:, VELOCITY] - before[:, VELOCITY]) / _STEERING_MEMORY
        elapsed = np.abs(rows[:, TIME] - before[:, TIME])
        kept = same * np.exp(-elapsed / _STEERING_MEMORY)
        rows[:, ACCELERATION] = kept[:, None] * before[:, ACCELERATION] + gained
        remembered = same * np.exp(-elapsed / _AGILITY_MEMORY) * before[:, AGILITY]
        rows[:, RIDDEN] = same * before[:, RIDDEN]
        rows[:, AGILITY] = np.maximum(remembered, np.hypot(*rows[:, ACCELERATION].T))


def _stamped(rows: np.ndarray, now: float) -> np.ndarray:
    rows = np.hstack([rows, np.zeros((len(rows), COLUMNS - rows.shape[1]))])
    rows[np.isnan(rows[:, TIME]), TIME] = now
    rows[:, MISSED] = math.nan
    return rows

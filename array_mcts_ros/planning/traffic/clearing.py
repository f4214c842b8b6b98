"""The check behind a command among traffic: its stop must clear the tracks as well as the map."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from array_mcts_ros.jit import compiled
from array_mcts_ros.planning.arithmetic import length
from array_mcts_ros.planning.shield import Choice, Shield
from array_mcts_ros.planning.traffic.threats import doubt, escape_time, layer_periods, reach_of
from array_mcts_ros.planning.traffic.tracker import TIME, VX, VY, X, Y
from array_mcts_ros.planning.tuning import Tuning
from array_mcts_ros.planning.world_model import World
from array_mcts_ros.vehicle.cover import Cover
from array_mcts_ros.vehicle.dynamics import Motion

_DOUBT_SHARE = 0.3  # of the growth in the search's doubt: a stop need only be likely to clear
_PLANS_TRIED = 3  # worse ones are more of a risk than the want of a stop is


class TrafficCheck:
    """For one plan. `tracks` are as they will be when its command acts."""

    def __init__(
        self, tuning: Tuning, radius: float, tracks: np.ndarray, cover: Cover | None = None
    ) -> None:
        self._radius, self._cover = radius, cover
        self._period, self._layer = tuning.period, layer_periods(tuning, radius)
        reach = reach_of(tuning, radius, tracks)
        growth = _DOUBT_SHARE * doubt(tuning, radius, tracks)[1]
        needed = reach + tuning.margin + growth * np.maximum(tracks[:, TIME], 0.0)
        self._tracks, self._rooms = tracks, (needed, growth, escape_time(tuning, reach))

    def gap(self, stop: Choice) -> float:
        """Zero, or less by the room that it lacks before it has had time to get away again."""
        gap = compiled(_least_gap)(self._tracks, self._rooms, stop.poses, self._period)
        if gap >= 0 or self._cover is None:
            return gap
        return max(gap, min(self._disc_gaps(self._cover.discs, stop.poses)))

    def _disc_gaps(self, discs: np.ndarray, poses: np.ndarray) -> Iterator[float]:
        needed, *others = self._rooms
        centres = poses[:, :2] @ (1, 1j) + np.outer(
            discs[:, :2] @ (1, 1j), np.exp(1j * poses[:, 2])
        )
        for path, size in zip(centres, discs[:, 2], strict=True):
            rooms, places = (needed + size - self._radius, *others), path.view(float).reshape(-1, 2)
            yield compiled(_least_gap)(self._tracks, rooms, places, self._period)

    def choose(
        self, shield: Shield, world: World, motion: Motion, plans: Iterable[np.ndarray]
    ) -> Choice:
        """The first of `plans` [period, 3] with a stop that is clear of both.

        If none of the best has, stopping is no safer than going on. It then takes the best plan
        that can stop clear of the map, with the stop that the traffic passes furthest from.
        """
        fallback, widest, tried = None, -math.inf, []
        for index, plan in enumerate(plans):
            tried.append(plan)
            for stop in shield.clear_stops(world, motion, plan, self._layer):
                if (gap := self.gap(stop)) >= 0:
                    return shield.adopt(world, stop._replace(candidate=index))
                if fallback is None or (fallback.candidate == index and gap > widest):
                    fallback, widest = stop._replace(candidate=index), gap
            if fallback and len(tried) >= _PLANS_TRIED:
                break
        if fallback:
            return shield.adopt(world, fallback)
        return shield.choose(world, motion, tried[0][:1], True, tried[0][1:])


def _least_gap(
    tracks: np.ndarray, rooms: tuple[np.ndarray, ...], poses: np.ndarray, period: float
) -> float:
    needed, growth, linger = rooms
    least, last, span = 0.0, len(poses) - 1, 0.0
    for row in range(len(poses)):
        span = max(span, length(poses[row, 0] - poses[0, 0], poses[row, 1] - poses[0, 1]))
    for number in range(len(tracks)):
        track = tracks[number]
        closing = (length(track[VX], track[VY]) + growth[number]) * (last * period + linger[number])
        if length(track[X] - poses[0, 0], track[Y] - poses[0, 1]) > span + closing + needed[number]:
            continue
        for row in range(len(poses)):
            time, seconds = row * period, period if row < last else linger[number]
            x = poses[row, 0] - track[X] - time * track[VX]
            y = poses[row, 1] - track[Y] - time * track[VY]
            run = poses[min(row + 1, last), 0] - poses[row, 0] - seconds * track[VX]
            rise = poses[min(row + 1, last), 1] - poses[row, 1] - seconds * track[VY]
            share = min(max(-(x * run + y * rise) / (run * run + rise * rise + 1e-30), 0.0), 1.0)
            x, y = x + share * run, y + share * rise
            room = needed[number] + growth[number] * (time + share * seconds)
            least = min(least, length(x, y) - room)
    return least

"""Discs that move through a simulated world, heedless of the vehicle and the walls."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, PositiveFloat

from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.errors import InputError
from array_mcts_ros.files.validation import Whole
from array_mcts_ros.maps import GridMap

MAX_MOVERS = 1000

_STRIDE = 0.2  # s between a walker's key frames
_WANDER = 0.6  # rad in a second: the standard deviation of a walker's change of heading
_HEAD_START = 2.0  # s of walking: none starts nearer to the vehicle than this
_PLACINGS = 1000  # tries to find such a place


@dataclass(frozen=True, eq=False)
class Mover:
    """It goes straight from one key frame (t, x, y) to the next, then retraces them, for ever."""

    frames: ArrayLike
    radius: float = 0.5

    def __post_init__(self) -> None:
        frames = np.array(self.frames, float).reshape(-1, 3)
        if not len(frames):
            raise InputError("a mover needs key frames")
        if (np.diff(frames[:, 0]) < 0).any():
            raise InputError("a mover's key frames must be in order of time")
        object.__setattr__(self, "frames", frames)


class Crowd:
    """Where each of `movers` is. Their own clock reads `start_time` when the plant's reads zero."""

    def __init__(self, movers: Sequence[Mover] = (), start_time: float = 0.0) -> None:
        frames = [np.asarray(mover.frames) for mover in movers]
        self.radii = np.array([mover.radius for mover in movers], float)
        self._frames = np.concatenate([np.zeros((0, 3)), *frames])
        self._ends = np.cumsum([0, *map(len, frames)])
        self._start_time = start_time

    def __len__(self) -> int:
        return len(self.radii)

    def places(self, time: float) -> np.ndarray:
        """[mover, 2]"""
        places = np.empty((len(self), 2))
        if len(self):
            compiled(_place_all)(self._frames, self._ends, float(time + self._start_time), places)
        return places

    def velocities(self, time: float, period: float) -> np.ndarray:
        """[mover, 2] over the `period` up to `time`; at the very start, over the first one."""
        time = max(time, period - self._start_time)
        return (self.places(time) - self.places(time - period)) / period

    def gaps(self, times: tuple[float, float], start: ArrayLike, end: ArrayLike) -> np.ndarray:
        """[mover] the least distance from its rim to a point that goes from `start` to `end`."""
        first = self.places(times[0]) - start
        way = self.places(times[1]) - end - first
        share = np.clip(-(first * way).sum(1) / ((way * way).sum(1) + 1e-30), 0, 1)
        return np.hypot(*(first + share[:, None] * way).T) - self.radii


def _place_all(frames: np.ndarray, ends: np.ndarray, time: float, places: np.ndarray) -> None:
    for mover in range(len(places)):
        low, high = ends[mover], ends[mover + 1] - 1
        span = frames[high, 0] - frames[low, 0]
        since = max(time - frames[low, 0], 0.0) % (2 * span) if span > 0 else 0.0
        at = frames[low, 0] + min(since, 2 * span - since)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if frames[middle, 0] <= at else (low, middle)
        share = (at - frames[low, 0]) / max(frames[high, 0] - frames[low, 0], 1e-12)
        for axis in range(2):
            first = frames[low, 1 + axis]
            places[mover, axis] = first + share * (frames[high, 1 + axis] - first)


@dataclass(frozen=True)
class Walkers:
    """Movers whose headings wander at random, and who turn back at the map's edge."""

    count: Annotated[Whole, Field(ge=0, le=MAX_MOVERS)] = 0
    speed: PositiveFloat = 1.3  # m/s
    radius: PositiveFloat = 0.3  # m

    def movers(
        self, grid: GridMap, avoided: Sequence[float], seconds: float, seed: int
    ) -> list[Mover]:
        """None starts near the disc `avoided`, which is (x, y, radius)."""
        random = np.random.default_rng([seed, 2])  # so that they change no other draw
        size = np.array(grid.cells.shape[::-1]) * grid.resolution
        times = np.arange(math.ceil(seconds / _STRIDE) + 1) * _STRIDE
        room = avoided[2] + self.radius + _HEAD_START * self.speed
        movers = []
        for _ in range(self.count):
            starts = random.random((_PLACINGS, 2)) * size
            start = starts[np.argmax(np.hypot(*(starts - grid.to_grid(*avoided[:2])).T) > room)]
            turns = random.normal(0, _WANDER * math.sqrt(_STRIDE), len(times))
            headings = random.uniform(0, math.tau) + turns.cumsum()
            steps = self.speed * _STRIDE * np.column_stack([np.cos(headings), np.sin(headings)])
            folded = size - np.abs((start + steps.cumsum(0) - steps[0]) % (2 * size) - size)
            movers.append(Mover(np.column_stack([times, *grid.to_map(*folded.T)]), self.radius))
        return movers

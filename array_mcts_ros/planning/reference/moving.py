"""What a reference that moves must give: a path, a trajectory or a target."""

import contextlib
import math
from collections.abc import Sized
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from array_mcts_ros import checks
from array_mcts_ros.errors import InputError
from array_mcts_ros.planning.situation import Situation
from array_mcts_ros.vehicle.dynamics import Motion

# m from the vehicle, or between two points. UTM's eastings begin at 166 km.
FARTHEST = 100_000.0
_LARGEST = 1e9  # m or rad


class Line(NamedTuple):
    """Poses. Places are complex numbers, here and in all that follows a reference."""

    places: np.ndarray
    yaws: np.ndarray


class Outlook(NamedTuple):
    """A reference in one period, in its own frame."""

    line: Line  # at each of the times that were asked for
    wanted: tuple[complex, float]  # the pose that the vehicle's error is measured from
    progress: float = 0.0  # as in `Following`
    left: float = 0.0  # metres to its end
    top_speed: float = (
        0.0  # of a path, which also waits for the vehicle; 0 if it keeps its own time
    )
    ended: bool = False  # it has come to rest for good
    too_fast: bool = False
    # A path's line is at even steps of progress, not of time. These are as in `Guide`.
    span: tuple[float, float, float, float] = 1.0, 0.0, 0.0, 0.0  # spacing, start, end and fastest
    slack: np.ndarray | float = 0.0


class Moving(Protocol):
    def look(self, now: Situation, motion: Motion, times: np.ndarray) -> Outlook:
        """Once a period. `motion` is the vehicle's, and `times` count from when that holds."""

    def ahead(self, metres: np.ndarray) -> Line:
        """So far on from where it is, or at its end."""

    def due(self, metres: float) -> float | None:
        """The seconds until it is so far on. None for a path, which goes on from there instead."""


class Polyline:
    """Straight lines between places, of which some may be repeated."""

    def __init__(self, places: np.ndarray) -> None:
        self.places = places
        steps = np.abs(np.diff(places))
        if len(steps) and steps[worst := steps.argmax()] > FARTHEST:
            raise InputError(why_too_far(f"point {worst + 1}", steps[worst], "the one before"))
        self.runs = np.append(0.0, steps.cumsum())  # m to each
        self.length = float(self.runs[-1])

    def at(self, metres: Any) -> np.ndarray:
        """Past an end, it is mirrored in that end, so that smoothing leaves the end in place."""
        inside = np.clip(metres, 0.0, self.length)
        mirrored = np.clip(2 * inside - metres, 0.0, self.length)
        return 2 * self.sample(inside, self.places) - self.sample(mirrored, self.places)

    def sample(self, metres: Any, values: np.ndarray) -> np.ndarray:
        """`values` [place] between the places. It reads only those that it needs."""
        first, last = self.runs.searchsorted((np.min(metres), np.max(metres)))
        near = slice(max(first - 1, 0), last + 2)
        return np.interp(metres, self.runs[near], values[near])

    def thinned(self, most: int) -> np.ndarray:
        """The places, or that many of them at even spaces."""
        if len(self.places) <= most:
            return self.places
        return self.places[self.runs.searchsorted(np.linspace(0.0, self.length, most))]


def why_too_far(name: str, metres: float, other: str = "the vehicle") -> str:
    """Empty if it is not."""
    if metres <= FARTHEST:
        return ""
    return (
        f"{name} is {metres / 1000:,.0f} km from {other}, past the limit of {FARTHEST / 1000:g} km:"
        " they seem to be in different frames, such as UTM and a local one"
    )


def as_rows(name: str, given: ArrayLike, columns: str, most: float = math.inf) -> np.ndarray:
    """[row, column] of finite numbers. `columns` names them, such as "(x, y)"."""
    if isinstance(given, Sized) and getattr(given, "shape", None) != ():
        checks.at_most(name, len(given), most)
    rows, width = None, columns.count(",") + 1
    with contextlib.suppress(TypeError, ValueError):
        rows = np.array(given, float)
    if rows is not None and rows.ndim and not len(rows):
        raise InputError(f"{name} is empty")
    if rows is None or rows.shape[1:] != ((width,) if width > 1 else ()) or not rows.ndim:
        raise InputError(f"{name} must be a list of {columns}")
    if not (sound := np.abs(rows) < (_LARGEST if width > 1 else np.inf)).all():
        row = int(np.argwhere(~sound)[0, 0])
        raise InputError(f"{name}[{row}] is NaN, infinite or absurdly large: {rows[row].tolist()}")
    return rows

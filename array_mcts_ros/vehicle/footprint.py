"""A hull's outline: a simple polygon in the body frame, in metres."""

import json
import math
import re
import reprlib
from typing import Any

import numpy as np

from array_mcts_ros import checks
from array_mcts_ros.errors import InputError

Footprint = tuple[tuple[float, float], ...]

MAX_CORNERS = 64
_THINNEST = 1e-6  # of the square of its span: less area than this is rounding
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def as_footprint(given: Any) -> Footprint:
    """From pairs of numbers, or from Nav2's text for them. No corners means no footprint."""
    rows = _parsed(given) if isinstance(given, str) else () if given is None else given
    if not hasattr(rows, "__len__"):
        raise InputError(f"footprint must be a list of corners (x, y), not {reprlib.repr(given)}")
    if not len(rows):
        return ()
    pairs = [checks.numbers(f"footprint[{index}]", row, 2) for index, row in enumerate(rows)]
    following = pairs[1:] + pairs[:1]
    corners = tuple((x, y) for (x, y), then in zip(pairs, following, strict=True) if (x, y) != then)
    if not 3 <= len(corners) <= MAX_CORNERS:
        raise InputError(f"footprint must have 3 to {MAX_CORNERS} corners, not {len(corners)}")
    _check_simple(np.array(corners))
    return corners


def reach_of(footprint: Footprint) -> float:
    """The radius of the least disc about the origin that holds it."""
    return max(math.hypot(*corner) for corner in footprint)


def signed_area(corners: np.ndarray) -> float:
    """Positive if `corners` [corner, 2] go round anticlockwise."""
    return float(_cross(corners, np.roll(corners, -1, axis=0)).sum() / 2)


def placed(footprint: Footprint, pose: Any) -> np.ndarray:
    """[corner, 2] in the map frame, for the body at `pose`."""
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    return np.array(footprint) @ [[cos, sin], [-sin, cos]] + (pose[0], pose[1])


def distances_to(footprint: Footprint | np.ndarray, points: np.ndarray) -> np.ndarray:
    """[point] from each of `points` [point, 2] to the outline; negative inside it."""
    starts = np.array(footprint)
    sides, offsets = np.roll(starts, -1, axis=0) - starts, points[:, None] - starts
    shares = np.clip((offsets * sides).sum(-1) / (sides * sides).sum(-1), 0, 1)
    distances = np.linalg.norm(offsets - shares[..., None] * sides, axis=-1).min(1)
    straddles = (offsets[..., 1] < 0) != (np.roll(offsets[..., 1], -1, axis=1) < 0)
    crossings = (straddles & (_cross(sides, offsets) * sides[:, 1] > 0)).sum(1)
    return np.where(crossings % 2, -distances, distances)


def _parsed(text: str) -> Any:
    """Nav2 also takes numbers that JSON does not, such as .5 and +1."""
    plain = text.replace("\N{MINUS SIGN}", "-").strip() or "[]"
    try:
        return json.loads(_NUMBER.sub(lambda match: repr(float(match[0])), plain))
    except (ValueError, RecursionError):
        raise InputError(
            f'footprint must read like "[[0.5, 0.2], [-0.5, 0.2], [0, -0.2]]",'
            f" not {reprlib.repr(text)}"
        ) from None


def _check_simple(corners: np.ndarray) -> None:
    offsets = corners - corners[0]
    span = float(np.ptp(corners, axis=0).max())
    if np.abs(_cross(offsets[:, None], offsets)).max() <= _THINNEST * span**2:
        raise InputError("footprint has no area: its corners lie on one line")
    count = len(corners)
    for first in range(count):
        for second in range(first + 2, count - (first == 0)):
            if _meet(*corners[[first, first + 1, second, (second + 1) % count]]):
                raise InputError(
                    f"footprint crosses itself: the side from corner {first} meets the side from"
                    f" corner {second}; list the corners in order round the hull"
                )


def _meet(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> bool:
    """Whether the segments ab and cd share a point."""
    if (np.minimum(a, b) > np.maximum(c, d)).any() or (np.minimum(c, d) > np.maximum(a, b)).any():
        return False
    astride_ab = _cross(b - a, c - a) * _cross(b - a, d - a) <= 0
    return bool(astride_ab and _cross(d - c, a - c) * _cross(d - c, b - c) <= 0)


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]

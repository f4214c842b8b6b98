"""A hull's outline: a simple polygon in the body frame, in metres."""

import ast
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
    import shapely  # a disc does without it

    hull = shapely.Polygon(corners)
    if hull.convex_hull.area <= _THINNEST * np.ptp(corners, axis=0).max() ** 2:
        raise InputError("footprint has no area: its corners lie on one line")
    if not hull.is_valid:
        place = re.findall(r"\[(.*)\]", shapely.is_valid_reason(hull))[0].replace(" ", ", ")
        raise InputError(f"footprint crosses itself at ({place}); list the corners in order")
    return corners


def reach_of(footprint: Footprint) -> float:
    """The radius of the least disc about the origin that holds it."""
    return max(math.hypot(*corner) for corner in footprint)


def placed(footprint: Footprint, pose: Any) -> np.ndarray:
    """[corner, 2] in the map frame, for the body at `pose`."""
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    return np.array(footprint) @ [[cos, sin], [-sin, cos]] + (pose[0], pose[1])


def distances_to(footprint: Footprint | np.ndarray, points: np.ndarray) -> np.ndarray:
    """[point] from each of `points` [point, 2] to the outline; negative inside it."""
    import shapely

    hull = shapely.Polygon(footprint)
    distances = shapely.distance(hull.exterior, shapely.points(points))
    return np.where(shapely.contains_xy(hull, points), -distances, distances)


def _parsed(text: str) -> Any:
    try:
        return ast.literal_eval(" ".join(text.replace("\N{MINUS SIGN}", "-").split()) or "[]")
    except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        raise InputError(
            f'footprint must read like "[[0.5, 0.2], [-0.5, 0.2], [0, -0.2]]",'
            f" not {reprlib.repr(text)}"
        ) from None

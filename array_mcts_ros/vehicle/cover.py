"""Simple shapes that hold a footprint: a few discs for the map, and one capsule for traffic."""

import functools
from typing import NamedTuple

import numpy as np

from array_mcts_ros.vehicle.footprint import Footprint, distances_to, reach_of

DISCS = 12  # each costs the search one more reading of the clearance field
_OUTLINE_POINTS, _INNER_POINTS = 360, 24  # round the outline, and along each axis inside it
_HALVINGS = 10  # of the range in which the least overhang lies
_LEAST_OVERHANG = 0.01  # of the reach: smaller discs would be lost between the field's nodes
_SPINE_DIRECTIONS = 36


class Cover(NamedTuple):
    discs: np.ndarray  # [DISCS, (x, y, radius)] in the body frame; some may be repeated
    overhang: float  # the most by which a disc reaches past the outline
    half_width: float  # the radius of the largest disc inside the outline
    spine: np.ndarray  # [2, (x, y)] the capsule's middle, and from there to one end
    girth: float  # the capsule's radius


@functools.lru_cache(maxsize=16)
def cover_of(footprint: Footprint) -> Cover:
    """The discs lie on the medial axis, with as little overhang as a greedy choice allows."""
    starts, ends, normals = _pieces(footprint)
    centres = _medial_axis(starts, ends, normals)
    depths = -distances_to(footprint, centres)
    inner = _inner_points(footprint)
    # [centre, target] A piece counts as covered only if both its ends are in the one disc.
    spans = np.maximum(_apart(centres, starts), _apart(centres, ends))
    needs = np.hstack([spans, _apart(centres, inner)]) - depths[:, None]
    low, high = _LEAST_OVERHANG * reach_of(footprint), float(needs.max(1).min())
    high, chosen = max(high, low), [int(needs.max(1).argmin())]
    for _ in range(_HALVINGS):
        middle = (low * high) ** 0.5
        if fewer := _greedy_cover(needs <= middle):
            high, chosen = middle, fewer
        else:
            low = middle
    discs = np.column_stack([centres, depths + high])[np.resize(chosen, DISCS)]
    return Cover(discs, high, float(depths.max()), *_capsule(np.array(footprint)))


def round_cover(radius: float) -> Cover:
    return Cover(np.tile((0.0, 0.0, radius), (DISCS, 1)), 0.0, radius, np.zeros((2, 2)), radius)


def _pieces(footprint: Footprint) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """[piece, 2] the starts, ends and inward normals of short pieces of the outline."""
    import shapely  # a disc does without it

    ring = shapely.LinearRing(footprint)
    ring = ring if ring.is_ccw else shapely.LinearRing(footprint[::-1])
    ring = shapely.segmentize(ring, ring.length / _OUTLINE_POINTS)
    steps = np.diff(points := np.array(ring.coords), axis=0)
    return points[:-1], points[1:], steps[:, ::-1] * (-1, 1) / np.hypot(*steps.T)[:, None]


def _medial_axis(starts: np.ndarray, ends: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """[piece, 2] the centre of the largest inner disc that touches the middle of each piece."""
    middles = (starts + ends) / 2
    others = starts - middles[:, None]
    inward = (others * normals[:, None]).sum(-1)
    squares = (others * others).sum(-1)
    radii = np.divide(squares, 2 * inward, out=np.full_like(inward, np.inf), where=inward > 0)
    return middles + radii.min(1)[:, None] * normals


def _inner_points(footprint: Footprint) -> np.ndarray:
    x, y = np.linspace(np.min(footprint, 0), np.max(footprint, 0), _INNER_POINTS).T
    points = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    return points[distances_to(footprint, points) < 0]


def _apart(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.hypot(first[:, :1] - second[:, 0], first[:, 1:] - second[:, 1])


def _greedy_cover(covers: np.ndarray) -> list[int]:
    """Rows of `covers` [centre, target] that leave no target out; none if DISCS are too few."""
    choices, left = covers.sum(0), np.ones(covers.shape[1], bool)
    chosen: list[int] = []
    while choices.all() and len(chosen) < DISCS:
        able = np.flatnonzero(covers[:, np.where(left, choices, len(covers) + 1).argmin()])
        chosen.append(int(able[(covers[able] @ (left / choices)).argmax()]))
        left &= ~covers[chosen[-1]]
        if not left.any():
            return chosen
    return []


def _capsule(corners: np.ndarray) -> tuple[np.ndarray, float]:
    """The thinnest one that holds every corner, and no longer than that needs."""
    turns = np.exp(1j * np.pi * np.arange(_SPINE_DIRECTIONS) / _SPINE_DIRECTIONS)
    turned = (corners @ (1, 1j)) / turns[:, None]
    best = np.ptp(turned.imag, axis=1).argmin()
    along, aside = turned[best].real, turned[best].imag
    girth, middle = np.ptp(aside) / 2, (aside.max() + aside.min()) / 2
    rounded = np.sqrt(np.maximum(girth**2 - (aside - middle) ** 2, 0))
    stern, bow = (along + rounded).min(), (along - rounded).max()
    spine = np.array([(bow + stern) / 2 + 1j * middle, max(bow - stern, 0) / 2]) * turns[best]
    return np.column_stack([spine.real, spine.imag]), float(girth)

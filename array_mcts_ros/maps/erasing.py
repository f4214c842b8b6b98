"""Takes moving obstacles, and the vehicle itself, out of a map. Each would block its own way."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from array_mcts_ros.maps.cells import FREE, UNKNOWN
from array_mcts_ros.maps.grid import GridMap

_MOVING = 0.2  # of its radius each second: a slower one stays, so that routes go round it
_SLACK_RADII, _SLACK_CELLS = 0.25, 1.5  # by which its cells may lie outside its disc
_MAP_AGE, _TRACK_AGE = 0.5, 0.15  # seconds by which the map may lag the track, or lead it
_LEAST_WIDTH = 1.0  # radii: a smaller blob may be a post that it is passing
_CORE, _FILLED = 0.85, 0.95  # of its radius, and of the cells within that: a wall fills fewer
_RIM_CELLS = 0.75  # by which a painted disc is too wide
_CORNERS = 0.82 * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])  # just outside a disc of radius one


class Wake(NamedTuple):
    """Where the vehicle's own hull has just been. All of that is within `reach` of (x, y)."""

    x: float
    y: float
    reach: float
    distances: Callable[[np.ndarray], np.ndarray]  # from points [n, 2] to it; negative inside


class MapHistory:
    """The newest map is open to erasing until it settles, since its tracks may come after it."""

    def __init__(self, threshold: int) -> None:
        self._threshold, self._tracks = threshold, np.zeros((0, 5))
        self._given: GridMap | None = None
        self._erased: GridMap | None = None
        self._fixtures: GridMap | None = None  # the last map, with standing tracks erased too

    @property
    def is_open(self) -> bool:
        return self._given is not None

    def take(self, grid: GridMap) -> None:
        self._given, self._erased = grid, None

    def erased(self, tracks: np.ndarray, wake: Wake | None = None) -> GridMap | None:
        """The open map without the `tracks` that move; None if it gave the same the last time."""
        if self._given is None:
            return None
        moving = np.hypot(tracks[:, 2], tracks[:, 3]) > _MOVING * tracks[:, 4]
        grid = without_tracks(self._given, tracks[moving], self._fixtures, self._threshold)
        grid = without_hull(grid, wake, self._fixtures, self._threshold) if wake else grid
        last, self._erased, self._tracks = self._erased, grid, tracks[~moving]
        return None if last is not None and np.array_equal(last.cells, grid.cells) else grid

    def settle(self) -> None:
        if self._erased is not None:
            grid = without_tracks(self._erased, self._tracks, self._fixtures, self._threshold)
            # A copy: the caller may paint the next map into the same cells.
            self._fixtures = GridMap(grid.cells, grid.resolution, grid.origin)
        self._given = self._erased = None


def without_tracks(
    grid: GridMap, tracks: np.ndarray, before: GridMap | None, threshold: int
) -> GridMap:
    """`grid` itself if there is nothing to erase. `tracks` is [track, (x, y, vx, vy, radius, ...)].

    Of the cells under a track, it frees those that were free in the map `before`. Where that
    map does not know, it frees only a blob of the track's size that stands alone, or that is
    solid and round as the track is.
    """
    cells = grid.cells
    for track in tracks:
        window, reach = _window(grid, track)
        blocked = grid.cells[window] >= threshold
        if not blocked.any():
            continue
        rows, columns = np.mgrid[window]
        x, y = grid.to_map((columns + 0.5) * grid.resolution, (rows + 0.5) * grid.resolution)
        under, earlier = _off_course(track, x, y) <= reach, _cells_at(before, x, y)
        body = _round_body(grid, track, np.hypot(x - track[0], y - track[1]), blocked, threshold)
        least_width = 0.0 if body.any() else _LEAST_WIDTH * track[4] / grid.resolution
        alone = body | _lone_blobs(blocked & ~body, under, least_width)
        erased = blocked & under & np.where(earlier == UNKNOWN, alone, earlier < threshold)
        if erased.any():
            cells = cells.copy() if cells is grid.cells else cells
            cells[window][erased] = FREE
    return grid if cells is grid.cells else GridMap(cells, grid.resolution, grid.origin)


def without_hull(grid: GridMap, wake: Wake, before: GridMap | None, threshold: int) -> GridMap:
    """Frees each blob of new obstacle that reaches into the hull, and hardly out of it.

    A wall runs on past the hull, and a post that it has drifted on to was in the map `before`.
    """
    window, _ = _window(grid, np.array([wake.x, wake.y, 0.0, 0.0, wake.reach]))
    rows, columns = np.nonzero(grid.cells[window] >= threshold)
    corner = window[0].start + 0.5, window[1].start + 0.5
    x, y = grid.to_map(
        (columns + corner[1]) * grid.resolution, (rows + corner[0]) * grid.resolution
    )
    if not (is_new := _cells_at(before, x, y) < threshold).any():
        return grid
    rows, columns = rows[is_new], columns[is_new]
    distances = wake.distances(np.column_stack([x, y])[is_new])
    blobs = np.zeros(grid.cells[window].shape, bool)
    blobs[rows, columns] = True
    labels = ndimage.label(blobs, np.ones((3, 3)))[0][rows, columns]
    outside = labels[distances > _SLACK_CELLS * grid.resolution]
    own = np.isin(labels, labels[distances < 0]) & ~np.isin(labels, outside)
    if not own.any():
        return grid
    cells = grid.cells.copy()
    cells[window][rows[own], columns[own]] = FREE
    return GridMap(cells, grid.resolution, grid.origin)


def _window(grid: GridMap, track: np.ndarray) -> tuple[tuple[slice, slice], float]:
    """(rows and columns that hold its cells with a rim to spare, metres from its course)."""
    x, y, vx, vy, radius = track[:5].tolist()
    reach = (1 + _SLACK_RADII) * radius + _SLACK_CELLS * grid.resolution
    span = (reach + _MAP_AGE * math.hypot(vx, vy)) / grid.resolution + 2
    columns, rows = (
        slice(*(min(max(int(at / grid.resolution + way), 0), size) for way in (-span, span + 1)))
        for at, size in zip(grid.to_grid(x, y), grid.cells.shape[::-1], strict=True)
    )
    return (rows, columns), reach


def _off_course(track: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The distance of points from where the track may have been when the map was made."""
    east, north, vx, vy = x - track[0], y - track[1], track[2], track[3]
    time = np.clip((east * vx + north * vy) / (vx * vx + vy * vy + 1e-12), -_MAP_AGE, _TRACK_AGE)
    return np.hypot(east - time * vx, north - time * vy)


def _cells_at(grid: GridMap | None, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    found = np.full(x.shape, UNKNOWN, np.int8)
    if grid is not None:
        columns, rows = np.floor(np.divide(grid.to_grid(x, y), grid.resolution)).astype(int)
        height, width = grid.cells.shape
        inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
        found[inside] = grid.cells[rows[inside], columns[inside]]
    return found


def _round_body(
    grid: GridMap, track: np.ndarray, distances: np.ndarray, blocked: np.ndarray, threshold: int
) -> np.ndarray:
    """The track's disc, if it is filled and the four corners beside it are free; else no cells."""
    rim = track[4] + _RIM_CELLS * grid.resolution
    core = blocked[distances <= _CORE * track[4]]
    corners = (
        track[0] + 1j * track[1] + _CORNERS * rim * np.exp(1j * math.atan2(track[3], track[2]))
    )
    is_round = (_cells_at(grid, corners.real, corners.imag) < threshold).all()
    return (distances <= rim) & bool(is_round and core.size and core.mean() >= _FILLED)


def _lone_blobs(blocked: np.ndarray, under: np.ndarray, least_width: float) -> np.ndarray:
    labels, _ = ndimage.label(blocked, np.ones((3, 3)))
    widths = [max(s.stop - s.start for s in box) for box in ndimage.find_objects(labels)]
    lone = np.array([False, *(width >= least_width for width in widths)])
    lone[labels[~under]] = False
    return lone[labels]

"""Judges hulls with shapely and scipy alone: nothing here comes from the planner."""

import math

import numpy as np
import shapely
from scipy import ndimage, signal
from shapely import affinity

HEADINGS = 72
_STEPS = 8  # poses judged in each period of a flight


def walls_of(grid):
    """The occupied cells, as one shape. The grid is not rotated."""
    edges = np.diff(np.pad(grid.occupied(), ((0, 0), (1, 1))).astype(int), axis=1)
    (rows, starts), (_, ends) = np.nonzero(edges > 0), np.nonzero(edges < 0)
    corners = np.array([starts, rows, ends, rows + 1]) * grid.resolution
    return shapely.union_all(shapely.box(*(corners + np.tile(grid.origin[:2], 2)[:, None])))


def least_gap(footprint, grid, poses):
    """Between the hull and the walls, over a flight through `poses`. Zero is a contact."""
    times = np.arange((len(poses) - 1) * _STEPS + 1) / _STEPS
    x, y, yaw = (np.interp(times, np.arange(len(poses)), axis) for axis in np.array(poses).T[:3])
    corners = (x + 1j * y)[:, None] + np.exp(1j * yaw)[:, None] * (np.array(footprint) @ (1, 1j))
    hulls = shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))
    walls = walls_of(grid)
    shapely.prepare(walls)
    if shapely.intersects(walls, hulls).any():
        return 0.0
    return float(shapely.distance(walls, hulls[::_STEPS]).min())


def regions(shape, grid, headings=HEADINGS):
    """[heading, y, x] one number for all the poses that `shape` can move between; 0 if it touches.

    Its origin is at the middle of that cell. It moves by one cell or one heading at a time.
    """
    reach = math.ceil(np.hypot(*shapely.get_coordinates(shape).T).max() / grid.resolution) + 1
    x, y = np.meshgrid(*[np.arange(-reach, reach + 1) * grid.resolution] * 2)
    half = grid.resolution / 2
    squares = shapely.box(x - half, y - half, x + half, y + half)
    blocked = np.pad(grid.occupied(), reach, constant_values=True).astype(np.float32)
    free = []
    for heading in range(headings):
        turned = affinity.rotate(shape, 360 * heading / headings, origin=(0, 0))
        shapely.prepare(turned)
        covered = shapely.intersects(turned, squares).astype(np.float32)
        free.append(signal.fftconvolve(blocked, covered[::-1, ::-1], "valid") < 0.5)
    labels = ndimage.label(free)[0]
    while (seam := (labels[0] != labels[-1]) & (labels[0] > 0) & (labels[-1] > 0)).any():
        labels[labels == labels[-1][seam][0]] = labels[0][seam][0]
    return labels

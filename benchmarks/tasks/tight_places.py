"""Tight places for a sled, and a berth for the WAM-V."""

import math
from dataclasses import replace

import numpy as np

from array_mcts_ros import GridMap, Vehicle
from array_mcts_ros.sim.worlds import Course

SLED = replace(
    Vehicle.load("atmos"),
    name="sled",
    inertia=1.5,
    footprint=[(0.5, 0.15), (-0.5, 0.15), (-0.5, -0.15), (0.5, -0.15)],
)
_CELL = 0.05  # m
_QUARTER = math.pi / 2


def carved(size, cell, *boxes):
    """A solid map of `size` metres, less `boxes` (left, bottom, right, top)."""
    cells = np.ones((round(size[1] / cell), round(size[0] / cell)), bool)
    for left, bottom, right, top in np.rint(np.array(boxes) / cell).astype(int):
        cells[bottom:top, left:right] = False
    return GridMap(cells, cell)


def doors():
    """Three rooms, with 0.55 m doors that are not in line. It starts and ends side on to them."""
    rooms = [(0.1 + 3 * n, 0.1, 2.9 + 3 * n, 3.9) for n in range(3)]
    grid = carved((9, 4), _CELL, *rooms, (2, 2.6, 4, 3.15), (5, 0.9, 7, 1.45))
    return Course(grid, (1.2, 1.0, _QUARTER), (7.8, 3.0, _QUARTER))


def corner():
    """Corridors of 0.8 m, in which a 1.04 m diagonal cannot spin."""
    grid = carved((5, 5), _CELL, (0.1, 0.1, 4.9, 0.9), (4.1, 0.1, 4.9, 4.9))
    return Course(grid, (1.0, 0.5, 0.0), (4.5, 4.0, _QUARTER))


def parking():
    """A gap 1.4 m long and 0.5 m deep, beside a lane."""
    grid = carved((6, 2.5), _CELL, (0.1, 0.6, 5.9, 2.4), (3.3, 0.1, 4.7, 0.7))
    return Course(grid, (1.0, 1.5, 2.0), (4.0, 0.35, 0.0))


def berth(seed, stern_first):
    """4 m wide and 6 m deep, in the north quay of a basin. The start is a random pose in that."""
    grid = carved((60, 48), 0.1, (0.5, 0.5, 59.5, 40), (28, 39, 32, 46))
    start = np.random.default_rng(seed).uniform((8, 8, -math.pi), (52, 33, math.pi))
    # Whichever end goes in first lies 0.7 m from the berth's head.
    goal = (30, 42.45, -_QUARTER) if stern_first else (30, 42.8, _QUARTER)
    return Course(grid, tuple(start.tolist()), goal)

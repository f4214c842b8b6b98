"""Courses to fly: built-in ones scaled to a vehicle, BARN's, and random trips on any map."""

import math
import os
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from array_mcts_ros.compile.arithmetic import Pose
from array_mcts_ros.errors import InputError
from array_mcts_ros.maps import GridMap, MapReading
from array_mcts_ros.maps.clearance import clearance_field
from array_mcts_ros.sim.barn import CELL, CORNER, read_obstacles
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import authority_of

_WALL = 100
_BARN_ROWS = 100  # up to y = 15 m


class Course(NamedTuple):
    grid: GridMap
    start: Pose
    goal: Pose


def bug_trap(vehicle: Vehicle) -> Course:
    """The vehicle starts inside a cup that opens away from the goal."""
    cells = room(80, 60)
    cells[18:42, 42:44] = cells[18:20, 24:44] = cells[40:42, 24:44] = _WALL
    size = _cell_size(vehicle)
    grid = GridMap(cells, size, (-34 * size, -30 * size, 0.0))
    return Course(grid, (0.0, 0.0, 0.0), (30 * size, 0.0, 0.0))


def pillars(vehicle: Vehicle, seed: int) -> Course:
    """A room of square pillars, jittered so that there is always a way between them."""
    random = np.random.default_rng(seed)
    cells = room(130, 70)
    for number, column in enumerate(range(28, 105, 18)):
        for row in range(4 + 9 * (number % 2), 66, 18):
            up, across = (row, column) + random.integers(-3, 4, 2)
            cells[up : up + 4, across : across + 4] = _WALL
    size = _cell_size(vehicle)
    start_row, goal_row = random.uniform(20, 50, 2).tolist()
    start_yaw, goal_yaw = random.uniform(-math.pi, math.pi, 2).tolist()
    start, goal = (15 * size, start_row * size, start_yaw), (118 * size, goal_row * size, goal_yaw)
    return Course(GridMap(cells, size, (0.0, 0.0, 0.0)), start, goal)


def hall(vehicle: Vehicle) -> Course:
    """An empty room, to be crossed among movers."""
    size = _cell_size(vehicle)
    grid = GridMap(room(180, 150), size, (-90 * size, -75 * size, 0.0))
    return Course(grid, (-75 * size, 0.0, 0.0), (75 * size, 0.0, 0.0))


def open_water(vehicle: Vehicle) -> Course:
    """No obstacle at all. The plant does not count the map's edge as one."""
    return Course(
        GridMap(np.zeros((2, 2), np.int8), vehicle.radius), (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    )


def barn(path: str | os.PathLike[str], number: int) -> Course:
    """One of BARN's worlds, padded and walled, with the challenge's start and goal."""
    obstacles = read_obstacles(path, number)
    cells = room(obstacles.shape[1], _BARN_ROWS)
    cells[: len(obstacles)][obstacles] = _WALL
    grid = GridMap(cells, CELL, (*CORNER, 0.0))
    return Course(grid, (-2.25, 3.0, math.pi / 2), (-2.25, 13.0, math.pi / 2))


def random_trips(grid: GridMap, vehicle: Vehicle, seeds: Iterable[int]) -> list[Course]:
    """Random poses in the largest connected free space, a quarter of its span apart or more."""
    field = clearance_field(grid, vehicle.radius, MapReading())
    labels, count = ndimage.label(field.values > 0.3 * vehicle.radius)
    largest = np.bincount(labels.ravel())[1:].argmax() + 1 if count else -1
    rows, columns = np.nonzero((labels == largest) & (field.values > 0.5 * vehicle.radius))
    if len(rows) < 2:
        raise InputError(f"the map has no room for a trip by a vehicle of radius {vehicle.radius}")
    shortest = math.hypot(np.ptp(rows), np.ptp(columns)) / 4

    def pose(node: int, random: np.random.Generator) -> Pose:
        x, y = field.positions(rows[node], columns[node])
        return float(x), float(y), random.uniform(-math.pi, math.pi)

    def trip(random: np.random.Generator) -> Course:
        first = int(random.integers(len(rows)))
        far = np.nonzero(np.hypot(rows - rows[first], columns - columns[first]) >= shortest)[0]
        return Course(grid, pose(first, random), pose(random.choice(far), random))

    return [trip(np.random.default_rng(seed)) for seed in seeds]


def room(width: int, height: int) -> np.ndarray:
    """[y, x] free cells inside a wall."""
    return np.pad(np.zeros((height - 2, width - 2), np.int8), 1, constant_values=_WALL)


def _cell_size(vehicle: Vehicle) -> float:
    """A vehicle that must turn to go gets more room."""
    return round(vehicle.radius * (0.4 if authority_of(vehicle).can_slide else 0.6), 6)

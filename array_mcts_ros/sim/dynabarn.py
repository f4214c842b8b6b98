"""Reads the worlds of DynaBARN. docs/evaluation.md describes the file."""

import json
from pathlib import Path

import numpy as np

from array_mcts_ros.errors import InputError
from array_mcts_ros.files import read_text
from array_mcts_ros.maps import GridMap
from array_mcts_ros.sim.movers import MAX_MOVERS, Mover
from array_mcts_ros.sim.worlds import Course, room

_RADIUS = 0.5  # m, of every obstacle
_CELL, _LOW, _HIGH = 0.25, (-9.75, -9.75), (13.0, 9.75)  # m: the inner faces of the walls
_MAX_BYTES = 16 << 20  # the 60 worlds have under 1 MB


def dynabarn_course() -> Course:
    columns, rows = (np.subtract(_HIGH, _LOW) / _CELL).astype(int) + 2
    grid = GridMap(room(columns, rows), _CELL, (_LOW[0] - _CELL, _LOW[1] - _CELL, 0.0))
    return Course(grid, (11.0, 0.0, np.pi), (-9.0, 0.0, np.pi))


def read_worlds(path: Path) -> list[tuple[Mover, ...]]:
    """The movers of each world."""
    try:
        document = json.loads(read_text(path, _MAX_BYTES))
        paths, worlds = document["paths"], document["worlds"]
    except (json.JSONDecodeError, RecursionError, KeyError, TypeError) as error:
        raise InputError(f"{path}: is not JSON with 'paths' and 'worlds': {error}") from None
    if not (isinstance(paths, list) and isinstance(worlds, list)):
        raise InputError(f"{path}: 'paths' and 'worlds' must be lists")
    movers = [_mover(path, number, frames) for number, frames in enumerate(paths)]
    for number, world in enumerate(worlds):
        listed = isinstance(world, list) and len(world) <= MAX_MOVERS
        if not (listed and all(type(index) is int and 0 <= index < len(paths) for index in world)):
            raise InputError(f"{path}: world {number} must list paths from 0 to {len(paths) - 1}")
    return [tuple(movers[index] for index in world) for world in worlds]


def _mover(path: Path, number: int, frames: list) -> Mover:
    try:
        return Mover(frames, _RADIUS)
    except InputError as error:
        raise InputError(f"{path}: path {number}: {error}") from None

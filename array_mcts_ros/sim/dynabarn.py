"""Reads the worlds of DynaBARN. docs/evaluation.md describes the file."""

from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, BaseModel, Field, Json

from array_mcts_ros import checks
from array_mcts_ros.errors import located
from array_mcts_ros.files.text import read_text
from array_mcts_ros.files.validation import Triple, validated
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


class _Worlds(BaseModel, allow_inf_nan=False):
    paths: list[Annotated[list[Triple], AfterValidator(lambda frames: Mover(frames, _RADIUS))]]
    worlds: list[Annotated[list[int], Field(max_length=MAX_MOVERS)]]


def read_worlds(path: Path) -> list[tuple[Mover, ...]]:
    """The movers of each world."""
    text = read_text(path, _MAX_BYTES)
    with located(path):
        file = validated(Json[_Worlds], text)
        for number, world in enumerate(file.worlds):
            for index in world:
                checks.number(f"a path of world {number}", index, 0, len(file.paths) - 1)
    return [tuple(file.paths[index] for index in world) for world in file.worlds]

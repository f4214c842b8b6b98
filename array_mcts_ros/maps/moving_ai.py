"""Reads the .map files of the Moving AI path-finding benchmarks."""

import re

import numpy as np

from array_mcts_ros.errors import InputError
from array_mcts_ros.files.text import StrPath, read_text
from array_mcts_ros.maps.cells import GridData, check_size

MAX_BYTES = 64 * 1024 * 1024
RESOLUTION = 0.5  # m; the format has no scale

_PASSABLE = ".GS"  # ground, ground, swamp
_BLOCKED = "@OTW"  # out of bounds, out of bounds, trees, water
_FLAGS = re.IGNORECASE | re.MULTILINE | re.ASCII


def load(path: StrPath) -> GridData:
    text = read_text(path, MAX_BYTES)
    start = re.search(r"^[ \t]*map[ \t]*$", text, _FLAGS)
    if not start:
        raise InputError(f"{path}: is not a Moving AI map: it has no line that says 'map'")
    width, height = (_dimension(path, text[: start.start()], key) for key in ("width", "height"))
    check_size(width, height, source=path)

    rows = text[start.end() :].split(maxsplit=height)
    if len(rows) != height:
        found = len(rows) if len(rows) < height else "more"
        raise InputError(f"{path}: height: is {height}, but the map has {found} rows")
    stranger = re.compile(f"[^{_PASSABLE}{_BLOCKED}]")
    for number, row in enumerate(rows, 1):
        if match := stranger.search(row):
            raise InputError(f"{path}: row {number}: {match[0]!r} is none of {_PASSABLE}{_BLOCKED}")
        if len(row) != width:
            raise InputError(f"{path}: width: is {width}, but row {number} has {len(row)} cells")

    blocked = np.zeros(128, dtype=bool)
    blocked[list(_BLOCKED.encode())] = True
    terrain = np.frombuffer("".join(reversed(rows)).encode(), dtype=np.uint8)
    return GridData(blocked[terrain].reshape(height, width), RESOLUTION)


def _dimension(path: StrPath, header: str, key: str) -> int:
    match = re.search(rf"^[ \t]*{key}[ \t]+(\d{{1,18}})[ \t]*$", header, _FLAGS)
    if not match:
        raise InputError(f"{path}: {key}: expected a line such as '{key} 64' before 'map'")
    return int(match[1])

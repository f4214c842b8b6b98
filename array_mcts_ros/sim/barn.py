"""Reads the worlds of the BARN navigation challenge. docs/evaluation.md describes both forms."""

import os
import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from array_mcts_ros.errors import InputError
from array_mcts_ros.files.text import read_text

CELL = 0.15  # m: each obstacle is a cylinder of this diameter, in the middle of its cell
CORNER = (-4.5, 0.0)  # of cell [0, 0]
_ROWS, _COLUMNS = 64, 30
_MAX_BYTES = 16 << 20  # the challenge's files have under 1 MB
_OFF_CENTRE = 0.01  # cells: more than the rounding of a pose in those files


def read_obstacles(path: str | os.PathLike[str], number: int) -> np.ndarray:
    """[y, x] of world `number` in a folder or an archive; or of a single `.world` file."""
    if os.path.isdir(path):
        return _read_world(Path(path, f"world_{number}.world"))
    if Path(path).suffix.lower() == ".world":
        return _read_world(Path(path))
    try:
        with np.load(path) as archive:
            grids = archive["grids"]
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: not an archive of BARN worlds: {error}") from error
    if not 0 <= number < len(grids):
        raise InputError(f"{path}: there is no world {number}; it has 0 to {len(grids) - 1}")
    return grids[number] > 0


def _read_world(path: Path) -> np.ndarray:
    text = read_text(path, _MAX_BYTES)
    if "<!ENTITY" in text:  # they can expand without limit
        raise InputError(f"{path}: has XML entities, which no BARN world has")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: is not XML: {error}") from None
    cells = np.zeros((_ROWS, _COLUMNS), bool)
    for model in root.iterfind("world/model"):
        if model.find("link/collision/geometry/plane") is None:  # that is the ground
            cells[_cell_of(model, path)] = True
    if not cells.any():
        raise InputError(f"{path}: has no cylinders, so it is not one of BARN's still worlds")
    return cells


def _cell_of(model: ElementTree.Element, path: Path) -> tuple[int, int]:
    """An obstacle that a cell would not cover is refused, or it would silently go missing."""
    try:
        radius = float(model.findtext("link/collision/geometry/cylinder/radius", ""))
        x, y = map(float, model.findtext("pose", "").split()[:2])
        place = (np.array([y, x]) - CORNER[::-1]) / CELL - 0.5
        row, column = map(round, place.tolist())
        fits = np.abs(place - (row, column)).max() < _OFF_CENTRE and radius <= CELL / 2
    except (ValueError, OverflowError):
        fits = False
    if not (fits and 0 <= row < _ROWS and 0 <= column < _COLUMNS):
        name = model.get("name")
        raise InputError(f"{path}: model {name} is not a cylinder on BARN's grid of {CELL} m cells")
    return row, column

"""Reads and writes the maps of Nav2's map_server: a YAML file and an image."""

import contextlib
import warnings
from itertools import chain
from pathlib import Path

import numpy as np
import yaml
from numpy.typing import NDArray

from array_mcts_ros.errors import InputError
from array_mcts_ros.files import Section, StrPath, expand, read_yaml
from array_mcts_ros.files.names import numbered
from array_mcts_ros.maps.cells import FREE, OCCUPIED, UNKNOWN, GridData
from array_mcts_ros.maps.image import read_image

_KEYS = ("image", "mode", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_IMAGE_SUFFIXES = (".pgm", ".pbm", ".ppm", ".png", ".bmp", ".jpg", ".jpeg", ".gif", ".tif", ".tiff")

# What map_saver writes, and the free_thresh that keeps its unknown grey unknown.
_FREE_GREY, _UNKNOWN_GREY, _OCCUPIED_GREY = 254, 205, 0
_FREE_THRESH, _OCCUPIED_THRESH = 0.196, 0.65


def load(path: StrPath) -> GridData:
    if expand(path).suffix.lower() in _IMAGE_SUFFIXES:
        raise InputError(f"{path}: an image has no scale; give the YAML file that describes it")
    spec = read_yaml(path)
    spec.only(_KEYS, warn=True)  # map_server ignores other keys, and some tools add their own
    image = spec.path("image")
    origin = spec.numbers("origin", 3)
    resolution = spec.number("resolution")
    if resolution <= 0:
        raise spec.error("resolution", f"must be positive, not {resolution:g}")
    mode = spec.choice("mode", ("trinary", "scale", "raw"), "trinary")
    occupancy = _occupancy_by_grey(spec, mode)
    try:
        grey, transparent = read_image(image)
    except InputError as error:
        raise spec.error("image", str(error)) from None

    cells = occupancy[grey]
    if mode != "raw":
        cells[transparent] = UNKNOWN
    if occupancy[_UNKNOWN_GREY] == FREE and (cells[grey == _UNKNOWN_GREY] == FREE).any():
        problem = (
            f"makes grey {_UNKNOWN_GREY}, which usually means unknown, free space; "
            f"{_FREE_THRESH} keeps it unknown"
        )
        warnings.warn(str(spec.error("free_thresh", problem)), stacklevel=3)
    return GridData(cells[::-1], resolution, origin)


def _occupancy_by_grey(spec: Section, mode: str) -> NDArray[np.int8]:
    """The cell value of each of the 256 grey levels."""
    grey = np.arange(256, dtype=np.float32)  # map_server's precision, which decides ties
    if mode == "raw":
        return np.where(grey <= OCCUPIED, grey, UNKNOWN).astype(np.int8)

    free, occupied = _threshold(spec, "free_thresh"), _threshold(spec, "occupied_thresh")
    if free > occupied:
        raise spec.error("free_thresh", f"{free:g} is above occupied_thresh, {occupied:g}")
    shade = grey / 255 if spec.flag("negate") else 1 - grey / 255
    cells = np.full(256, UNKNOWN, dtype=np.int8)
    cells[shade >= occupied] = OCCUPIED
    cells[shade <= free] = FREE
    if mode == "scale":
        between = cells == UNKNOWN
        percent = (shade[between] - free) / (occupied - free) * 100
        cells[between] = np.floor(percent.astype(float) + 0.5)  # halves round up, not to even
    return cells


def _threshold(spec: Section, key: str) -> float:
    value = spec.number(key)
    if not 0 <= value <= 1:
        raise spec.error(key, f"must be from 0 to 1, not {value:g}")
    return value


def _image_for(path: Path) -> Path:
    """A name beside the map's that is free, or is that of the image of the map that it replaces."""
    own, usual = None, path.with_suffix(".pgm")
    with contextlib.suppress(InputError):
        own = read_yaml(path).text("image")
    return next(n for n in chain([usual], numbered(usual)) if n.name == own or not n.exists())


def save(grid: GridData, path: StrPath) -> None:
    path = expand(path)
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{path}: the name of a map file must end in .yaml")
    cells = grid.cells[::-1]
    height, width = cells.shape
    trinary = not ((cells > FREE) & (cells < OCCUPIED)).any()
    if trinary:
        grey = np.full(cells.shape, _UNKNOWN_GREY, dtype=np.uint8)
        grey[cells == FREE] = _FREE_GREY
        grey[cells == OCCUPIED] = _OCCUPIED_GREY
    else:
        grey = cells.astype(np.uint8)  # unknown wraps to 255

    image = _image_for(path)
    spec = {
        "image": image.name,
        "mode": "trinary" if trinary else "raw",
        "resolution": grid.resolution,
        "origin": list(grid.origin),
        "negate": 0,
        "occupied_thresh": _OCCUPIED_THRESH,
        "free_thresh": _FREE_THRESH,
    }
    text = yaml.safe_dump(spec, sort_keys=False, default_flow_style=None, allow_unicode=True)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        image.write_bytes(f"P5\n{width} {height}\n255\n".encode() + grey.tobytes())
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{error.filename or path}: cannot be written: {error.strerror}") from None

"""Reads and writes the maps of Nav2's map_server: a YAML file and an image."""

import contextlib
import warnings
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import yaml
from numpy.typing import NDArray
from pydantic import Field, PositiveFloat

from array_mcts_ros.errors import InputError, located, suggest
from array_mcts_ros.files.document import read_yaml
from array_mcts_ros.files.names import numbered
from array_mcts_ros.files.text import StrPath, beside, expand
from array_mcts_ros.files.validation import Flag, Spec, Text, Triple, one_of, validated
from array_mcts_ros.maps.cells import FREE, OCCUPIED, UNKNOWN, GridData
from array_mcts_ros.maps.image import read_image

_IMAGE_SUFFIXES = (".pgm", ".pbm", ".ppm", ".png", ".bmp", ".jpg", ".jpeg", ".gif", ".tif", ".tiff")

# What map_saver writes, and the free_thresh that keeps its unknown grey unknown.
_FREE_GREY, _UNKNOWN_GREY, _OCCUPIED_GREY = 254, 205, 0
_FREE_THRESH, _OCCUPIED_THRESH = 0.196, 0.65


class _MapSpec(Spec):
    image: Text
    resolution: PositiveFloat
    origin: Triple
    mode: Annotated[str, one_of("trinary", "scale", "raw")] = "trinary"


class _Shades(Spec):
    """The mode `raw` needs none of these."""

    free_thresh: float = Field(ge=0, le=1)
    occupied_thresh: float = Field(ge=0, le=1)
    negate: Flag


def load(path: StrPath) -> GridData:
    if expand(path).suffix.lower() in _IMAGE_SUFFIXES:
        raise InputError(f"{path}: an image has no scale; give the YAML file that describes it")
    document, known = read_yaml(path), [*_MapSpec.model_fields, *_Shades.model_fields]
    for key in document.keys() - known:  # map_server ignores them, and some tools add their own
        warnings.warn(f"{path}: {key}: unknown key; {suggest(key, known)}", stacklevel=3)
    with located(path):
        spec = _part(_MapSpec, document)
        occupancy = _occupancy_by_grey(document, spec.mode)
        with located("image"):
            grey, transparent = read_image(beside(path, spec.image))

    cells = occupancy[grey]
    if spec.mode != "raw":
        cells[transparent] = UNKNOWN
    if occupancy[_UNKNOWN_GREY] == FREE and (cells[grey == _UNKNOWN_GREY] == FREE).any():
        problem = (
            f"makes grey {_UNKNOWN_GREY}, which usually means unknown, free space; "
            f"{_FREE_THRESH} keeps it unknown"
        )
        warnings.warn(f"{path}: free_thresh: {problem}", stacklevel=3)
    return GridData(cells[::-1], spec.resolution, spec.origin)


def _part(kind: type[Spec], document: dict[str, Any]) -> Any:
    return validated(kind, {key: document[key] for key in kind.model_fields if key in document})


def _occupancy_by_grey(document: dict[str, Any], mode: str) -> NDArray[np.int8]:
    """The cell value of each of the 256 grey levels."""
    grey = np.arange(256, dtype=np.float32)  # map_server's precision, which decides ties
    if mode == "raw":
        return np.where(grey <= OCCUPIED, grey, UNKNOWN).astype(np.int8)

    shades = _part(_Shades, document)
    free, occupied = shades.free_thresh, shades.occupied_thresh
    if free > occupied:
        raise InputError(f"free_thresh: {free:g} is above occupied_thresh, {occupied:g}")
    shade = grey / 255 if shades.negate else 1 - grey / 255
    cells = np.full(256, UNKNOWN, dtype=np.int8)
    cells[shade >= occupied] = OCCUPIED
    cells[shade <= free] = FREE
    if mode == "scale":
        between = cells == UNKNOWN
        percent = (shade[between] - free) / (occupied - free) * 100
        cells[between] = np.floor(percent.astype(float) + 0.5)  # halves round up, not to even
    return cells


def _image_for(path: Path) -> Path:
    """A name beside the map's that is free, or is that of the image of the map that it replaces."""
    own, usual = None, path.with_suffix(".pgm")
    with contextlib.suppress(InputError):
        own = read_yaml(path).get("image")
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

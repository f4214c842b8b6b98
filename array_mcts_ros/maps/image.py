"""Reads a map's image as 8-bit grey and transparency."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from array_mcts_ros.errors import InputError
from array_mcts_ros.files import open_file
from array_mcts_ros.maps.grid import MAX_CELLS, check_size

if TYPE_CHECKING:
    from PIL.Image import Image

MAX_BYTES = 256 * 1024 * 1024

# Pillow's names; PPM covers PGM and PBM. Left open, the list would include PostScript.
_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "GIF", "TIFF")

Pixels = tuple[NDArray[np.uint8], NDArray[np.bool_]]  # grey, transparent: [row from the top, x]


def read_image(path: Path) -> Pixels:
    """Each pixel's grey level, and whether it is at all transparent."""
    import PIL.Image

    with open_file(path, MAX_BYTES) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", PIL.Image.DecompressionBombWarning)  # our limit is lower
        try:
            image = PIL.Image.open(file, formats=_FORMATS)  # reads only the header
            check_size(*image.size, source=path)
            return _deep_pixels(image) if image.mode[0] in "IF" else _pixels(image)
        except InputError:
            raise
        except PIL.Image.DecompressionBombError:
            problem = f"is over the limit of {MAX_CELLS:,} cells"
        except PIL.UnidentifiedImageError:
            problem = "is not a PGM, PNG, BMP, JPEG, GIF or TIFF image"
        except Exception as error:  # Pillow's decoders raise many kinds on a damaged file
            problem = f"cannot be decoded: {error}"
    raise InputError(f"{path}: {problem}")


def _pixels(image: "Image") -> Pixels:
    if not image.has_transparency_data:
        return np.asarray(image.convert("L")), np.zeros(image.size[::-1], dtype=bool)
    image = image.convert("RGBA")
    return np.asarray(image.convert("L")), np.asarray(image.getchannel("A")) < 255


def _deep_pixels(image: "Image") -> Pixels:
    """16-bit grey, which Pillow's own conversion would clip instead of scaling."""
    levels = np.asarray(image)
    if image.mode == "F" or levels.min() < 0 or levels.max() > 0xFFFF:
        raise ValueError("only unsigned samples of up to 16 bits are read")
    return (levels // 257).astype(np.uint8), levels == image.info.get("transparency", -1)

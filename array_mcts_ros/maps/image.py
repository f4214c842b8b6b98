"""Reads a map's image as 8-bit grey and transparency."""

import io
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np
from numpy.typing import NDArray

from array_mcts_ros.errors import InputError
from array_mcts_ros.files.text import open_file, read_text
from array_mcts_ros.maps.cells import MAX_CELLS, check_size

if TYPE_CHECKING:
    from PIL.ImageFile import ImageFile

MAX_BYTES = 256 * 1024 * 1024
MAX_ENCODED_BYTES = 16 * 1024 * 1024  # these are decoded before their header can be checked

# Pillow's names; PPM covers PGM and PBM. Left open, the list would include PostScript.
_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "GIF", "TIFF")

# A text PGM that an editor saved with a byte-order mark, or as UTF-16.
_ENCODED_TEXT = re.compile(rb"[\xef\xbb\xbf\xfe\xff\0]+P\0*[123]|P\0[123]")

Pixels = tuple[NDArray[np.uint8], NDArray[np.bool_]]  # grey, transparent: [row from the top, x]


def read_image(path: Path) -> Pixels:
    """Each pixel's grey level, and whether it is at all transparent."""
    import PIL.Image

    with _open(path) as file, warnings.catch_warnings():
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


def _open(path: Path) -> BinaryIO:
    file = open_file(path, MAX_BYTES)
    if not _ENCODED_TEXT.match(file.read(12)):
        return file  # Pillow rewinds it
    file.close()
    return io.BytesIO(read_text(path, MAX_ENCODED_BYTES).encode())


def _pixels(image: "ImageFile") -> Pixels:
    if not image.has_transparency_data:
        return np.asarray(image.convert("L")), np.zeros(image.size[::-1], dtype=bool)
    if image.format == "PNG" and "transparency" in image.info:
        _rescale_colour_key(image)
    rgba = image.convert("RGBA")
    return np.asarray(rgba.convert("L")), np.asarray(rgba.getchannel("A")) < 255


def _rescale_colour_key(image: "ImageFile") -> None:
    """Pillow brings a PNG's samples to 8 bits, but not the colour that is marked transparent."""
    packing, key = image.tile[0][3], image.info["transparency"]
    if packing == "RGB;16B":
        image.info["transparency"] = tuple(sample >> 8 for sample in key)
    elif packing in ("1", "L;2", "L;4"):
        white = 2 ** int(packing[-1]) - 1
        image.info["transparency"] = key * 255 // white if key <= white else key


def _deep_pixels(image: "ImageFile") -> Pixels:
    """16-bit grey, which Pillow's own conversion would clip instead of scaling."""
    levels = np.asarray(image)
    if image.mode == "F" or levels.min() < 0 or levels.max() > 0xFFFF:
        raise ValueError("only unsigned samples of up to 16 bits are read")
    return (levels // 257).astype(np.uint8), levels == image.info.get("transparency", -1)

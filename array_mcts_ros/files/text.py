"""Opens files and decodes text."""

import codecs
import os
import re
import stat
from pathlib import Path
from typing import BinaryIO

from array_mcts_ros.errors import InputError

StrPath = str | os.PathLike[str]

# Stands for what is not UTF-8. Harmless in a comment; in a value, no code page is guessed.
UNREADABLE = "\ufffd"

# In order: UTF-32's little-endian mark begins with UTF-16's.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_CONTROLS = re.compile("[\x01-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")


def expand(path: StrPath) -> Path:
    """The path with a leading ~ replaced, as a shell would."""
    return Path(os.path.expanduser(path))


def open_file(path: StrPath, max_bytes: int) -> BinaryIO:
    """Open an ordinary file of at most max_bytes for reading."""
    try:
        status = expand(path).stat()
        if not stat.S_ISREG(status.st_mode):
            problem = "is a folder" if stat.S_ISDIR(status.st_mode) else "is not an ordinary file"
        elif status.st_size > max_bytes:
            problem = f"has {status.st_size:,} bytes; the limit is {max_bytes:,}"
        else:
            return expand(path).open("rb")
    except OSError as error:
        problem = f"cannot be read: {error.strerror}"
    raise InputError(f"{path}: {problem}")


def read_text(path: StrPath, max_bytes: int) -> str:
    """A text file's content, with no byte-order mark and with \\n for every kind of line end."""
    with open_file(path, max_bytes) as file:
        data = file.read()
    text = data.decode(_encoding(data), errors="replace")
    text = text.replace("\ufeff", "").rstrip("\0\x1a")  # padding, and DOS's end-of-file mark
    if "\0" in text:
        raise InputError(f"{path}: is not a text file")
    return _CONTROLS.sub(UNREADABLE, re.sub(r"\r+\n|\r", "\n", text))


def _encoding(data: bytes) -> str:
    for marks, encoding in _MARKS:
        if data.startswith(marks):
            return encoding
    # Every format read here begins with an ASCII character, so a zero byte gives UTF-16 away.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(data[:2].find(0), "utf-8")

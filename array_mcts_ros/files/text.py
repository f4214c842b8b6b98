"""Opens files and decodes text."""

import os
import re
import stat
from pathlib import Path
from typing import BinaryIO

from array_mcts_ros.errors import InputError

StrPath = str | os.PathLike[str]

# Given every code page to choose from, a guess takes a lone degree sign for Japanese.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_PADDING = "\0\x1a"  # as a power cut leaves, and DOS's end-of-file mark


def expand(path: StrPath) -> Path:
    """The path with a leading ~ replaced, as a shell would."""
    return Path(os.path.expanduser(path))


def beside(file: StrPath, name: str) -> Path:
    """A path that is written in `file`. It may start with ~, or be relative to that file."""
    return expand(file).parent / expand(name.replace("\\", "/"))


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
    import chardet  # only files need it

    with open_file(path, max_bytes) as file:
        data = file.read()
    content = data[: len(data.rstrip(b"\0")) + 3]  # a last character may end in three zeros
    guess = chardet.detect(content, max_bytes=max_bytes, include_encodings=_ENCODINGS)
    if not guess["encoding"]:
        raise InputError(f"{path}: is not a text file")
    text = data.decode(guess["encoding"], "replace").replace("\ufeff", "").rstrip(_PADDING)
    return re.sub(r"\r+\n|\r", "\n", text)

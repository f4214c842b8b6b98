"""Checks a file's name before the work that would be lost to a bad one."""

import os
from pathlib import Path

from array_mcts_ros.errors import InputError


def prepare_output(path: Path, *suffixes: str) -> None:
    """It makes the folder."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"cannot write {path}")

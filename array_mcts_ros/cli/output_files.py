"""Where a command's files go. None of them ever destroys a file that was there before."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from array_mcts_ros.errors import InputError
from array_mcts_ros.files.names import set_aside


def prepare_output(path: Path, *suffixes: str) -> None:
    """Checks a name before the work that would be lost to a bad one. It makes the folder."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"cannot write {path}")


@contextmanager
def saving(path: Path) -> Iterator[Path]:
    """Gives a draft to write, which then takes the name `path`. An error leaves all as it was."""
    with tempfile.TemporaryDirectory(prefix=".draft-", dir=path.parent) as folder:
        yield Path(folder, path.name)
        for draft in sorted(Path(folder).iterdir()):  # a recording may have several parts
            set_aside(final := path.with_name(draft.name), unless_as=draft)
            draft.replace(final)

"""Other names for a file whose own is taken."""

import filecmp
import itertools
import os
from collections.abc import Iterator
from pathlib import Path


def numbered(path: Path, mark: str = "_", first: int = 2) -> Iterator[Path]:
    """flight_2.mcap, flight_3.mcap and so on, for flight.mcap."""
    return (path.with_stem(f"{path.stem}{mark}{number}") for number in itertools.count(first))


def set_aside(path: Path, unless_as: Path | None = None) -> None:
    """Frees a name, by giving its file another."""
    if path.exists() and not (unless_as and filecmp.cmp(path, unless_as, shallow=False)):
        kept = next(name for name in numbered(path, ".old", 1) if not os.path.lexists(name))
        path.rename(kept)
        print(f"Kept the earlier {path} as {kept.name}")

"""Other names for a file whose own is taken."""

import itertools
from collections.abc import Iterator
from pathlib import Path


def numbered(path: Path, mark: str = "_", first: int = 2) -> Iterator[Path]:
    """flight_2.mcap, flight_3.mcap and so on, for flight.mcap."""
    return (path.with_stem(f"{path.stem}{mark}{number}") for number in itertools.count(first))

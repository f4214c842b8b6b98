"""Says whether the code that flew a stored run is the code that would fly it now."""

import functools
import hashlib
import uuid
from pathlib import Path

import numba

from array_mcts_ros.sim.run import Run, linker_of

_PACKAGE = Path(__file__).resolve().parents[1]
_NOT_FLOWN = {"action", "cli", "fitting", "msg", "recording", "ros"}


def code_digest(run: Run) -> str:
    """Of the planner and the simulator. It never repeats if a cost's changes cannot be seen."""
    parts = _package_digest(), *map(_term_digest, (*run.costs, *run.rules))
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:8]


@functools.cache
def _package_digest() -> str:
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(_PACKAGE.rglob("*.py")):
        if path.relative_to(_PACKAGE).parts[0] not in _NOT_FLOWN:
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _term_digest(name: str) -> str:
    """`Run.key` has the code and the plain data that it reaches. Anything else may have changed."""
    return "" if linker_of(name).cacheable else uuid.uuid4().hex

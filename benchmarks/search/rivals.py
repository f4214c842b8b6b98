"""Builds and runs the searches in baselines/, which this engine is measured against.

Each runs in a process of its own, inherits the caller's CPU affinity, and times only its search.
"""

import functools
import hashlib
import os
import platform
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

SOURCES = Path(__file__).resolve().parent / "baselines"
CACHE = SOURCES.parents[2] / "build" / "rivals"

CPP_RIVALS = (
    "pointer_tree",
    "pointer_tree_freed",
    "strong_uct",
    "unlayered_arrays",
    "layered_arrays",
    "model_alone",
)
RIVALS = (*CPP_RIVALS, "mctx")

# On a CPU, mctx's time grows about as the square of the simulations. This many take a few seconds;
# its time per simulation is better with fewer, so a ratio holds only at the count it was taken at.
MCTX_SIMULATIONS = 15_000

# The last two let sqrt and floor be single instructions. Neither changes a result.
FLAGS = ("-std=c++17", "-O3", "-march=native", "-fno-math-errno", "-fno-trapping-math")

# Bytes, ways and line size, as one core of the paper's Ryzen 7 3700X sees them. Cachegrind has no
# middle level; pass last_level=(512 * 1024, 8, 64) to model that one instead.
FIRST_LEVEL = (32 * 1024, 8, 64)
LAST_LEVEL = (16 * 1024 * 1024, 16, 64)


class Outcome(NamedTuple):
    seconds: float
    visits: np.ndarray  # [root action]
    values: np.ndarray  # [root action]


class Counts(NamedTuple):
    instructions: int
    branches: int
    mispredictions: int
    data_accesses: int
    first_level_misses: int  # of data, as are the next
    last_level_misses: int


def run(rival: str, simulations: int, depth: int, seed: int, *, cache: Path = CACHE) -> Outcome:
    """One search from the yardstick's start. "mctx" needs the `bench` extra."""
    program = (
        [sys.executable, SOURCES / "mctx_uct.py"] if rival == "mctx" else [build(rival, cache)]
    )
    seconds, *rows = _output(*program, simulations, depth, seed).splitlines()
    visits, values = np.loadtxt(rows, unpack=True)
    return Outcome(float(seconds), visits.astype(int), values)


def cachegrind(
    rival: str,
    simulations: int,
    depth: int,
    seed: int,
    *,
    last_level: tuple[int, int, int] = LAST_LEVEL,
    cache: Path = CACHE,
) -> Counts:
    """Simulated counts for one search of a C++ rival: a whole run's, less a dry run's.

    Cachegrind's branch predictor is simpler than a real one, and its caches do not prefetch.
    """
    levels = {"I1": FIRST_LEVEL, "D1": FIRST_LEVEL, "LL": last_level}
    arguments = [f"--{name}={','.join(map(str, shape))}" for name, shape in levels.items()]
    arguments += [build(rival, cache, for_valgrind=True), simulations, depth, seed]
    whole, dry = _events(*arguments), _events(*arguments, "dry")

    def net(*events: str) -> int:
        return sum(whole[event] - dry[event] for event in events)

    return Counts(
        instructions=net("Ir"),
        branches=net("Bc", "Bi"),
        mispredictions=net("Bcm", "Bim"),
        data_accesses=net("Dr", "Dw"),
        first_level_misses=net("D1mr", "D1mw"),
        last_level_misses=net("DLmr", "DLmw"),
    )


@functools.cache
def build(rival: str, cache: Path = CACHE, *, for_valgrind: bool = False) -> Path:
    """A C++ rival's program, compiled unless the cache has it for these sources and this CPU."""
    if rival not in CPP_RIVALS:
        raise ValueError(f"{rival!r} is not one of {', '.join(CPP_RIVALS)}")
    compiler = [os.environ.get("CXX", "g++"), *FLAGS]
    if for_valgrind and platform.machine() == "x86_64":
        compiler.append("-mno-avx512f")  # valgrind cannot run AVX-512
    source = SOURCES / f"{rival}.cpp"

    # The predefined macros name the compiler's version and what -march=native came to mean.
    inputs = [*compiler, _output(*compiler, "-dM", "-E", "-xc++", os.devnull)]
    inputs += [path.read_text() for path in sorted(SOURCES.glob("*.?pp"))]
    program = cache / f"{rival}-{hashlib.sha256(repr(inputs).encode()).hexdigest()[:16]}"
    if not program.exists():
        cache.mkdir(parents=True, exist_ok=True)
        unfinished = program.with_suffix(f".{os.getpid()}")
        _output(*compiler, source, "-o", unfinished)
        unfinished.replace(program)
    return program


def _events(*arguments: object) -> dict[str, int]:
    with tempfile.NamedTemporaryFile("r") as report:
        tool = ("--tool=cachegrind", "--cache-sim=yes", "--branch-sim=yes")
        _output("valgrind", *tool, f"--cachegrind-out-file={report.name}", *arguments)
        lines = dict(
            line.split(":", 1) for line in report if line.startswith(("events", "summary"))
        )
    return dict(zip(lines["events"].split(), map(int, lines["summary"].split()), strict=True))


def _output(*command: object) -> str:
    words = [str(word) for word in command]
    done = subprocess.run(words, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{' '.join(words)} ended with {done.returncode}:\n{done.stderr}")
    return done.stdout

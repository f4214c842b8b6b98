"""Compiles the CUDA kernels with no device, and reports what ptxas makes of them."""

import contextlib
import re
import subprocess
import tempfile
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
from cuda.pathfinder import find_nvidia_binary_utility
from numba import cuda
from numba.cuda.typing.typeof import typeof

from array_mcts_ros.planning import Planner
from array_mcts_ros.planning.mpc.tree_search import SHAPES
from array_mcts_ros.search import cuda as backend
from array_mcts_ros.search.binding import bind
from array_mcts_ros.search.layout import Layout
from array_mcts_ros.search.params import map_arrays, narrowed
from array_mcts_ros.vehicle import Vehicle
from benchmarks.search.yardstick import PROBLEM
from examples import own_terms

ARCHITECTURES = (75, 87, 89)
WAVE = SHAPES["cuda"].wave
KERNELS = (  # (a preset or the yardstick, the wave, the precision)
    ("yardstick", 1, np.float64),
    ("yardstick", WAVE, np.float32),
    ("atmos", WAVE, np.float32),  # every disc has this kernel
    ("wamv", WAVE, np.float32),  # and every footprint this one
    ("atmos with a cost and a rule", WAVE, np.float32),
)


def linked(name, wave, real):
    """(the kernel, its signature)."""
    problem = PROBLEM
    if name != "yardstick":
        preset, _, own = name.partition(" ")
        terms = {"costs": [own_terms.glare], "rules": [own_terms.slow], "params": [0, 0, 1]}
        planner = Planner(Vehicle.load(preset), **terms if own else {})
        problem = planner._search.search.problem
    columns = backend.WARP if wave == 1 else 1
    sizes = problem.n_actions, problem.state_dim, (3,) * 12, columns, columns, 64
    layout = Layout(*sizes, deferred=True, max_nodes=None, real=real, wave=wave)
    params = map_arrays(np.copy, problem.params)  # device arrays are never read-only
    params = narrowed(params) if real is np.float32 else params
    arguments = layout.allocate(1.0, 1.0), params, backend.empty_totals(layout), 0
    return backend.link_kernel(layout, bind(problem, layout)), tuple(map(typeof, arguments))


@contextlib.contextmanager
def oldest_device():
    """Compiling asks the current device for its capability, and for nothing else."""
    device = SimpleNamespace(compute_capability=divmod(ARCHITECTURES[0], 10))
    with mock.patch("numba.cuda.dispatcher.get_current_device", return_value=device):
        yield device


def compile_ptx(name, wave, real) -> str:
    """PTX for the oldest architecture, which ptxas takes for the later ones too."""
    kernel, signature = linked(name, wave, real)
    bounds = kernel.targetoptions["launch_bounds"]
    with oldest_device() as device:
        capability = device.compute_capability
        return cuda.compile_ptx(kernel.py_func, signature, cc=capability, launch_bounds=bounds)[0]


def assemble(ptx: str, architecture: int) -> dict[str, int]:
    """Registers, bytes of spills and of stack, and the size of the cubin."""
    with tempfile.TemporaryDirectory() as folder:
        source, cubin = Path(folder, "kernel.ptx"), Path(folder, "kernel.cubin")
        source.write_text(ptx)
        command = [find_nvidia_binary_utility("ptxas"), "-v", f"-arch=sm_{architecture}"]
        log = subprocess.run(
            [*command, source, "-o", cubin], capture_output=True, text=True, check=True
        ).stderr
        patterns = {
            "registers": r"Used (\d+) registers",
            "spills": r"(\d+) bytes spill stores",
            "stack": r"(\d+) bytes stack frame",
        }
        report = {name: max(map(int, re.findall(text, log))) for name, text in patterns.items()}
        return {**report, "cubin": cubin.stat().st_size}


def double_arithmetic(ptx: str) -> int:
    """How many instructions compute in float64."""
    return len(re.findall(r"\b(?:add|sub|mul|fma|div|sqrt|rcp|min|max)(?:\.\w+)*\.f64", ptx))


def main():
    for name, wave, real in KERNELS:
        ptx = compile_ptx(name, wave, real)
        print(
            f"{name}, wave {wave}, {real.__name__}: {double_arithmetic(ptx)} float64 instructions"
        )
        for architecture in ARCHITECTURES:
            print(f"  sm_{architecture}: {assemble(ptx, architecture)}", flush=True)


if __name__ == "__main__":
    main()

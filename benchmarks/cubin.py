"""Compiles the CUDA kernels with no device, and reports what ptxas makes of them."""

import re
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
from cuda.pathfinder import find_nvidia_binary_utility
from numba import cuda
from numba.cuda.typing.typeof import typeof

from array_mcts_ros.planning import Planner
from array_mcts_ros.search import Search
from array_mcts_ros.search import cuda as backend
from array_mcts_ros.search.binding import bind
from array_mcts_ros.search.problem import map_arrays, single_precision
from array_mcts_ros.vehicle import Vehicle
from benchmarks.search.yardstick import yardstick_search

ARCHITECTURES = (75, 87, 89)


def searches():
    """CPU searches of the shapes that the CUDA backend would be given."""
    return {
        "yardstick": yardstick_search(),
        "navigation": Planner(Vehicle.load("atmos")).proposer.search,
    }


def warp_layout(search: Search, real: type, simulations: int):
    warp = backend.WARP
    return replace(search.layout, trees=warp, lanes=warp, simulations=simulations, real=real)


def compile_ptx(search: Search, real: type) -> str:
    """PTX for the oldest architecture, which ptxas takes for the later ones too."""
    layout = warp_layout(search, real, 8)
    params = map_arrays(np.copy, search.problem.params)  # device arrays are never read-only
    params = map_arrays(single_precision, params) if real is np.float32 else params
    signature = tuple(map(typeof, (layout.allocate(1.0, 1.0), params, 0, 0)))
    linked = backend.link_kernel(bind(search.problem, layout), real)
    capability = divmod(ARCHITECTURES[0], 10)
    device = SimpleNamespace(compute_capability=capability)
    # Typing a device function asks the current device for its capability, and for nothing else.
    with mock.patch("numba.cuda.dispatcher.get_current_device", return_value=device):
        return cuda.compile_ptx(linked.py_func, signature, cc=capability)[0]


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
    for name, search in searches().items():
        for real in (np.float64, np.float32):
            ptx = compile_ptx(search, real)
            print(f"{name} {real.__name__}: {double_arithmetic(ptx)} float64 instructions")
            tree = warp_layout(search, real, 1000).bytes / backend.WARP
            print(f"  {tree / 1024:.0f} KiB for each tree of 1,000 simulations")
            for architecture in ARCHITECTURES:
                print(f"  sm_{architecture}: {assemble(ptx, architecture)}", flush=True)


if __name__ == "__main__":
    main()

"""This checkout against the last release, in turns, so that a machine's drift hits both alike."""

import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.checkouts import RELEASE, ROOT, checkout_of
from benchmarks.search.timing import one_core

PROCESSORS = {
    "this processor": {},
    "AVX2 alone": {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""},
}

# It uses only what the release has too. It reads courses, and prints each one's simulations a plan.
_FLIER = """
import pickle, statistics, sys
from array_mcts_ros import GridMap
from array_mcts_ros import Planner
from array_mcts_ros import Vehicle
from array_mcts_ros.sim.plant import Mismatch, Plant
planner = Planner(Vehicle.load("atmos"))
print(0, flush=True)
while sys.stdin.buffer.peek(1):
    cells, resolution, origin, start, goal = pickle.load(sys.stdin.buffer)
    grid, counts = GridMap(cells, resolution, origin), []
    plant = Plant(planner.vehicle, grid, start, Mismatch(0.95, 0.1))
    planner.reset(), planner.set_map(grid), planner.set_goal(*goal)
    for _ in range(80):
        plan = planner.plan(plant.measure(), 0.02)
        counts.append(plan.simulations)
        plant.command(plan.thrusts, 0.1), plant.advance(0.1)
    print(statistics.median(counts), flush=True)
"""
_SEARCHER = """
import pickle, sys
from benchmarks.search.yardstick import START, yardstick_search
search = yardstick_search()
print(0, flush=True)
while sys.stdin.buffer.peek(1):
    search.run(START)
    print(search.run(START, seed=pickle.load(sys.stdin.buffer)).seconds, flush=True)
"""


def checkouts():
    return {RELEASE: checkout_of(RELEASE), "this checkout": ROOT}


def start(folder, code, **settings):
    command, pipe = [sys.executable, "-c", code], subprocess.PIPE
    environment = {**os.environ, "PYTHONPATH": str(folder), **settings}
    return subprocess.Popen(command, cwd=folder, env=environment, stdin=pipe, stdout=pipe)


@contextlib.contextmanager
def on_one_core(code, **settings):
    """The release's process and this checkout's, once each has printed that it is ready."""
    with contextlib.ExitStack() as stack:
        pair = [stack.enter_context(start(each, code, **settings)) for each in checkouts().values()]
        with one_core():
            for process in pair:
                process.stdout.readline()
                os.sched_setaffinity(process.pid, os.sched_getaffinity(0))
        yield pair


def ask(process, question):
    pickle.dump(question, process.stdin)
    process.stdin.flush()
    return float(process.stdout.readline())


def compare_speed(runs):
    courses = [run.course for run in runs]
    plain = [(grid.cells, grid.resolution, grid.origin, *ends) for grid, *ends in courses]
    for processor, settings in PROCESSORS.items():
        with on_one_core(_FLIER, **settings) as pair:
            counts = np.array([[ask(flier, course) for flier in pair] for course in plain])
        old, new = np.median(counts, axis=0)
        ratios = counts[:, 1] / counts[:, 0]
        print(
            f"{processor}: {new:,.0f} simulations a plan against {old:,.0f}; by world,"
            f" {np.median(ratios):.2f} times ({ratios.min():.2f} to {ratios.max():.2f})"
        )
    with on_one_core(_SEARCHER) as pair:
        old, new = np.median([[ask(each, seed) for each in pair] for seed in range(41)], axis=0)
    print(f"The yardstick with wave=1: {old / new:.2f} times as fast")


def compare_cold_starts():
    boat = Path(__file__).resolve().parents[1] / "scenarios" / "forward_boat.yaml"
    for vehicle in ("atmos", "wamv", str(boat)):
        code = f"from array_mcts_ros import *; Planner(Vehicle.load({vehicle!r}))"
        for name, folder in checkouts().items():
            with tempfile.TemporaryDirectory() as cache:
                started = time.perf_counter()
                with start(folder, code, NUMBA_CACHE_DIR=cache) as process:
                    if process.wait():
                        raise SystemExit(f"{name} could not make a planner")
                print(f"{vehicle}, {name}: {time.perf_counter() - started:.1f} s", flush=True)

"""The engine against its rivals, and against its own targets."""

import importlib.util
import subprocess
import sys
import time
from functools import partial

import numpy as np

from benchmarks.search import rivals
from benchmarks.search.timing import (
    DEPTH,
    ENGINES,
    SIMULATIONS,
    engine_timer,
    median_seconds,
    one_core,
    timer_for,
)
from benchmarks.search.yardstick import START, yardstick_search

_PEAK_MEMORY = """
import re
from benchmarks.search.yardstick import START, yardstick_search
peak = lambda: int(re.search(r"VmHWM:\\s+(\\d+)", open("/proc/self/status").read())[1])
yardstick_search(10, **{0})
before = peak()
yardstick_search(**{0}).run(START)
print(peak() - before)
"""


def rivals_table(out):
    with one_core():
        times = median_seconds(
            {name: timer_for(name) for name in (*ENGINES, *rivals.CPP_RIVALS)}, 21
        )
        print(
            "| Search | ns per simulation-layer | Million simulations/s | Times the pointer tree |"
        )
        for name, seconds in times.items():
            print(
                f"| {name} | {seconds / SIMULATIONS / DEPTH * 1e9:.1f} |"
                f" {SIMULATIONS / seconds / 1e6:.2f} | {times['pointer_tree'] / seconds:.2f} |"
            )
        if importlib.util.find_spec("mctx") is None:
            print("mctx is not installed, so it was not run.")
            return
        count = rivals.MCTX_SIMULATIONS
        times = median_seconds({name: timer_for(name, count) for name in ("default", "mctx")}, 1)
        print(
            f"At N = {count:,}, mctx takes {times['mctx'] / count / DEPTH * 1e9:,.0f} ns per"
            f" simulation-layer: {times['mctx'] / times['default']:,.0f} times the default."
        )


def waves(out):
    """Waves against the strong C++ UCT: their speed, and whether they give up any root value."""
    searches = {f"waves of {wave}": yardstick_search(wave=wave) for wave in (1, 16, 64, 256)}
    timers = {name: engine_timer(search) for name, search in searches.items()}
    with one_core():
        times = median_seconds({**timers, "C++": timer_for("strong_uct")}, 41)
    runs = {name: partial(search.run, START) for name, search in searches.items()}
    runs["C++"] = partial(rivals.run, "strong_uct", SIMULATIONS, DEPTH)
    for name, run in runs.items():
        values = [run(seed=seed).values.max() for seed in range(100)]
        print(
            f"{name}: {times['C++'] / times[name]:.2f} times the strong C++ UCT, root value"
            f" {np.mean(values):.3f} +- {np.std(values) / 10:.3f}"
        )


def scaling(out):
    for name, options in ENGINES.items():
        search = yardstick_search(**options)
        grown = subprocess.check_output([sys.executable, "-c", _PEAK_MEMORY.format(options)])
        print(
            f"{name}: {search.memory_bytes / 2**20:.1f} MiB stated, peak resident memory up by"
            f" {int(grown) / 1024:.1f} MiB, {search.run(START).nodes:,} nodes"
        )
    with one_core():
        times = median_seconds({n: timer_for("default", n * SIMULATIONS) for n in (1, 10)}, 9)
    print(f"At ten times N, a simulation takes {times[10] / times[1] / 10:.2f} times as long.")
    searches = {"one tree": yardstick_search(), "two threads": yardstick_search(trees=2)}
    with one_core():
        searches["two trees on one thread"] = yardstick_search(trees=2)
    times = median_seconds({name: engine_timer(search) for name, search in searches.items()}, 61)
    for name in ("one tree", "two trees on one thread"):
        print(f"Two threads are {times[name] / times['two threads']:.2f} times as fast as {name}.")


def deadline(out):
    for trees in (1, 2):
        search = yardstick_search(500_000, trees=trees)
        for budget in (0.0001, 0.001, 0.02):
            late = []
            for seed in range(400):
                started = time.perf_counter()
                search.run(START, budget=budget, seed=seed)
                late.append(time.perf_counter() - started - budget)
            median, worst = np.median(late) * 1e3, np.percentile(np.abs(late), 99) * 1e3
            print(
                f"{trees} trees, budget {budget * 1e3:g} ms: median {median:+.3f} ms,"
                f" 99 in 100 within {worst:.3f} ms"
            )

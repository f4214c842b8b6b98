"""Times searches against one another, in turns, so that a machine's drift hits all alike."""

import os
from contextlib import contextmanager

import numpy as np

from benchmarks.search import rivals
from benchmarks.search.yardstick import START, yardstick_search

SIMULATIONS, DEPTH = 50_000, 12
MODES = {"default": {}, "paper mode": {"deferred_tails": False}}
ENGINES = {**MODES, "waves of 64": {"wave": 64}}


@contextmanager
def one_core():
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def engine_timer(search):
    """Like the rivals, it warms up first. Unlike them, its time includes clearing and merging."""

    def timer(seed):
        search.run(START, seed=seed + 1000)
        return search.run(START, seed=seed).seconds

    return timer


def timer_for(name, simulations=SIMULATIONS, depth=DEPTH):
    if name in ENGINES:
        return engine_timer(yardstick_search(simulations, depth, **ENGINES[name]))
    return lambda seed: rivals.run(name, simulations, depth, seed).seconds


def median_seconds(timers, seeds):
    rounds = [[timer(seed) for timer in timers.values()] for seed in range(seeds)]
    return dict(zip(timers, np.median(rounds, axis=0), strict=True))

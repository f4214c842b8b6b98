"""BARN, DynaBARN and the walkers, as one run for each seed."""

import functools
from dataclasses import replace
from pathlib import Path

from array_mcts_ros.sim.scenario import load_runs
from array_mcts_ros.sim.sensors import Sensor

SCENARIOS = Path(__file__).resolve().parents[1] / "scenarios"
_ARCHIVE = SCENARIOS.parents[2] / "shared" / "data" / "barn"
SIMULATIONS = 2048
_STRIDE = 77  # prime to 200 and to 60: a few seeds spread over the worlds, and many cover them all
_START_GAP, _STARTS = 300.0, 3000  # s on the movers' clock; the first three are the task's own


@functools.cache
def _runs(name):
    return load_runs(SCENARIOS / f"{name}.yaml")


def barn_runs():
    return _runs("barn" if _ARCHIVE.is_dir() else "barn_challenge")


def _pick(runs, seed, **changes):
    return replace(runs[seed * _STRIDE % len(runs)], seed=seed, simulations=SIMULATIONS, **changes)


def barn(seed):
    return _pick(barn_runs(), seed)


def unmapped_barn(seed):
    return _pick(barn_runs(), seed, sensor=Sensor(range=2.0, rays=720, rate=5.0))


def dynabarn(seed):
    worlds = _runs("dynabarn")
    return _pick(worlds, seed, start_time=_START_GAP * (seed // len(worlds) % _STARTS))


def walkers(seed):
    return _pick(_runs("walkers"), seed)

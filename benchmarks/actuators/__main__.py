"""Steered boats and failed valves, and what the tree search and the refinement each add."""

import argparse
import functools
import multiprocessing
from dataclasses import replace
from statistics import median

import numpy as np

from array_mcts_ros.sim.plant import Mismatch
from benchmarks.actuators import layouts
from benchmarks.actuators.flights import NO_POLICY, PARTS, goal_flight, held_flight
from benchmarks.closed_loop.__main__ import BARN
from benchmarks.closed_loop.campaign import FLEET, campaign_run
from benchmarks.following import tasks
from benchmarks.following.scoring import figures_and_score
from benchmarks.following.tasks import WAMV
from benchmarks.hulls.courses import berth
from benchmarks.hulls.trips import CROSS_CURRENT, run_of

SEED = 1000  # the planner was tuned on seeds below this
NEAR = 0.25  # m


def _each(function, runs):
    with multiprocessing.get_context("spawn").Pool() as pool:
        return pool.map(function, runs, 1)


def surveys():
    for boat in (layouts.OUTBOARD, layouts.SHIP):
        runs = [tasks.survey(SEED + n, boat) for n in range(5)]
        figures, scores = zip(*_each(figures_and_score, runs), strict=True)
        print(
            f"{boat.name}: {sum(score.succeeded for score in scores)} of 5 arrive. At the worst:"
            f" {100 * max(each.error for each in figures):.1f} cm,"
            f" {max(each.time_share for each in figures):.2f} of the nominal time",
            flush=True,
        )


def _goals(name, runs, part="both"):
    scores = _each(functools.partial(goal_flight, part=part), runs)
    print(
        f"{name}: {sum(score.arrived for score in scores)} of {len(runs)} arrive,"
        f" {sum(score.contacts > 0 for score in scores)} touch; median"
        f" {median(score.time for score in scores):.0f} s",
        *(f"; seed {s.run}: {s.note}" for s in scores if not s.succeeded),
        flush=True,
    )


def harbour():
    for boat in (layouts.OUTBOARD, layouts.SHIP):
        _goals(boat.name, [layouts.harbour(SEED + n, boat) for n in range(50)])


def others():
    for name, boat in layouts.OTHERS.items():
        _goals(name, [layouts.harbour(SEED + n, boat) for n in range(6)])


def _held(name, runs, part="both"):
    contacts, errors = np.array(_each(functools.partial(held_flight, part=part), runs)).T
    print(
        f"{name}: {np.count_nonzero(contacts)} of {len(runs)} touch, and {(errors < NEAR).sum()}"
        f" stay within {NEAR} m; the median is {100 * np.median(errors):.1f} cm",
        flush=True,
    )


def valves():
    _held("a stuck valve", [layouts.stuck_valve(SEED + n) for n in range(80)])
    _held("three valves", [layouts.three_valves(SEED + n) for n in range(36)])


def parts():
    for part in PARTS:
        _held(f"three valves, {part}", [layouts.three_valves(SEED + n) for n in range(18)], part)
        runs = [layouts.harbour(SEED + n, layouts.OTHERS["pods"]) for n in range(6)]
        _goals(f"pods, {part}", [replace(run, time_limit=120.0) for run in runs], part)


def kinds():
    """The vehicles that keep a base policy, with it and without."""
    trips = [replace(run, simulations=1024, settle=0.0) for run in BARN[::20]]
    current = Mismatch(0.95, 0.1, current=(CROSS_CURRENT, 0.0))
    berths = [run_of(WAMV, berth(SEED + n, n % 2), SEED + n, time_limit=120.0) for n in range(8)]
    boats = {
        name: FLEET[name] for name in ("forward boat", "skiff", "wamv hull", "small boat hull")
    }
    for name, runs in {
        "BARN": trips,
        "berths": berths,
        "berths in a current": [replace(run, plant=current) for run in berths],
        "boats of the campaign": [campaign_run(SEED + n, boats) for n in range(20)],
    }.items():
        for part in ("both", NO_POLICY):
            _goals(name if part == "both" else f"{name}, {part}", runs, part)


if __name__ == "__main__":
    named = {part.__name__: part for part in (surveys, harbour, others, valves, parts, kinds)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=named)
    named[parser.parse_args().part]()

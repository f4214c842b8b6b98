"""The planner beside pytorch-mppi: model steps a second, and tracking error for each budget."""

import itertools
import time
from dataclasses import replace

import numpy as np
import torch
from matplotlib.figure import Figure

from array_mcts_ros.planning.settings import DEPTH, SUBSTEPS
from array_mcts_ros.sim import flight
from benchmarks.closed_loop.model_share import TimedSearch
from benchmarks.following.torch_mppi import TorchMppi
from benchmarks.search.timing import one_core
from benchmarks.tasks import references, tracking_errors

BUDGETS = (0.003, 0.005, 0.01, 0.02, 0.05)  # s
SAMPLES = (64, 256, 1024, 2048, 4096, 8192, 16384, 32768)
SIGMAS, TEMPERATURES = (0.03, 0.1, 0.3), (0.0003, 0.003, 0.03)
SEED, TUNING_SEED, SECONDS = 1000, 0, 30.0


def task(seed, seconds=SECONDS, budget=0.02):
    """The figure of eight, on a map with a post that it has yet to reach when the flight ends."""
    run = references.eight(seed)
    grid = references.with_obstacle(run)[0].course.grid
    course = run.course._replace(grid=grid)
    return replace(
        run, course=course, needs_map=True, time_limit=seconds, budget=budget, simulations=0
    )


def error_of(run, fly):
    log = fly(run)
    return tracking_errors.figures_of(run, log.states, log.thrusts).error


def update_time(samples, compiles):
    rival, run = TorchMppi(samples, compiles=compiles), task(TUNING_SEED, 1.0)
    rival.fly(run)
    return np.median(rival.seconds)


def our_steps():
    """Each second of searching: (steps along its simulations, those that were not recalled)."""
    planner = flight.planner_for(run := task(SEED, 5.0))
    planner._optimiser.use(planner.tuning, follows=True)
    planner._optimiser.search = timed = TimedSearch(planner._optimiser.search)
    flight.fly(run, planner)
    return SUBSTEPS * timed.spent[[2, 1]] / timed.seconds


def report(out):
    torch.set_num_threads(1)
    started = time.perf_counter()
    update_time(SAMPLES[0], True)
    print(f"torch.compile took {time.perf_counter() - started:.0f} s", flush=True)
    with one_core():
        times = {(n, c): update_time(n, c) for n in SAMPLES for c in (True, False)}
        simulated, computed = our_steps()
        print(f"Ours: {simulated / 1e6:.1f} million steps a second, {computed / 1e6:.1f} computed")
        for compiles, limit in itertools.product((True, False), (0.02, np.inf)):
            fitting = [(n / t, n) for (n, c), t in times.items() if c == compiles and t <= limit]
            rate, samples = max(fitting, default=(np.nan, 0))
            rate *= DEPTH * SUBSTEPS
            print(
                f"pytorch-mppi, {compiles=}, within {limit} s: {rate / 1e6:.1f} million with"
                f" {samples} samples; ratios {simulated / rate:.1f} and {computed / rate:.1f}",
                flush=True,
            )
        _plot(_errors(times), out)


def _errors(times):
    """[budget, (ours, theirs)]. Its update has the whole budget; ours shares it with the rest."""

    def theirs(budget, tuning, seed):
        if not (fitting := [key for key, seconds in times.items() if seconds <= budget]):
            return np.nan
        (samples, compiles), run = max(fitting), task(seed)
        return error_of(run, TorchMppi(samples, *tuning, compiles).fly)

    tunings = itertools.product(SIGMAS, TEMPERATURES)
    best, errors = min(tunings, key=lambda each: theirs(0.02, each, TUNING_SEED)), []
    print("Its best noise and temperature:", *best)
    for budget in BUDGETS:
        run = task(SEED, budget=budget)
        errors.append((error_of(run, flight.fly), theirs(budget, best, SEED)))
        print(f"{1e3 * budget:g} ms:", *(f"{100 * each:.2f} cm" for each in errors[-1]), flush=True)
    return np.array(errors)


def _plot(errors, out):
    figure, milliseconds = Figure(figsize=(5, 3.2), layout="constrained"), 1e3 * np.array(BUDGETS)
    axes = figure.subplots()
    axes.plot(milliseconds, 100 * errors, "o-", label=["this planner", "pytorch-mppi"])
    axes.set(xscale="log", xlabel="budget (ms)", ylabel="RMS error (cm)", ylim=(0, None))
    axes.set_xticks(milliseconds, [f"{each:g}" for each in milliseconds])
    axes.minorticks_off()
    axes.legend()
    out.mkdir(parents=True, exist_ok=True)
    figure.savefig(out / "tracking_budget.png", dpi=110)

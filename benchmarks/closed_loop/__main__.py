"""The planner's speed, and its rivals, on the BARN task. It resumes, like `array-mcts eval`."""

import argparse
import gc
import itertools
import time
from dataclasses import replace
from pathlib import Path
from statistics import mean, median

import numpy as np
from matplotlib.figure import Figure

from array_mcts_ros import GridMap, Planner, Vehicle
from array_mcts_ros.planning.mpc.tree_search import SHAPES
from array_mcts_ros.sim import flight
from array_mcts_ros.sim.evaluation import evaluate
from array_mcts_ros.sim.plant import Plant
from benchmarks.closed_loop import release
from benchmarks.closed_loop.model_share import TimedSearch
from benchmarks.closed_loop.rivals import Mppi, Reshaped, flat_sampling, ilqr_alone, name_of
from benchmarks.search.timing import one_core
from benchmarks.tasks.public import barn_runs
from examples import own_terms

BARN = barn_runs()
TUNING = [replace(run, settle=0.0) for run in BARN[4::12]]  # the worlds that all were tuned on
CONTESTED = BARN[::4]  # the worlds that the rivals fly
RIVALS_BUDGET = 0.005  # s: short, so that what each does with its samples can matter
BUDGETS = (2, 3, 5, 10, 20)  # ms
SIGMAS, TEMPERATURES = (0.05, 0.1, 0.2, 0.4), (0.003, 0.01, 0.1)
FINALISTS = 3


def trial(out, controller, runs):
    """Prints and returns (mean time, median time, failures)."""
    name = name_of(controller)
    scores = evaluate(runs, out / f"{name}.csv", score=controller)
    times = [score.time for score in scores]
    failures = sum(not score.succeeded for score in scores)
    effort = f"{runs[0].simulations} simulations" if runs[0].simulations else f"{runs[0].budget} s"
    print(
        f"{name}, {len(runs)} worlds, {effort}: median {median(times):.2f} s, mean"
        f" {mean(times):.2f} s, fuel {median(score.fuel for score in scores):.0f} N s,"
        f" {sum(score.contacts > 0 for score in scores)} touched, {failures} failed,"
        f" {sum(score.overruns for score in scores)} plans late",
        flush=True,
    )
    return mean(times), median(times), failures


def at(budget, runs):
    return [replace(run, budget=budget) for run in runs]


def ranked(out, controllers, runs):
    """Those that never fail, fastest first."""
    results = [(trial(out, rival, runs), rival) for rival in controllers]
    return [rival for result, rival in sorted(results, key=lambda pair: pair[0]) if not result[2]]


def best_mppi(out):
    """The tuning worlds are too few to tell the best tunings apart, so those fly more."""
    grid = itertools.starmap(Mppi, itertools.product(SIGMAS, TEMPERATURES))
    fastest = ranked(out, grid, at(RIVALS_BUDGET, TUNING))
    for first in range(0, len(fastest), FINALISTS):
        if finalists := ranked(out, fastest[first:][:FINALISTS], at(RIVALS_BUDGET, CONTESTED)):
            return finalists[0]
    raise SystemExit("None of MPPI's tunings is free of failures.")


def rivals(out):
    for controller in (flight.score, flat_sampling, ilqr_alone):
        trial(out, controller, at(RIVALS_BUDGET, CONTESTED))
    print("The best is", best_mppi(out))


def budgets(out):
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    times, failures = figure.subplots(1, 2)
    named = {"this planner": flight.score, "flat sampling": flat_sampling, "MPPI": best_mppi(out)}
    for name, controller in named.items():
        results = [trial(out, controller, at(ms / 1000, TUNING)) for ms in BUDGETS]
        times.plot(BUDGETS, [result[0] for result in results], "o-", label=name)
        failures.plot(BUDGETS, [result[2] for result in results], "o-")
    for axes, label in ((times, "mean time (s)"), (failures, f"failures in {len(TUNING)} worlds")):
        axes.set(xscale="log", xlabel="budget (ms)", ylabel=label)
        axes.set_xticks(BUDGETS, map(str, BUDGETS))
        axes.minorticks_off()
    failures.set(yticks=range(0, 4), ylim=(-0.2, None))
    times.legend()
    figure.savefig(out / "budget.png", dpi=110)


def ready(out):
    planner, random = Planner(Vehicle.load("atmos")), np.random.default_rng(0)
    for name, share in (("empty", 0.0), ("cluttered", 0.1)):
        cells = np.kron(random.random((100, 100)) < share, np.ones((20, 20), bool))
        cells[:60, :60] = False
        planner.clear_goal()
        started = time.perf_counter()
        planner.set_map(GridMap(cells, 0.05))
        planner.set_goal(1.5, 1.5)
        print(f"2000 x 2000, {name}: map and goal ready in {time.perf_counter() - started:.2f} s")


def shapes(out):
    """A GPU's shape, flown on the CPU, for devices that manage few waves and more."""
    gpu = SHAPES["cuda"]
    for controller, count in ((flight.score, 1), (Reshaped(gpu), 1), (Reshaped(gpu), 8)):
        total = count * gpu.trees * gpu.wave
        trial(out, controller, [replace(run, simulations=total) for run in TUNING[1::2]])


def speed(out):
    release.compare_speed(TUNING[::2])
    planner = flight.planner_for(TUNING[0])
    planner._search.search = timed = TimedSearch(planner._search.search)
    searches = 0
    with one_core():
        for run in TUNING[::4]:
            planner.reset()
            searches += flight.fly(run, planner).score.searches
    print(f"{timed}. That is {timed.spent[0] / 1e9 / searches / run.budget:.0%} of the budget.")


def threads(out):
    """One thread, then two, in turns, from the same states."""
    planners, counts = [Planner(TUNING[0].vehicle, threads=count) for count in (2, 1)], []
    for run in TUNING[::2]:
        counts += _in_turns(planners, run)
    two, one = np.median([each for each in counts if all(each)], axis=0)
    print(f"{two:,.0f} simulations a plan on two threads against {one:,.0f}: {two / one:.2f}")


def lateness(out, budget=0.003):
    """Plans, the searches inside them, and a bare loop that watches the clock, in turns."""
    planner, late = Planner(TUNING[0].vehicle), []
    for run in TUNING:
        grid, start, goal = run.course
        plant = Plant(run.vehicle, grid, start, run.plant)
        planner.reset(), planner.set_map(grid), planner.set_goal(*goal)
        gc.freeze()  # as the node does
        for _ in range(130):
            started, plan = time.perf_counter(), planner.plan(plant.state, budget)
            planned = time.perf_counter()
            while (now := time.perf_counter()) < planned + budget:
                pass
            late.append((planned - started, plan.search_time, now - planned))
            plant.command(plan.thrusts, run.delay)
            plant.advance(planner.period)
    plans, searches, bare = np.mean(np.array(late) > budget + 0.001, axis=0)
    print(
        f"Over 1 ms late, of {len(late)}: {plans:.2%} of plans, {searches:.2%} of searches,",
        end=" ",
    )
    print(f"{bare:.2%} of bare loops")


def _in_turns(planners, run):
    """[plan, planner] simulations. The first planner flies."""
    (grid, start, goal), counts = run.course, []
    plant = Plant(run.vehicle, grid, start, run.plant)
    for planner in planners:
        planner.reset(), planner.set_map(grid), planner.set_goal(*goal)
    for _ in range(120):
        ours, other = (planner.plan(plant.state, run.budget) for planner in planners)
        planners[1].note_command(ours.thrusts, plant.time + run.delay)
        plant.command(ours.thrusts, run.delay)
        plant.advance(planner.period)
        counts.append((ours.simulations, other.simulations))
    return counts


def terms(out):
    """The example's cost and rule against none. Both plan from the same states, in turn."""
    own = {"costs": [own_terms.glare], "rules": [own_terms.slow], "params": [0.0, -2.25, 0.5]}
    planners, counts = [Planner(TUNING[0].vehicle, **given) for given in (own, {})], []
    for run in TUNING[::2]:
        with one_core():
            counts += _in_turns(planners, run)
    ours, plain = np.median([each for each in counts if all(each)], axis=0)
    print(f"{ours:,.0f} simulations a plan against {plain:,.0f}, which is {ours / plain:.2f}")


def cold(out):
    release.compare_cold_starts()


if __name__ == "__main__":
    named = rivals, budgets, shapes, ready, speed, threads, lateness, terms, cold
    parts = {part.__name__: part for part in named}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--out", type=Path, default=Path("out/closed_loop"))
    args = parser.parse_args()
    parts[args.part](args.out)

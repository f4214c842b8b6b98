"""The planner among traffic, and against its rivals. It resumes, like `array-mcts eval`."""

import argparse
import itertools
import time
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import binomtest

from array_mcts_ros import GridMap, Obstacle, Planner, Vehicle
from array_mcts_ros.maps import MapReading
from array_mcts_ros.sim import flight, worlds
from array_mcts_ros.sim.evaluation import evaluate
from array_mcts_ros.sim.plant import Plant
from array_mcts_ros.sim.scenario import load_runs
from benchmarks.closed_loop.rivals import Mppi, flat_sampling, ilqr_alone, name_of
from benchmarks.search.timing import one_core

DYNABARN = Path(__file__).resolve().parents[1] / "scenarios" / "dynabarn.yaml"
FAST_WORLDS = slice(30, 60)  # the slower half hardly ever ends in contact
TUNING_STARTS, JUDGED_STARTS = (1000, 1337), (0, 300, 600)  # s
BUDGET = 0.005  # s: short, so that what each does with its samples can matter
SIGMAS, TEMPERATURES, HOLDS = (0.15, 0.3, 0.6), (0.03,), (2, 12)
TUNING_CAUTION, CAUTIONS = 1.0, (0.5, 1.0, 2.0)
CONTACT_PRICE = 50.0  # s of mean time that are as bad as a contact in every run


def trial(out, controller, starts, caution):
    """Prints and returns (the runs with a contact, each run's time)."""
    name = name_of(controller)
    runs = [
        replace(
            run, start_time=start, budget=BUDGET, settings=replace(run.settings, caution=caution)
        )
        for start, run in itertools.product(starts, load_runs(DYNABARN)[FAST_WORLDS])
    ]
    scores = evaluate(runs, out / f"{name}.csv", score=controller)
    times = np.minimum([score.time for score in scores], runs[0].time_limit)
    touched = sum(score.contacts > 0 for score in scores)
    print(
        f"{name}, caution {caution}: {touched} of {len(runs)} touched; median"
        f" {np.median(times):.2f} s, mean {times.mean():.2f} s",
        flush=True,
    )
    return touched, times


def best_mppi(out):
    def badness(rival):
        touched, times = trial(out, rival, TUNING_STARTS, TUNING_CAUTION)
        return times.mean() + CONTACT_PRICE * touched / len(times)

    return min(itertools.starmap(Mppi, itertools.product(SIGMAS, TEMPERATURES, HOLDS)), key=badness)


def rivals(out):
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.add_subplot(xlabel="median time (s)", ylabel="runs with a contact (%)")
    named = {"this planner": flight.score, "flat sampling": flat_sampling}
    named |= {"iLQR alone": ilqr_alone, "MPPI": best_mppi(out)}
    for name, controller in named.items():
        results = [trial(out, controller, JUDGED_STARTS, caution) for caution in CAUTIONS]
        x, y = np.transpose([_with_intervals(*result) for result in results], (1, 2, 0))
        errors = {"xerr": abs(x[1:] - x[0]), "yerr": abs(y[1:] - y[0])}
        drawn = axes.errorbar(x[0], y[0], **errors, fmt="o-", elinewidth=0.6, label=name)
        for caution, *point in zip(CAUTIONS, x[0], y[0], strict=True):
            colour = drawn[0].get_color()
            axes.annotate(f"{caution:g}", point, (4, 4), textcoords="offset points", color=colour)
    axes.set_ylim(0, None)
    axes.legend(title="labels give the caution")
    figure.savefig(out / "traffic.png", dpi=110)


def _with_intervals(touched, times):
    """The median time and the percentage touched, each with its 95% interval."""
    resampled = np.median(np.random.default_rng(0).choice(times, (2000, len(times))), axis=1)
    share = touched / len(times), *binomtest(touched, len(times)).proportion_ci(method="wilson")
    return (np.median(times), *np.percentile(resampled, (2.5, 97.5))), 100 * np.array(share)


def crowded(out):
    """Each count of tracks takes its turn, so that the machine's drift hits all alike."""
    hover, random, counts = Vehicle.load("hover"), np.random.default_rng(0), (0, 12, 200, 1000)
    grid, start, goal = worlds.hall(hover)
    planners = {count: Planner(hover) for count in counts}
    rows = random.uniform((-7, -9, -1, -1, 0.1), (10, 9, 1, 1, 0.3), (max(counts), 5))
    plants = {count: Plant(hover, grid, start) for count in counts}
    results = {count: [] for count in counts}
    for planner in planners.values():
        planner.set_map(grid)
        planner.set_goal(*goal)
    with one_core():
        for _, (count, planner) in itertools.product(range(100), planners.items()):
            plant = plants[count]
            planner.set_obstacles([Obstacle(*row) for row in rows[:count].tolist()])
            started = time.perf_counter()
            plan = planner.plan(plant.state, 0.02)
            results[count].append((time.perf_counter() - started, plan.simulations))
            plant.command(plan.thrusts, planner.delay)
            plant.advance(planner.period)
    for count, result in results.items():
        seconds, simulations = np.transpose(result)
        print(
            f"{count} tracks: {np.median(simulations):,.0f} simulations; a plan takes"
            f" {1e3 * np.median(seconds):.1f} ms, and {np.mean(seconds > 0.021):.1%} are 1 ms late"
        )


def reroute(out):
    planner = Planner(Vehicle.load("atmos"), reading=MapReading(explore=True))
    planner.set_goal(45.0, 45.0)
    blocks, times = 100 * (np.random.default_rng(0).random((50, 50)) < 0.1), []
    blocks[43:47, 43:47] = 0
    for seen in range(5, 45, 2):
        cells = np.kron(np.where(np.arange(50)[:, None] < seen, blocks, -1), np.ones((20, 20), int))
        grid, started = GridMap(cells, 0.05), time.perf_counter()
        planner.set_map(grid)
        times.append(time.perf_counter() - started)
    print(f"1000 x 1000, partly unknown: median {median(times):.3f} s, longest {max(times):.3f} s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (rivals, crowded, reroute)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--out", type=Path, default=Path("out/traffic"))
    args = parser.parse_args()
    parts[args.part](args.out)

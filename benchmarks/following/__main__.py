"""Paths, trajectories and targets: what simulations buy, and a rival."""

import argparse
import time
from dataclasses import replace

import numpy as np

from array_mcts_ros import Planner
from benchmarks.tasks import references, tracking_errors
from benchmarks.tasks.tracking_errors import ours

TASKS = (
    references.rendezvous,
    references.circle,
    references.eight,
    references.survey,
    lambda seed: references.survey(seed, references.WAMV),
)
SEED, TUNING_SEED = 1000, 0
EFFORTS = (0.001, 0.01, 0.1, 1.0)  # that the MPC is tuned over
SIMULATIONS = (256, 2048, 16384)


def simulations():
    for task in TASKS:
        runs = [replace(task(SEED), simulations=count) for count in SIMULATIONS]
        print(
            runs[0].scenario,
            *(f"{100 * ours(run)[0].error:.2f} cm" for run in runs),
            flush=True,
        )


def mpc():
    """The MPC's weight is the one with the least error times fuel, on another seed."""
    from benchmarks.following.mpc import Mpc

    def theirs(controller, run, post, seconds):
        states, thrusts, contacts, times = controller.fly(run, post, seconds)
        return tracking_errors.figures_of(run, states, thrusts), contacts, times

    def loss(effort, run):
        figures = theirs(Mpc(effort), run, None, 40.0)[0]
        return figures.error * figures.fuel

    for task in TASKS:
        rival = Mpc(min(EFFORTS, key=lambda effort: loss(effort, task(TUNING_SEED))))
        for run, post in ((task(SEED), None), references.with_obstacle(task(SEED))):
            figures, score, times, seconds = ours(replace(run, simulations=2048))
            _row(run, post, "this planner", figures, score.contacts, times)
            _row(run, post, rival, *theirs(rival, run, post, 1.1 * seconds))


def _row(run, post, name, figures, contacts, times):
    middle, worst = 1e3 * np.percentile(times, (50, 99))
    print(
        f"{run.scenario}{', with a post' * bool(post)}: {name}: {100 * figures.error:.1f} cm,"
        f" {figures.yaw_error:.2f} degrees, {figures.fuel:.1f} N s, {figures.time_share:.2f} of"
        f" the nominal time, {middle:.1f} ms a plan ({worst:.0f} at the 99th percentile),"
        f" {contacts} contacts",
        flush=True,
    )


def length():
    """A path of 100,000 points against one of 100. Both plan from the same states, in turn."""
    planners, times = [Planner(references.ATMOS, needs_map=False) for _ in range(2)], [[], []]
    for planner, count in zip(planners, (100_000, 100), strict=True):
        runs = np.arange(count) * 0.1
        planner.set_path(np.column_stack([runs, np.sin(runs / 3)]), 0.2)
    for x in np.arange(300) * 0.02:
        for planner, taken in zip(planners, times, strict=True):
            started = time.perf_counter()
            planner.plan((x, np.sin(x / 3), 0.3, 0.2, 0.06, 0.0), simulations=256)
            taken.append(time.perf_counter() - started)
    long, short = 1e3 * np.median(times, axis=1)
    print(f"{long:.2f} ms a plan against {short:.2f} ms, which is {long / short:.2f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (simulations, mpc, length)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()

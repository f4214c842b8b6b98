"""The experiments of Ragan, Hadaegh and Chung, repeated."""

import itertools
import math

import numpy as np
from matplotlib.figure import Figure

from array_mcts_ros import Search
from array_mcts_ros.planning import Branches
from array_mcts_ros.sim.plots import save_flight
from benchmarks.search import rivals, unit_trap
from benchmarks.search.timing import DEPTH, MODES, SIMULATIONS, median_seconds, one_core, timer_for

COUNTS = (5_000, 10_000, 25_000, 50_000)
DEPTHS = (4, 8, 12, 16, 20)
SEARCHES = ("pointer_tree", "pointer_tree_freed", "unlayered_arrays", "layered_arrays", *MODES)
_ARRIVAL = 2.0  # metres


def slopes(out):
    figure = Figure(figsize=(13, 3.8), layout="constrained")
    print(
        "Milliseconds per layer, and how many times less than the pointer tree (paper: 2.2 to 2.8)"
    )
    print(f"| N | {' | '.join(SEARCHES)} |")
    for axes, count in zip(figure.subplots(1, len(COUNTS)), COUNTS, strict=True):
        cases = itertools.product(SEARCHES, DEPTHS)
        with one_core():
            times = median_seconds({(n, d): timer_for(n, count, d) for n, d in cases}, 7)
        milliseconds = {name: [1e3 * times[name, depth] for depth in DEPTHS] for name in SEARCHES}
        fits = {name: np.polyfit(DEPTHS, milliseconds[name], 1) for name in SEARCHES}
        gains = {name: fits["pointer_tree"][0] / fit[0] for name, fit in fits.items()}
        for name in SEARCHES:
            label = f"{name.replace('_', ' ')}: {gains[name]:.1f}×"
            (dots,) = axes.plot(DEPTHS, milliseconds[name], "o", label=label)
            axes.plot(DEPTHS, np.polyval(fits[name], DEPTHS), color=dots.get_color())
        axes.set(title=f"N = {count:,}", xlabel="depth", ylabel="ms", xticks=DEPTHS)
        axes.legend(fontsize=8)
        cells = (f"{fits[name][0]:.2f} ({gains[name]:.1f}×)" for name in SEARCHES)
        print(f"| {count:,} | {' | '.join(cells)} |", flush=True)
    figure.suptitle(
        "Time against depth. Slopes are against the pointer tree's; the paper reports 2.2× to 2.8×"
    )
    figure.savefig(out / "slopes.png", dpi=100)


def explanations(out):
    print(f"| For each simulation-layer | {' | '.join(rivals.Counts._fields)} |")
    for name in (name for name in rivals.CPP_RIVALS if name != "pointer_tree_freed"):
        counts = np.array(rivals.cachegrind(name, SIMULATIONS, DEPTH, 0)) / SIMULATIONS / DEPTH
        print(f"| {name} | {' | '.join(f'{count:.2f}' for count in counts)} |", flush=True)


def tree_segments(node, least_visits):
    for action in (node.visits >= least_visits).nonzero()[0]:
        for child in node.outcomes(action):
            yield (node.state[:2], child.state[:2]), node.values[action], node.visits[action]
            yield from tree_segments(child, least_visits)


def fly_out(search, seed, longest=30):
    """The states of one episode, which ends at the goal or at an obstacle."""
    random, params = np.random.default_rng(seed), search.problem.params
    track = [(*unit_trap.COURSE.start, 0.0, 0.0, 0.0, 0.0)]
    while len(track) <= longest and not track[-1][6] and not arrived(track[-1]):
        action = search.run(track[-1], seed=seed * longest + len(track)).action
        track.append(unit_trap.move(track[-1], action, random.random(2), params))
    return track


def arrived(state):
    return not state[6] and math.dist(state[:2], unit_trap.COURSE.goal[:2]) <= _ARRIVAL


def bug_trap_episodes(out, episodes=20):
    search = Search(unit_trap.problem(), DEPTH, 800.0, 9, SIMULATIONS)
    tracks = [fly_out(search, seed) for seed in range(episodes)]
    solved = sorted((track for track in tracks if arrived(track[-1])), key=len)
    touched = sum(track[-1][6] > 0 for track in tracks)
    steps = [len(track) - 1 for track in solved]
    print(f"{len(solved)} of {episodes} arrive, in {steps} steps; {touched} touch an obstacle.")
    reach = [max(state[0] for state in track) for track in tracks if not arrived(track[-1])]
    print(f"The others get as far as x = {np.round(reach)}; the trap's far side is at 8.")
    track = solved[len(solved) // 2]
    search.run(track[2])
    points, values, visits = map(np.array, zip(*tree_segments(search.root(), 5), strict=True))
    branches = Branches(points, values.argsort().argsort() / len(values), visits)
    grid, _, goal = unit_trap.COURSE
    save_flight(
        out / "bug_trap.png", grid, unit_trap.VEHICLE, np.array(track)[:, :3], goal, branches
    )

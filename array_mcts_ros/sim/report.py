"""The summary of an evaluation, as a table and as plots."""

import math
from collections.abc import Sequence
from pathlib import Path
from statistics import median

import numpy as np
from matplotlib.figure import Figure

from array_mcts_ros.sim.flight import Score

_HEADER = (
    "| Scenario | Arrived | Touched | Least clearance (m) | Median time (s) | Median fuel (N s)"
    " | Worst hold (cm, degrees, % thrust) | Overruns, of searches |"
)


def _by_scenario(scores: Sequence[Score]) -> dict[str, list[Score]]:
    groups: dict[str, list[Score]] = {}
    for score in scores:
        groups.setdefault(score.scenario, []).append(score)
    return groups


def summary_table(scores: Sequence[Score]) -> str:
    """Markdown: a row for each scenario, then a line for each failure."""
    lines = [_HEADER, "|---" * (_HEADER.count("|") - 1) + "|"]
    for name, group in _by_scenario(scores).items():
        hold = (
            100 * max(score.hold_error for score in group),
            math.degrees(max(score.hold_yaw_error for score in group)),
            100 * max(score.hold_thrust for score in group),
        )
        cells = (
            name,
            f"{sum(score.arrived for score in group)} of {len(group)}",
            f"{sum(score.contacts > 0 for score in group)}",
            f"{min(score.least_clearance for score in group):.3f}",
            f"{median(score.time for score in group):.1f}",
            f"{median(score.fuel for score in group):.0f}",
            ", ".join(f"{figure:.1f}" for figure in hold),
            f"{sum(score.overruns for score in group)} of {sum(score.searches for score in group)}",
        )
        lines.append(f"| {' | '.join(cells)} |")
    failures = [
        f"- {score.scenario} run {score.run}: {score.note or 'arrived'}, {score.contacts} contacts"
        for score in scores
        if not score.succeeded
    ]
    return "\n".join(lines + ["", *failures] * bool(failures)) + "\n"


def save_plots(path: Path, scores: Sequence[Score]) -> None:
    groups = _by_scenario(scores)
    figure = Figure(figsize=(11, 1.6 + 0.5 * len(groups)), layout="constrained")
    panels = {"time": "time (s)", "least_clearance": "least clearance (m)", "fuel": "fuel (N s)"}
    for axes, (column, label) in zip(
        figure.subplots(1, 3, sharey=True), panels.items(), strict=True
    ):
        for row, group in enumerate(groups.values()):
            spread = row + np.linspace(-0.3, 0.3, len(group) + 2)[1:-1]
            colours = ["#1f6fb2" if score.succeeded else "#d1341f" for score in group]
            axes.scatter([getattr(score, column) for score in group], spread, 12, colours)
        axes.set_yticks(range(len(groups)), list(groups), parse_math=False)
        axes.set(xlabel=label, ylim=(len(groups) - 0.5, -0.5))
        axes.grid(axis="x", alpha=0.3)
    figure.suptitle("One dot for each run; red ones failed", fontsize=10)
    figure.savefig(path, dpi=120)

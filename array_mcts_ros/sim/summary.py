"""The summary of an evaluation, as a table and as plots."""

import html
import math
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path
from statistics import median

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from array_mcts_ros.sim.flight import Score

_HEADER = (
    "| Scenario | Arrived | Touched | Least clearance (m) | Median time (s) | Median fuel (N s)"
    " | Worst hold (cm, degrees, % thrust) | Overruns, of searches |"
)
# An underscore inside a word is no markup, and the last two start a list only at a line's start.
_MARKUP = re.compile(r"[\\`*|\[\]~$#]|(?<![^\W_])_|_(?![^\W_])|^[-+]|(?<=\d)[.)](?= )")
_PANELS = {"time": "time (s)", "least_clearance": "least clearance (m)", "fuel": "fuel (N s)"}
_WIDE_RANGE = 10  # of the largest figure over the smallest: past it, an axis is logarithmic
_PASSED, _FAILED = "#1f6fb2", "#d1341f"


def _by_scenario(scores: Sequence[Score]) -> dict[str, list[Score]]:
    groups: dict[str, list[Score]] = {}
    for score in scores:
        groups.setdefault(score.scenario, []).append(score)
    return groups


def _plain(text: str) -> str:
    """Markdown that shows `text` as it is."""
    return _MARKUP.sub(r"\\\g<0>", html.escape(text, quote=False))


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
            _plain(name),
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
        f"- {_plain(score.scenario)} run {score.run}: {_plain(score.note or 'arrived')},"
        f" {score.contacts} contacts"
        for score in scores
        if not score.succeeded
    ]
    return "\n".join(lines + ["", *failures] * bool(failures)) + "\n"


def save_plots(path: Path, scores: Sequence[Score]) -> None:
    groups = _by_scenario(scores)
    figure = Figure(figsize=(11, 1.6 + 0.5 * len(groups)), layout="constrained")
    names = [textwrap.fill(name, 30, max_lines=2, placeholder="...") for name in groups]
    rows = np.concatenate(
        [row + np.linspace(-0.3, 0.3, len(g) + 2)[1:-1] for row, g in enumerate(groups.values())]
    )
    ordered = [score for group in groups.values() for score in group]
    colours = np.array([_PASSED if score.succeeded else _FAILED for score in ordered])
    for axes, column in zip(figure.subplots(1, 3, sharey=True), _PANELS, strict=True):
        _draw_panel(axes, np.array([getattr(score, column) for score in ordered]), rows, colours)
        axes.set_yticks(range(len(groups)), names, parse_math=False)
        axes.set(xlabel=_PANELS[column], ylim=(len(groups) - 0.5, -0.5))
    figure.suptitle("One dot for each run. Red ones failed; arrows are off the scale", fontsize=10)
    figure.savefig(path, dpi=120)


def _draw_panel(axes: Axes, values: np.ndarray, rows: np.ndarray, colours: np.ndarray) -> None:
    """A boat's figures can be a thousand times a free flyer's."""
    shown = np.isfinite(values)
    positive = values[shown & (values > 0)]
    if len(positive) and positive.max() > _WIDE_RANGE * positive.min():
        shown &= values > 0
        axes.set_xscale("log")
        decades = math.log10(positive.max() / positive.min())
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 2 else (1,)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.scatter(values[shown], rows[shown], 12, colours[shown])
    on_frame = axes.get_yaxis_transform()
    for edge, marker, past in ((0.02, "<", values <= 0), (0.98, ">", values > 0)):
        hidden = past & ~shown
        places = np.full(hidden.sum(), edge), rows[hidden]
        axes.scatter(*places, 25, colours[hidden], marker=marker, transform=on_frame)
    axes.grid(axis="x", alpha=0.3)

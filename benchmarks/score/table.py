"""The scoreboard as Markdown, and which of its differences are beyond chance."""

import numpy as np
from scipy.stats import permutation_test

CHANCE = 0.01  # that a cell is marked though the two fly alike
_SHUFFLES = 9999
_HEADS = ("Arrived", "Touched", "Time (s)", "Fuel (N s)", "Error (cm): mean, worst", "Also")


def table(ours, theirs=None, commit=""):
    """`ours` has each task's results. `theirs` has those of `commit`, for the same seeds."""
    rows = [["Task", *["Code"] * bool(theirs), *_HEADS]]
    rows.append(["---"] * len(rows[0]))
    for task, results in ours.items():
        if theirs:
            rows.append([task, commit, *_cells(theirs[task], theirs[task])])
            rows.append(["", "this", *_cells(results, theirs[task])])
        else:
            rows.append([task, *_cells(results, results)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    widths[-1] = 0
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)


def differs(ours, theirs):
    """Whether figures for the same seeds differ by more than swapping them at random would give."""
    gaps = np.subtract(ours, theirs, dtype=float)
    gaps = gaps[np.isfinite(gaps) & (gaps != 0)]
    if len(gaps) < 2:
        return False
    options = {"permutation_type": "samples", "n_resamples": _SHUFFLES, "random_state": 0}
    return bool(permutation_test((gaps,), np.mean, **options).pvalue < CHANCE)


def _cells(ours, theirs):
    def column(results, name, arrivals_only=False):
        values = np.array([getattr(each, name) for each in results], float)
        return np.where([arrivals_only and each.arrived == 0 for each in results], np.nan, values)

    def count(name, tries):
        mine, other = column(ours, name), column(theirs, name)
        mark = " *" * differs(mine, other)
        return "" if np.isnan(mine).all() else f"{np.nansum(mine):.0f} of {tries}{mark}"

    def mean(name, scale=1.0, with_worst=False):
        mine, other = (scale * column(each, name, True) for each in (ours, theirs))
        if np.isnan(mine).all():
            return ""
        text = _figure(np.nanmean(mine)) + f", {_figure(np.nanmax(mine))}" * with_worst
        both = np.isfinite(mine + other)
        if ours is not theirs and other[both].any() and not with_worst:
            text += f" ({mine[both].sum() / other[both].sum():.2f})"
        return text + " *" * differs(mine, other)

    def tally(name):
        mine, other = (np.array([r.also.get(name, [0, 0]) for r in rs]).T for rs in (ours, theirs))
        return f"{name} {mine[0].sum()} of {mine[1].sum()}" + " *" * differs(mine[0], other[0])

    tallies = sorted({name for each in ours for name in each.also})
    counts = count("arrived", len(ours)), count("touched", sum(each.tries for each in ours))
    means = mean("time"), mean("fuel"), mean("error", 100.0, with_worst=True)
    return *counts, *means, "; ".join(map(tally, tallies))


def _figure(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value >= 1 else f"{value:.2f}"

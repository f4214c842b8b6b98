"""Checks a fit on the part of the log that it did not see."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from array_mcts_ros.compile.arithmetic import wrap
from array_mcts_ros.fitting.fitter import Fit
from array_mcts_ros.fitting.predictor import Hypothesis, Predictor

HORIZON = 4.0  # s for which each forecast has only the commands
_SETTLING = 2.0  # s that the filter has, to find the velocity that a stretch begins with
_COLOURS = {"guess": "#d1341f", "fit": "#13803c"}


class Forecasts(NamedTuple):
    rows: list[range]  # of the poses that each is for
    motions: list[np.ndarray]  # each [row, 6]
    errors: np.ndarray  # [forecast, (metres, radians)] at its end

    @property
    def rms(self) -> np.ndarray:
        return np.sqrt((self.errors**2).mean(0))


def forecasts(fit: Fit, guess: Hypothesis) -> dict[str, Forecasts]:
    """Of the guess, the fit, and a vehicle that keeps its velocity. All start from the same states.

    Empty if too little of the log was kept back.
    """
    if (unseen := fit.unseen) is None or not (spans := _spans(unseen)):
        return {}
    starts, poses = unseen.track(fit.hypothesis, fit.noise).motions, unseen.course.poses
    adrift = guess._replace(inertias=np.full(3, 1e15))
    made = {}
    for name, model in {"guess": guess, "fit": fit.hypothesis, "no model": adrift}.items():
        motions = [unseen.coast(model, starts[rows[0]], rows) for rows in spans]
        misses = np.array(
            [each[-1, :3] - poses[rows[-1]] for each, rows in zip(motions, spans, strict=True)]
        )
        errors = np.column_stack([np.hypot(*misses[:, :2].T), np.abs(wrap(misses[:, 2]))])
        made[name] = Forecasts(spans, motions, errors)
    return made


def _spans(unseen: Predictor) -> list[range]:
    times, spans = unseen.times, []
    firsts = np.flatnonzero(unseen.course.begins).tolist()
    for first, end in zip(firsts, [*firsts[1:], len(times)], strict=True):
        marks = times.searchsorted(np.arange(times[first] + _SETTLING, times[end - 1], HORIZON))
        spans += [range(a, b + 1) for a, b in zip(marks, marks[1:], strict=False) if b > a]
    return spans


def save_forecasts(path: Path, unseen: Predictor, made: dict[str, Forecasts]) -> None:
    figure = Figure(figsize=(11, 5.5), layout="constrained")
    panels = figure.subplot_mosaic([["map", "yaw"], ["map", "miss"]])
    on_map, headings, misses = (panels[name] for name in ("map", "yaw", "miss"))
    times, poses = unseen.times, unseen.course.poses
    yaws = np.unwrap(poses[:, 2])
    on_map.plot(*poses[:, :2].T, ".", color="#8a94a0", markersize=3, label="logged")
    headings.plot(times, yaws, ".", color="#8a94a0", markersize=3)
    for name, colour in _COLOURS.items():
        for number, (rows, motions) in enumerate(zip(*made[name][:2], strict=True)):
            on_map.plot(*motions[:, :2].T, color=colour, label=None if number else name)
            turns = motions[:, 2] - motions[0, 2] + wrap(motions[0, 2] - yaws[rows[0]])
            headings.plot(times[rows], yaws[rows[0]] + turns, color=colour)
            misses.plot(times[rows], np.hypot(*(motions[:, :2] - poses[rows, :2]).T), color=colour)
    on_map.set(xlabel="x (m)", ylabel="y (m)")
    on_map.axis("equal")
    on_map.legend(frameon=False)
    headings.set(ylabel="yaw (rad)")
    misses.set(xlabel="time in the log (s)", ylabel="distance from the log (m)")
    misses.sharex(headings)
    figure.suptitle(
        f"Forecasts of {HORIZON:g} s from the commands alone, where the log was not fitted"
    )
    figure.savefig(path, dpi=120)

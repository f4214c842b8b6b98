"""A report's pictures."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon

from array_mcts_ros.maps import GridMap
from array_mcts_ros.recording.decision import Explanation
from array_mcts_ros.recording.rerun import Rerun
from array_mcts_ros.recording.timeline import Timeline
from array_mcts_ros.sim.plots import draw_map, outline_at
from array_mcts_ros.vehicle import Vehicle

_WIDTH = 9.6  # inches
_CHOSEN, _REJECTED, _OTHER, _TRAFFIC = "#13803c", "#d1341f", "#8a94a0", "#39424e"
_NO_MAP = 1e5  # m of clearance: more than this is open water
_SURROUND = 6.0  # radii that are shown round a track
_USUAL_RADIUS = 0.5  # m, where the vehicle is not known


def flight_charts(rerun: Rerun, timeline: Timeline) -> Iterator[tuple[str, Figure]]:
    """Each with its heading."""
    if not np.isnan(timeline.column("state")).all():
        yield "Track", _track(rerun, timeline)
    column = timeline.column
    state, clearance = column("state"), column("clearance")
    errors = (
        {"left to go": column("to_go")},
        {
            "off the reference": column("error"),
            "clearance": np.where(clearance < _NO_MAP, clearance, np.nan),
        },
    )
    speed = {"speed": np.hypot(state[:, 3], state[:, 4])}
    yield "Errors", _over_time(timeline, ("m", errors[0]), ("m", errors[1]), ("m/s", speed))
    panels = [("sent (N)", _numbered("thruster", column("thrusts")))]
    if timeline.different:
        panels.append(("replayed (N)", _numbered("thruster", column("replayed"))))
    angles = _numbered("actuator", column("angles"))
    panels.append(("sent (rad)", {n: a for n, a in angles.items() if a.any()}))
    yield "Thrusts", _over_time(timeline, *panels)
    yield "Modes", _modes(timeline)
    names = dict.fromkeys(name for row in timeline.rows for name in row["costs"])
    costs = {n: np.array([row["costs"].get(n, np.nan) for row in timeline.rows]) for n in names}
    to_go = {"to_go": costs.pop("to_go")} if "to_go" in costs else {}
    yield "Costs", _over_time(timeline, ("s", to_go), ("s", costs))
    times = {"planning": "took", "budget": "budget", "command sent late by": "lateness"}
    spent = {label: 1e3 * column(name) for label, name in times.items()}
    yield (
        "Timing",
        _over_time(timeline, ("ms", spent), ("", {"simulations": column("simulations")})),
    )


def decision_chart(vehicle: Vehicle, explained: Explanation) -> Figure:
    assert explained.pose is not None
    places = np.vstack([explained.pose[:2], *(line.path[:, :2] for line in explained.candidates)])
    figure, axes = _on_map(explained.grid, places, 0.5 * _SURROUND * vehicle.radius)
    labelled = set()
    for number, line in reversed(list(enumerate(explained.candidates, 1))):
        rejected = line.verdict.startswith("rejected")
        colour, label = (_REJECTED, "rejected") if rejected else (_OTHER, "not checked")
        colour, label = (_CHOSEN, "chosen") if line.chosen else (colour, label)
        shown = None if label in labelled else label
        axes.plot(*line.path[:, :2].T, color=colour, linewidth=1 + 1.5 * line.chosen, label=shown)
        if line.chosen or rejected:
            axes.annotate(str(number), tuple(line.path[-1, :2]), color=colour)
        labelled.add(label)
    axes.add_patch(Polygon(outline_at(vehicle, explained.pose), fill=False, color="black"))
    for x, y, vx, vy, radius, _ in explained.tracks:
        axes.add_patch(Circle((x, y), radius, color=_TRAFFIC))
        axes.plot((x, x + vx), (y, y + vy), color=_TRAFFIC)
    _legend(axes)
    return figure


def _track(rerun: Rerun, timeline: Timeline) -> Figure:
    poses, times, vehicle = (
        timeline.column("state")[:, :3],
        timeline.column("elapsed"),
        rerun.vehicle,
    )
    known = ~np.isnan(poses[:, 0])
    poses, times, goals = poses[known], times[known], np.reshape(timeline.goals, (-1, 3))
    surround = _SURROUND * (vehicle.radius if vehicle else _USUAL_RADIUS)
    figure, axes = _on_map(rerun.grid, np.vstack([poses, goals])[:, :2], surround)
    if len(seen := np.concatenate([row["tracks"] for row in timeline.rows])):
        axes.plot(*seen.T, ".", color=_OTHER, markersize=1.5, label="traffic")
    for number, line in enumerate(timeline.references):
        axes.plot(line.real, line.imag, "--", color=_CHOSEN, label=None if number else "reference")
    dots = axes.scatter(poses[:, 0], poses[:, 1], c=times, s=9, cmap="plasma", zorder=3)
    figure.colorbar(dots, label="time (s)", shrink=0.7)
    if vehicle:
        for pose in poses[np.linspace(0, len(poses) - 1, 12).astype(int)]:
            axes.add_patch(Polygon(outline_at(vehicle, pose), fill=False, color="black", alpha=0.3))
    if len(goals):
        axes.plot(*goals[:, :2].T, "*", color=_CHOSEN, markersize=14, label="goal", zorder=4)
    _legend(axes)
    return figure


def _on_map(grid: GridMap | None, places: np.ndarray, surround: float) -> tuple[Figure, Axes]:
    low, high = places.min(0) - surround, places.max(0) + surround
    shape = float(np.clip((high - low)[1] / (high - low)[0], 0.3, 0.8))
    figure = Figure(figsize=(_WIDTH, 0.8 * _WIDTH * shape + 1.0), layout="constrained")
    axes = figure.add_subplot(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    if grid:
        draw_map(axes, grid)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    return figure, axes


def _numbered(name: str, values: np.ndarray) -> dict[str, np.ndarray]:
    return {f"{name} {number}": series for number, series in enumerate(values.T)}


def _over_time(timeline: Timeline, *panels: tuple[str, dict[str, np.ndarray]]) -> Figure:
    """Each panel is (its unit, its lines). Lines with no values are left out."""
    drawn = [
        (unit, {n: v for n, v in lines.items() if not np.isnan(v).all()}) for unit, lines in panels
    ]
    drawn = [panel for panel in drawn if panel[1]] or [("", {})]
    figure, all_axes = _stacked(timeline, len(drawn))
    for axes, (unit, lines) in zip(all_axes, drawn, strict=True):
        for label, values in lines.items():
            axes.plot(timeline.column("elapsed"), values, linewidth=1, label=label.lstrip("_"))
        axes.set_ylabel(unit)
        _legend(axes)
    return figure


def _modes(timeline: Timeline) -> Figure:
    figure, (axes,) = _stacked(timeline, 1)
    modes = [row["mode"] for row in timeline.rows]
    axes.plot(timeline.column("elapsed"), modes, "|", markersize=10)
    axes.margins(y=0.3)
    return figure


def _stacked(timeline: Timeline, count: int) -> tuple[Figure, list[Axes]]:
    """With the same margins in every figure, so that their times line up."""
    height = 1.8 * count + 0.6
    figure = Figure(figsize=(_WIDTH, height))
    figure.subplots_adjust(0.11, 0.5 / height, 0.98, 1 - 0.3 / height, hspace=0.35)
    all_axes = list(figure.subplots(count, sharex=True, squeeze=False)[:, 0])
    all_axes[-1].set(xlabel="time (s)", xlim=(0, max(timeline.duration, 0.1)))
    for axes in all_axes:
        axes.grid(alpha=0.3)
    return figure, all_axes


def _legend(axes: Axes) -> None:
    if axes.get_legend_handles_labels()[0]:
        place: Any = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderpad": 0}
        axes.legend(ncols=8, frameon=False, fontsize="small", columnspacing=1.0, **place)

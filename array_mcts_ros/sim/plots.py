"""Pictures of a flight: the map, the track and the search tree."""

import math
import os
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.animation import PillowWriter
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from array_mcts_ros.maps import GridMap
from array_mcts_ros.planning import Branches, Obstacle
from array_mcts_ros.planning.plan import NO_BRANCHES
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.footprint import placed

_TRACK, _GOAL, _TRAFFIC = "#d1341f", "#13803c", "#39424e"
_FORETOLD = 1.5  # s of an obstacle's way that are drawn
_MOST_FRAMES = 120
_DISC_CORNERS = 48


def save_flight(
    path: str | os.PathLike[str],
    grid: GridMap,
    vehicle: Vehicle,
    track: ArrayLike,
    goal: Sequence[float],
    branches: Branches | None = None,
    reference: ArrayLike | None = None,
    target: Obstacle | None = None,
) -> None:
    """`track` is [point, (x, y, yaw)], and `reference` the [point, (x, y)] that it followed."""
    poses = np.asarray(track)
    figure, axes, tree = _draw_scene(grid, vehicle, poses, goal, reference)
    if target:
        disc = Circle((target.x, target.y), target.radius, color=_TRAFFIC, label="target's end")
        axes.add_patch(disc)
    axes.plot(poses[:, 0], poses[:, 1], color=_TRACK, linewidth=2, label="flight")
    for pose in poses[np.linspace(0, len(poses) - 1, 14).astype(int)]:
        axes.add_patch(Polygon(outline_at(vehicle, pose), fill=False, color=_TRACK, alpha=0.35))
    if branches is not None:
        _add_scale(figure, tree)
        _show_branches(tree, branches)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=5, frameon=False)
    figure.savefig(path, dpi=130)


def save_animation(
    path: str | os.PathLike[str],
    grid: GridMap,
    vehicle: Vehicle,
    track: ArrayLike,
    goal: Sequence[float],
    frames: Sequence[tuple[int, Branches]],
    obstacles: Mapping[int, Sequence[Obstacle]] | None = None,
    reference: ArrayLike | None = None,
) -> None:
    """A GIF. Each frame is (index into `track`, the tree searched there).

    It opens with the first tree growing, branch by branch. `obstacles` are by the same index.
    """
    poses = np.asarray(track)
    figure, axes, tree = _draw_scene(grid, vehicle, poses, goal, reference)
    _add_scale(figure, tree)
    discs, courses = (
        PatchCollection([], color=_TRAFFIC),
        LineCollection([], color=_TRAFFIC, alpha=0.4),
    )
    axes.add_collection(discs, autolim=False)
    axes.add_collection(courses, autolim=False)
    (line,) = axes.plot([], [], color=_TRACK, linewidth=2)
    body = Polygon(outline_at(vehicle, poses[0]), color=_TRACK, alpha=0.5)
    axes.add_patch(body)
    shown = list(frames[:: math.ceil(len(frames) / _MOST_FRAMES) or 1])
    for index, first in shown[:1]:
        counts = np.linspace(1, len(first.values), 12).astype(int)
        shown[:0] = [(index, Branches(*(part[:count] for part in first))) for count in counts]
    writer = PillowWriter(fps=10)
    with writer.saving(figure, os.fspath(path), dpi=70):
        for index, branches in shown or [(len(poses) - 1, NO_BRANCHES)]:
            line.set_data(poses[: index + 1, 0], poses[: index + 1, 1])
            body.set_xy(outline_at(vehicle, poses[min(index, len(poses) - 1)]))
            _show_branches(tree, branches)
            _show_obstacles(discs, courses, (obstacles or {}).get(index, ()))
            writer.grab_frame()
            figure.set_layout_engine("none")  # the first frame settled it


def outline_at(vehicle: Vehicle, pose: Sequence[float]) -> np.ndarray:
    """[corner, 2] in the map frame."""
    turns = np.linspace(0, math.tau, _DISC_CORNERS + 1)
    disc = tuple((vehicle.radius * math.cos(a), vehicle.radius * math.sin(a)) for a in turns)
    return placed(vehicle.footprint or ((0.0, 0.0), *disc), pose)  # a spoke shows its heading


def draw_map(axes: Axes, grid: GridMap) -> None:
    height, width = np.multiply(grid.cells.shape, grid.resolution)
    onto_map = Affine2D().rotate(grid.origin[2]).translate(*grid.origin[:2]) + axes.transData
    shades = np.where(grid.cells < 0, 25, grid.cells)
    extent = (0, width, 0, height)
    axes.imshow(
        shades, "Greys", vmin=0, vmax=120, origin="lower", extent=extent, transform=onto_map
    )


def _draw_scene(
    grid: GridMap,
    vehicle: Vehicle,
    poses: np.ndarray,
    goal: Sequence[float],
    reference: ArrayLike | None,
) -> tuple[Figure, Axes, LineCollection]:
    height, width = np.multiply(grid.cells.shape, grid.resolution)
    corners = np.array([grid.to_map(x, y) for x in (0, width) for y in (0, height)])
    seen = np.vstack([poses[:, :2], goal[:2]])
    low = np.maximum(seen.min(axis=0) - 14 * vehicle.radius, corners.min(axis=0))
    high = np.minimum(seen.max(axis=0) + 14 * vehicle.radius, corners.max(axis=0))
    if reference is not None:  # there may be no map to speak of
        low, high = seen.min(axis=0) - 5 * vehicle.radius, seen.max(axis=0) + 5 * vehicle.radius
    shape = float(np.clip((high - low)[1] / (high - low)[0], 0.4, 1.2))
    figure = Figure(figsize=(8, 6.6 * shape + 0.9), layout="constrained")
    axes = figure.add_subplot(xlabel="x (m)", ylabel="y (m)")
    draw_map(axes, grid)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.plot(*poses[0, :2], "o", color=_TRACK, label="start")
    if reference is not None:
        axes.plot(*np.transpose(reference), "--", color=_GOAL, label="reference", zorder=4)
    axes.plot(*goal[:2], "*", color=_GOAL, markersize=16, label="goal", zorder=5)
    if vehicle.footprint and len(goal) > 2:
        axes.add_patch(Polygon(placed(vehicle.footprint, goal), fill=False, color=_GOAL, zorder=4))
    tree = LineCollection([], cmap="viridis", linewidths=1.0, array=np.zeros(0), clim=(0, 1))
    axes.add_collection(tree, autolim=False)
    return figure, axes, tree


def _add_scale(figure: Figure, tree: LineCollection) -> None:
    figure.colorbar(tree, label="value of a search branch (worst to best)", shrink=0.7)


def _show_branches(tree: LineCollection, branches: Branches) -> None:
    order = np.argsort(branches.values, kind="stable")  # the best on top
    tree.set_segments(list(branches.points[order]))
    tree.set_array(branches.values[order])


def _show_obstacles(
    discs: PatchCollection, courses: LineCollection, seen: Sequence[Obstacle]
) -> None:
    discs.set_paths([Circle((o.x, o.y), o.radius) for o in seen])
    courses.set_segments(
        [[(o.x, o.y), (o.x + _FORETOLD * o.vx, o.y + _FORETOLD * o.vy)] for o in seen]
    )

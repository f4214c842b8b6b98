"""Says when to be where along a way, at speeds that its bends and its end allow."""

import math

import numpy as np

from array_mcts_ros.planning.mobility import runs_on_arcs
from array_mcts_ros.planning.reference.stretch import within_reach
from array_mcts_ros.planning.settings import Kind
from array_mcts_ros.planning.situation import Situation

_SPACING = 0.25  # radii between the nodes
_BEND_SPAN = 0.75  # radii or turn radii each way, over which a bend is judged: a route's are abrupt
_CRUISE = 0.9  # of its speed limit and its fastest turn: the rest is for catching up
_BRAKING, _SIDEWAYS = 0.6, 0.4  # of its braking, at the end; of its acceleration, in a bend
_ASTERN, _SLOWEST = 1.0, 0.5  # of its slow speed
_REVERSAL = 2.0  # rad: at a sharper bend, it all but stops
_STOPPED = 0.15  # of its slow speed


def timed(now: Situation, corners: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """([time, 6] the motions, [time] whether the way has ended by then)."""
    tuning, spacing = now.tuning, _SPACING * now.radius
    arm = now.model.mobility.turn_radius or now.radius / 2  # the metres that a radian counts as
    steps = np.diff(corners, axis=0)
    runs = np.append(0.0, np.maximum(np.hypot(*steps.T[:2]), arm * np.abs(steps[:, 2])).cumsum())
    if runs[-1] < 1e-3 * spacing:
        return np.tile((*corners[-1], 0, 0, 0), (len(times), 1)), np.ones(len(times), bool)
    reach = min(runs[-1], tuning.max_speed * times[-1] + tuning.stop_distance)
    nodes, spacing = np.linspace(0.0, reach, math.ceil(reach / spacing) + 2, retstep=True)  # type: ignore[assignment]
    poses = np.column_stack([np.interp(nodes, runs, axis) for axis in corners.T])
    paces = _paces(now, poses, spacing)
    paces[-1] *= reach < runs[-1]
    paces[0] = min(paces[0], max(now.speed, _SLOWEST * tuning.slow_speed))
    gains = spacing * tuning.accel, spacing * _BRAKING * now.model.brake
    paces = within_reach(within_reach(paces, gains[0])[::-1], gains[1])[::-1]
    due = np.append(0.0, (2 * spacing / (paces[:-1] + paces[1:])).cumsum())
    around = times + 0.5 * tuning.substep * np.array([[-1], [0], [1]])
    before, at, after = np.stack([np.interp(around, due, axis) for axis in poses.T], -1)
    return np.hstack([at, (after - before) / tuning.substep]), times >= due[-1]


def _paces(now: Situation, poses: np.ndarray, spacing: float) -> np.ndarray:
    """[node] the fastest that it may go."""
    tuning, places, nodes = now.tuning, poses[:, :2] @ (1, 1j), np.arange(len(poses))
    span = math.ceil(_BEND_SPAN * max(now.radius, now.model.mobility.turn_radius) / spacing)
    earlier, later = (np.clip(nodes + each, 0, nodes[-1]) for each in (-span, span))
    ahead, behind = places[later] - places, places - places[earlier]
    turns = np.abs(np.angle(ahead * behind.conj() + 1e-12))
    bends = turns / (span * spacing) + 1e-9
    slowest = tuning.slow_speed * (1.0 if runs_on_arcs(tuning) else _SLOWEST)
    paces = np.clip(np.sqrt(_SIDEWAYS * tuning.accel / bends), slowest, _CRUISE * tuning.max_speed)
    swings = np.abs(poses[later, 2] - poses[earlier, 2]) / (spacing * (later - earlier)) + 1e-9
    paces = np.minimum(paces, _CRUISE * tuning.max_turn_rate / swings)
    if tuning.kind is Kind.BOAT and tuning.has_footprint:
        way = (ahead + behind) / np.exp(1j * (poses[:, 2] + now.model.authority.drive_angle))
        is_ahead = way.real > np.maximum(np.abs(way.imag), 0.5 * spacing * (later - earlier))
        paces = np.where(is_ahead, paces, np.minimum(paces, _ASTERN * tuning.slow_speed))
    return np.where(turns > _REVERSAL, _STOPPED * tuning.slow_speed, paces)

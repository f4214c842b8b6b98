"""How a flown line fares against a user's rules, the traffic and a target."""

from typing import Any

import numpy as np

from array_mcts_ros.compile.arithmetic import heading_over, length, nearest_pass, to_map
from array_mcts_ros.estimation.tracker import RADIUS, VX, VY, X, Y
from array_mcts_ros.planning.costs.rules import PROBES, probed
from array_mcts_ros.planning.costs.terms import breach_of
from array_mcts_ros.planning.rollout import (
    COLUMNS,
    MOTION,
    TIME,
    motion_in,
)
from array_mcts_ros.planning.settings import DEPTH
from array_mcts_ros.planning.situation import Situation, View
from array_mcts_ros.planning.specialising import kernel
from array_mcts_ros.planning.world import World, model_of
from array_mcts_ros.vehicle.dynamics import Motion

_RULE_LAYERS = DEPTH // 2  # for which it must be allowed to stay; the search sees further
_TARGET_ROOM = 0.5  # of what the search wants, so that its lines pass
_GROWTH, _ESCAPE_TIME = RADIUS + 1, RADIUS + 2  # columns of `TrafficWatch.keep_outs`


def worst_breach(now: Situation, view: View, rows: np.ndarray) -> float:
    """Of the rules, along a line and a while after it; with a margin, unless it has none now."""
    if not now.terms.rules:
        return 0.0
    layer = np.float32(now.tuning.layer_periods * now.tuning.period)
    worst = kernel(_worst_breach, now.tuning, now.terms.swaps)
    if not now.model.shunter:
        return now.terms.checked(worst(view.world, rows, layer))
    strokes = np.zeros((2, 1, COLUMNS), np.float32)  # which the rows leave out
    strokes[:, 0, MOTION] = now.model.shunter.offsets(now.motion)
    return now.terms.checked(max(worst(view.world, each, layer) for each in rows + strokes))


def _worst_breach(world: World, rows: Any, layer: float) -> float:
    last, wary = len(rows) - 1, _probed_breach(world, motion_in(rows[0]), 0.0, True) == 0.0
    worst = 0.0
    for index in range(1, len(rows) + _RULE_LAYERS):
        x, y, yaw, vx, vy, rate = motion_in(rows[min(index, last)])
        later: Any = np.float32(max(index - last, 0)) * layer
        state, t = (x + later * vx, y + later * vy, yaw, vx, vy, rate), rows[min(index, last), TIME]
        worst = max(worst, _probed_breach(world, state, t + later, wary))
    return worst


def _probed_breach(world: World, state: Motion, t: Any, wary: bool) -> float:
    worst = breach_of(world.inputs, state, t)
    for probe in range(len(PROBES) if wary else 0):
        beside, then = probed(model_of(world).limits, state, t, PROBES[probe], 1.0)
        worst = max(worst, breach_of(world.inputs, beside, then))
    return worst


def target_gap(now: Situation, rows: np.ndarray, opening: int) -> float:
    """As `least_gap`, to a target's disc. To stop beside that is to match its velocity.

    So after the `opening` steps, it only needs the room in which to do that.
    """
    if (disc := now.keep_out) is None:
        return 0.0
    cover, rows = now.model.vehicle.cover, rows[1 : opening + 1] if opening else rows
    discs = cover.discs if cover else np.array([(0.0, 0.0, now.radius)])
    centres = disc.place - complex(*now.motion[:2]) + disc.velocity * rows[:, TIME]
    offsets = (rows[:, 3] + 1j * rows[:, 4] - centres)[:, None]
    offsets = offsets + np.exp(1j * rows[:, 5:6]) * (discs[:, :2] @ (1, 1j))
    gaps = np.abs(offsets) - discs[:, 2] - disc.radius - _TARGET_ROOM * disc.room
    if opening:
        closing = (
            (disc.velocity - complex(*rows[-1, 6:8])) * np.exp(-1j * np.angle(offsets[-1]))
        ).real
        gaps[-1] -= closing.clip(0) ** 2 / (2 * now.model.brake)
    return min(float(gaps.min()), 0.0)


def least_gap(keep_outs: Any, discs: Any, rows: Any, stays: float) -> float:
    """Until the vehicle has been at rest for long enough to get away again, or for `stays`."""
    least, last, span, hull = 0.0, len(rows) - 1, 0.0, 0.0
    for row in range(len(rows)):
        x, y = motion_in(rows[row])[:2]
        span = max(span, length(x, y))
    for disc in range(len(discs)):
        hull = max(hull, length(discs[disc, 0], discs[disc, 1]) + discs[disc, 2])
    for number in range(len(keep_outs)):
        track = keep_outs[number]
        end = rows[last, TIME] + max(track[_ESCAPE_TIME], stays)
        closing = (length(track[VX], track[VY]) + track[_GROWTH]) * end
        if length(track[X], track[Y]) > span + hull + closing + track[RADIUS]:
            continue
        for disc in range(len(discs)):
            x, y = _from_track(track, discs[disc], rows[0], 0.0)
            for row in range(len(rows)):
                t, then = rows[row, TIME], rows[row + 1, TIME] if row < last else end
                ahead = _from_track(track, discs[disc], rows[min(row + 1, last)], then)
                distance, share = nearest_pass(x, y, ahead[0] - x, ahead[1] - y)
                room = discs[disc, 2] + track[RADIUS] + track[_GROWTH] * (t + share * (then - t))
                least, (x, y) = min(least, distance - room), ahead
    return least


def _from_track(track: Any, disc: Any, row: Any, t: float) -> tuple[float, float]:
    motion = motion_in(row)
    east, north = to_map(heading_over(motion, 0.0), disc[0], disc[1])
    x, y = track[X] + t * track[VX], track[Y] + t * track[VY]
    return motion[0] + east - x, motion[1] + north - y

"""How a flight fares against a user's rules, the traffic and a target."""

import functools
from typing import Any

import numpy as np

from array_mcts_ros.compile.arithmetic import heading_over, length, nearest_pass, to_map
from array_mcts_ros.compile.jit import compiled, rebound
from array_mcts_ros.estimation.tracker import RADIUS, VX, VY, X, Y
from array_mcts_ros.planning.actuators import motion_of
from array_mcts_ros.planning.context import Context
from array_mcts_ros.planning.costs.rules import PROBES, probed
from array_mcts_ros.planning.costs.terms import Swaps, breach_of
from array_mcts_ros.planning.mpc.control_problem import ControlProblem
from array_mcts_ros.planning.safety.backup import TIME
from array_mcts_ros.planning.situation import Situation
from array_mcts_ros.vehicle.dynamics import Motion

_RULE_STEPS = 9  # for which it must be allowed to stay; the horizon sees further
_TARGET_ROOM = 0.5  # of what the objective wants, so that its trajectories pass
_GROWTH, _ESCAPE_TIME = RADIUS + 1, RADIUS + 2  # columns of `TrafficWatch.keep_outs`


def worst_breach(problem: ControlProblem, rows: np.ndarray) -> float:
    """Of the rules, along a flight and a while after it; with a margin, unless it has none now."""
    terms = problem.now.terms
    return terms.checked(_kernel(terms.swaps)(problem.context, rows)) if terms.rules else 0.0


@functools.cache
def _kernel(swaps: Swaps) -> Any:
    return compiled(rebound(_worst_breach, dict(swaps)))


def traffic_gap(now: Situation, rows: np.ndarray) -> float:
    """Zero, or less by the room that the flight lacks from the traffic or a target."""
    cover = now.model.vehicle.cover
    discs, gap = cover.discs if cover else np.array([(0.0, 0.0, now.radius)]), 0.0
    if len(now.traffic.tracks):
        gap = compiled(_least_gap)(now.traffic.keep_outs(now.motion), discs, rows)
    return min(gap, _target_gap(now, discs, rows[1]))


def _target_gap(now: Situation, discs: np.ndarray, row: np.ndarray) -> float:
    """To stop beside a target is to match its velocity, so it only needs the room to do that."""
    if (disc := now.keep_out) is None:
        return 0.0
    centre = disc.place - complex(*now.motion[:2]) + disc.velocity * row[TIME]
    offsets = complex(*row[:2]) - centre + np.exp(1j * row[2]) * (discs[:, :2] @ (1, 1j))
    gaps = np.abs(offsets) - discs[:, 2] - disc.radius - _TARGET_ROOM * disc.room
    closing = ((disc.velocity - complex(*row[3:5])) * np.exp(-1j * np.angle(offsets))).real
    return float((gaps - closing.clip(0) ** 2 / (2 * now.model.brake)).min())


def _worst_breach(context: Context, rows: Any) -> float:
    last, wary = len(rows) - 1, _probed_breach(context, motion_of(rows[0]), 0.0, True) == 0.0
    worst = 0.0
    for index in range(1, len(rows) + _RULE_STEPS):
        x, y, yaw, vx, vy, rate = motion_of(rows[min(index, last)])
        later = max(index - last, 0) * context.scene[0].grid.step
        state, t = (x + later * vx, y + later * vy, yaw, vx, vy, rate), rows[min(index, last), TIME]
        worst = max(worst, _probed_breach(context, state, t + later, wary))
    return worst


def _probed_breach(context: Context, state: Motion, t: Any, wary: bool) -> float:
    worst = breach_of(context.inputs, state, t)
    for probe in range(len(PROBES) if wary else 0):
        beside, then = probed(context.scene[0].limits, state, t, PROBES[probe], 1.0)
        worst = max(worst, breach_of(context.inputs, beside, then))
    return worst


def _least_gap(keep_outs: Any, discs: Any, rows: Any) -> float:
    """Until the vehicle has been at rest for long enough to get away again."""
    least, last, span, hull = 0.0, len(rows) - 1, 0.0, 0.0
    for row in range(len(rows)):
        x, y = motion_of(rows[row])[:2]
        span = max(span, length(x, y))
    for disc in range(len(discs)):
        hull = max(hull, length(discs[disc, 0], discs[disc, 1]) + discs[disc, 2])
    for number in range(len(keep_outs)):
        track = keep_outs[number]
        end = rows[last, TIME] + track[_ESCAPE_TIME]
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
    motion = motion_of(row)
    east, north = to_map(heading_over(motion, 0.0), disc[0], disc[1])
    x, y = track[X] + t * track[VX], track[Y] + t * track[VY]
    return motion[0] + east - x, motion[1] + north - y

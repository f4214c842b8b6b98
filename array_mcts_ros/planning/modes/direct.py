"""Modes that propose a base policy's command, with no search and no memory."""

import cmath

import numpy as np

from array_mcts_ros.planning.policies.steering import drive_axis
from array_mcts_ros.planning.policies.tracking import FOLLOW, HOLD_COURSE
from array_mcts_ros.planning.reference.progress import Progress
from array_mcts_ros.planning.reference.run_in import SPEED
from array_mcts_ros.planning.rollout import WRENCH, fly, script_of
from array_mcts_ros.planning.safety import Proposal
from array_mcts_ros.planning.situation import Situation, Target, View
from array_mcts_ros.vehicle.dynamics import damping

_SHUNTING_SPEEDS = (1.0, 0.4, 0.0)  # shares of its limit, tried in turn
_FORESIGHT = 0.5  # of the traffic's horizon: that much warning gets a boat out of a tight place
_AIM = 0.35  # of the way that is left: a run-in steers for its line so far ahead...
_STRAIGHT = 0.4  # ...until so many turn radii from the end, and then only for the heading
_COASTING = 0.1  # of the tolerance from the end: any thrust would take it past


def brake(now: Situation, progress: Progress) -> Proposal:
    shunter = now.model.shunter if progress.close_quarters else None
    return Proposal(
        now.view(Target(progress.goal), shunter.tuning if shunter else None), final=True
    )


def approach(now: Situation, progress: Progress) -> Proposal:
    """Also holds a goal or a station."""
    assert progress.direct is not None
    view, tuning = now.view(progress.direct), now.tuning
    view.world.scene["model"]["settled"] = progress.settled
    path = np.array([now.motion[:3], progress.direct.goal])
    lines = [following(view, tuning.slow_speed)]
    return Proposal(view, lines, final=progress.there, path=path)


def shunt(now: Situation, progress: Progress) -> Proposal:
    """A berth takes longer than the search looks ahead, so a boat follows its legs directly."""
    assert now.model.shunter is not None and progress.target is not None
    view = now.view(progress.target, now.model.shunter.tuning)
    lines = (following(view, share * view.tuning.max_speed) for share in _SHUNTING_SPEEDS)
    path = np.vstack(
        [now.motion[:3], progress.goal if progress.corners is None else progress.corners[1:]]
    )
    stays = _FORESIGHT * now.traffic.horizon if now.traffic.is_near else 0.0
    return Proposal(view, lines, routed=True, final=True, stays=stays, path=path)


def run_in(now: Situation, progress: Progress) -> Proposal:
    """A boat steers by where it would come to rest, which only its thrust changes."""
    assert progress.target is not None
    model, tuning, goal = now.model, now.tuning, progress.target.goal
    line, radius = (
        cmath.rect(1.0, goal[2] + model.authority.drive_angle),
        model.mobility.turn_radius,
    )
    offset = (complex(*goal[:2]) - complex(*now.motion[:2])) / line
    velocity, left = complex(*now.motion[3:5]) / line, offset.real
    grip = damping(model.body[0], 1 - drive_axis(model.authority), abs(velocity))
    aside = offset.imag - velocity.imag * model.vehicle.inertias[0] / grip
    straightening = min(max(left / radius - _STRAIGHT, 0.0), 1.0)
    bow = line * complex(max(_AIM * left, radius), straightening * aside)
    coasts = left < _COASTING * tuning.goal_tolerance
    speed = 0.0 if coasts else min(tuning.position_gain * left, SPEED * tuning.slow_speed)
    order = HOLD_COURSE, 1, bow.real, bow.imag, speed * line.real, speed * line.imag, speed
    view, path = now.view(progress.target), np.array([now.motion[:3], progress.goal])
    return Proposal(view, [fly(view, script_of(order)).rows[:1, WRENCH]], path=path)


def following(view: View, speed: float) -> np.ndarray:
    """[1, 3] the base policy's command."""
    return fly(view, script_of((FOLLOW, 1, speed, 1.0))).rows[:1, WRENCH]

"""Backs slowly out of the margin, or out of an obstacle."""

from dataclasses import replace

import numpy as np

from array_mcts_ros.compile.arithmetic import Pose
from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.maps.poses.legs import chart_of, nudged
from array_mcts_ros.planning.modes import direct
from array_mcts_ros.planning.plan import Status
from array_mcts_ros.planning.reference.progress import Progress
from array_mcts_ros.planning.reference.route import as_pose, way_out
from array_mcts_ros.planning.safety import Proposal
from array_mcts_ros.planning.settings import Kind
from array_mcts_ros.planning.situation import Situation, Target

TOO_CLOSE, _SLOW = (
    0.75,
    0.5,
)  # shares of the margin and the slow speed: under both, it backs out...
_PACE = 0.3  # ...at this share of the slow speed
_NUDGE_REACH = 3.0  # margins
_NUDGE_GAIN = 0.2  # margins of clearance that a nudge must win, to be a hull's way out


def is_too_close(now: Situation, progress: Progress) -> bool:
    tuning, inside = now.tuning, now.clearance <= 0
    if now.clearance >= TOO_CLOSE * tuning.margin or now.speed >= _SLOW * tuning.slow_speed:
        return False
    # A boat that can only turn under way cannot back out; the search has to find it a way.
    nimble = tuning.kind is Kind.SLIDING or tuning.can_spin or not progress.is_routed
    if not inside and (now.traffic.is_near or not nimble):
        return False
    # With nowhere to go, only what is known to be there is worth backing away from.
    idle = progress.status is Status.HOLDING
    mapped = now.field.mapped(*now.motion[:2], 0.0) if idle else now.field
    return mapped.room(now.motion) < TOO_CLOSE * tuning.margin


def escape(now: Situation, progress: Progress) -> Proposal | None:
    if (pose := clearer_pose(now)) is None:
        return None
    if now.model.shunter:
        proposal = direct.shunt(now, Progress(pose, progress.status, Target(pose)))
        return proposal._replace(status=Status.ESCAPING, final=False)
    view = now.view(Target(pose), replace(now.tuning, goal_tolerance=0.0))
    lines = [direct.following(view, _PACE * now.tuning.slow_speed)]
    return Proposal(view, lines, path=np.array([now.motion[:3], pose]), status=Status.ESCAPING)


def clearer_pose(now: Situation) -> Pose | None:
    """For a hull, a small move, if that helps. Deep in an obstacle, only a disc's way out shows."""
    tuning, field = now.tuning, now.field
    if field.hull and (tuning.kind is Kind.SLIDING or now.model.shunter):
        chart, freedom = (
            chart_of(field, tuning.margin, now.model.mobility),
            (1.0, 1.0 * tuning.can_spin),
        )
        pose = compiled(nudged)(
            chart, as_pose(now.motion[:3]), _NUDGE_REACH * tuning.margin, freedom
        )
        if field.room(pose) > now.clearance + _NUDGE_GAIN * tuning.margin:
            return pose
    if field.hull and now.clearance > 0:
        return None
    place = way_out(field, *now.motion[:2], tuning.margin)
    return place and (*place, now.motion[2])

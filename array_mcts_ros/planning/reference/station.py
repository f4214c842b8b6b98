"""With no goal, or no way to it, the vehicle brakes, and keeps station where that ends.

Inside the margin, its station is a clearer pose nearby.
"""

import numpy as np

from array_mcts_ros.compile.arithmetic import Pose
from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.maps.poses.legs import chart_of, nudged
from array_mcts_ros.planning.mobility import can_work_sideways
from array_mcts_ros.planning.plan import Status
from array_mcts_ros.planning.reference.navigator import with_heading
from array_mcts_ros.planning.reference.progress import Progress
from array_mcts_ros.planning.reference.route import as_pose, way_out
from array_mcts_ros.planning.situation import Situation

# Shares of the margin and the slow speed: under both, it backs out...
_TOO_CLOSE, _SLOW = 0.75, 0.5
_PACE = 0.3  # ...at this share of the slow speed
_NUDGE_REACH = 3.0  # margins
_KEEL_STEPS = 17  # in a radius, so about a margin apart
_NUDGE_GAIN = 0.2  # margins of clearance that a nudge must win, to be a hull's way out


class StationReference:
    def __init__(self) -> None:
        self._pose: Pose | None = None

    def update(self, now: Situation, status: Status, stops_at: Pose | None) -> Progress | None:
        """Once a period. None while it should brake. `stops_at` is where its last stop ends."""
        if self._pose is None or now.field.room(self._pose) < now.floor:
            self._pose, is_moving = (
                None,
                now.speed > now.tuning.still_speed + abs(now.model.drift.velocity),
            )
            if is_moving and not (now.traffic.is_near and stops_at):
                return None
            self._pose = stops_at if is_moving else as_pose(now.motion[:3])
        assert self._pose is not None
        return on_station(now, self._pose, status)


def on_station(now: Situation, pose: Pose, status: Status) -> Progress:
    left = abs(complex(*pose[:2]) - complex(*now.motion[:2]))
    return with_heading(now, Progress(pose, status, left, any_heading=not now.tuning.can_spin))


def escape(now: Situation, status: Status) -> Progress | None:
    """None unless it is too close to an obstacle, with a way out. `status` is its reference's."""
    tuning, inside = now.tuning, now.clearance <= 0
    if now.clearance >= _TOO_CLOSE * tuning.margin or now.speed >= _SLOW * tuning.slow_speed:
        return None
    # A boat that can only turn under way cannot back out; the search has to find it a way.
    nimble = tuning.slides or tuning.can_spin or status in (Status.HOLDING, Status.NO_ROUTE)
    if not inside and (now.traffic.is_near or not nimble):
        return None
    # With nowhere to go, only what is known to be there is worth backing away from.
    mapped = now.field.mapped(*now.motion[:2], 0.0) if status is Status.HOLDING else now.field
    if mapped.room(now.motion) >= _TOO_CLOSE * tuning.margin or not (pose := _clearer_pose(now)):
        return None
    return on_station(now, pose, Status.ESCAPING)._replace(speed=_PACE * tuning.slow_speed)


def rehearse(now: Situation) -> None:
    _nudged(now)


def _nudged(now: Situation) -> Pose:
    tuning = now.tuning
    chart = chart_of(now.field, tuning.margin, now.model.mobility)
    reach, freedom = _NUDGE_REACH * tuning.margin, (1.0, 1.0 * tuning.can_spin)
    return compiled(nudged)(chart, as_pose(now.motion[:3]), reach, freedom)


def _along_keel(now: Situation) -> Pose | None:
    """The nearest pose straight ahead or astern that is clearer, if it can get there."""
    course, pose = now.motion[2] + now.model.authority.drive_angle, np.array(now.motion[:3])
    steps = np.linspace(0.0, now.radius, _KEEL_STEPS)[:, None] * (np.cos(course), np.sin(course), 0)
    for poses in (pose + steps, pose - steps)[: 1 + now.tuning.can_reverse]:
        rooms = now.field.rooms(poses)
        enough = int((rooms >= min(now.tuning.margin, rooms.max())).argmax())
        gain = rooms[enough] - now.clearance
        if gain > _NUDGE_GAIN * now.tuning.margin and rooms[: enough + 1].min() >= now.floor:
            return as_pose(poses[enough])
    return None


def _clearer_pose(now: Situation) -> Pose | None:
    """For a hull, a small move, if that helps. Deep in an obstacle, only a disc's way out shows."""
    tuning, field = now.tuning, now.field
    if field.hull and not tuning.slides and -tuning.margin < now.clearance <= 0:
        return _along_keel(now)  # on its fenders, any turn would swing one end into the quay
    if field.hull and (tuning.slides or can_work_sideways(tuning)):
        pose = _nudged(now)
        if field.room(pose) > now.clearance + _NUDGE_GAIN * tuning.margin:
            return pose
    if field.hull and now.clearance > 0:
        return None
    place = way_out(field, *now.motion[:2], tuning.margin)
    return place and (*place, now.motion[2])

"""Whether a hull can hold a berth: a goal with no room to turn and lie to the current or wind."""

import cmath

from array_mcts_ros.compile.arithmetic import TINY, Pose
from array_mcts_ros.planning.mobility import can_work_sideways
from array_mcts_ros.planning.reference.progress import Progress
from array_mcts_ros.planning.situation import Situation

_SIDE_FORCE, _SWING = 0.3, 0.3  # of its thrust astern for each radian that it can swing, up to this
_STROKE = 1.5  # slow speeds: times the swing, the fastest drift abeam that it can work against
_LEAST_SET = 2.0  # times the still speed: a slower drift is no reason to refuse a berth
_EASED = 0.8  # of what it can hold: under this, it takes back a refusal
_APPROACH, _SOUNDING_SPEED = 8.0, 0.5  # radii before a berth in doubt; of the slow speed there
_SOUNDING_TIME = 10.0  # s at a slow speed, in which the false drift of a run dies away


class Berthing:
    def __init__(self) -> None:
        self.is_refused, self._sounded = False, 0.0  # s

    def update(self, now: Situation, progress: Progress | None) -> Progress | None:
        """Once a period. None for a berth that it could not hold.

        At speed, an error in the drag passes for a drift. So in doubt it slows, and finds out.
        """
        tuning, was_refused, self.is_refused = now.tuning, self.is_refused, False
        sounded, self._sounded = self._sounded, 0.0
        if not (progress and progress.rests and _is_berth(now, progress.goal)):
            return progress
        if load(now, progress.goal) < (_EASED if was_refused else 1.0):
            return progress
        if was_refused or now.model.drift.velocity or sounded > _SOUNDING_TIME:
            self.is_refused = True
            return None
        is_near = progress.left < _APPROACH * now.radius + tuning.stop_distance
        self._sounded = (sounded + tuning.period) * (is_near and now.speed < tuning.slow_speed)
        return progress._replace(speed=_SOUNDING_SPEED * tuning.slow_speed) if is_near else progress


def load(now: Situation, goal: Pose) -> float:
    """The force that it takes to stay at that pose, as a share of what the vehicle can give."""
    tuning, authority, force = now.tuning, now.model.authority, _holding_force(now, goal)
    astern, ahead = (min(abs(each), tuning.full_force) for each in authority.drive_forces)
    if tuning.slides:
        return abs(force) / float(authority.forces.min())
    swing = min(now.field.room(goal) / now.radius, _SWING)
    worked = min(_SIDE_FORCE * swing * astern, _drag(now, 1, _STROKE * swing * tuning.slow_speed))
    aside = max(worked * can_work_sideways(tuning), _drag(now, 1, _LEAST_SET * tuning.still_speed))
    astern += _drag(now, 0, _LEAST_SET * tuning.still_speed)
    return max(
        force.real / ahead, -force.real / (astern + TINY), abs(force.imag) / max(aside, TINY)
    )


def must_work(now: Situation, goal: Pose) -> bool:
    """Whether it must go to and fro in that berth, or be set aside too fast to count as still."""
    if not (can_work_sideways(now.tuning) and _is_berth(now, goal)):
        return False
    return abs(_holding_force(now, goal).imag) > _drag(now, 1, now.tuning.still_speed)


def _is_berth(now: Situation, goal: Pose) -> bool:
    """A goal beyond the map, or in unseen cells, is not known to be one."""
    field = now.field.hopeful or now.field
    is_tight = not now.tuning.is_round and field.at(*goal[:2]) < now.tuning.margin
    return is_tight and now.field.room(goal) > 0


def _holding_force(now: Situation, goal: Pose) -> complex:
    """Against the mean current and wind, along and across the drive."""
    drift, drive = now.model.drift, cmath.rect(1.0, goal[2] + now.model.authority.drive_angle)
    current = drift.current / drive
    return -drift.push / drive - complex(_drag(now, 0, current.real), _drag(now, 1, current.imag))


def _drag(now: Situation, across: int, speed: float) -> float:
    axis = (now.model.authority.drive_axis + across) % 2
    return now.model.vehicle.damping(axis, abs(speed)) * speed

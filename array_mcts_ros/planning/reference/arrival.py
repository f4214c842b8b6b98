"""Says when a vehicle has arrived, allowing for what its sensors leave in doubt."""

import cmath
import math
from collections import deque

import numpy as np

from array_mcts_ros.compile.arithmetic import Pose, wrap
from array_mcts_ros.planning.situation import Situation
from array_mcts_ros.vehicle.dynamics import Motion

_SURE = (2.5, 4.0)  # standard deviations of place and yaw by which it must be inside a tolerance...
_MOST_DOUBT = 0.5  # ...but no more of that than this, or with a poor sensor it would never arrive
STEADY = 2.0  # times the still speed, at its rim
_UPSTREAM = math.cos(0.5)
_LYING_TIME = 4.0  # s: a false drift does not outlast lying to it for so long
_ROCKING = 0.5  # of the slow speed: one that stays in place may move so fast, as in waves
_STROKES = 2.0  # time constants of its approach: a few strokes to and fro


class Arrival:
    def __init__(self) -> None:
        self._goal: Pose | None = None
        self._arrived = self.is_by_lying_to = False
        self._stayed = self._lain = 0.0  # seconds within the tolerances, and lying to
        self._strokes: deque[tuple[float, ...]] = deque()

    def update(
        self, now: Situation, goal: Pose, any_heading: bool, may_lie_to: bool, works: bool
    ) -> bool:
        """Once a period. If it `may_lie_to`, doing that stands in for the goal's heading.

        One that `works` to and fro is never still, so its mean motion is judged.
        """
        motions = [self._mean_motion(now, goal)] if works else [now.motion, now.model.present]
        if not works:
            self._strokes.clear()
        both = (is_at(now, motion, goal) for motion in motions)
        tuning, (near, turned) = now.tuning, map(all, zip(*both, strict=True))
        if goal != self._goal:
            self._goal, self._stayed, self._lain, self._arrived = goal, 0.0, 0.0, False
        lying = (
            may_lie_to
            and now.model.drift.velocity
            and (self._lain > _LYING_TIME or _is_upstream(now))
        )
        self._lain = (self._lain + tuning.period * (near and now.model.drift.is_present)) * bool(
            lying
        )
        within = near and (turned or any_heading or self._lain > _LYING_TIME)
        self.is_by_lying_to = within and not (turned or any_heading)
        self._stayed = (self._stayed + tuning.period) * within
        rim_speed = 0.0 if any_heading else abs(motions[0][5]) * now.radius
        speed = max(math.hypot(*motions[0][3:5]), rim_speed / STEADY)
        settled = self._arrived or self._stayed * tuning.still_speed > 2 * tuning.goal_tolerance
        fastest = max(tuning.still_speed, settled * _ROCKING * tuning.slow_speed)
        self._arrived = within and speed <= fastest
        return self._arrived

    def _mean_motion(self, now: Situation, goal: Pose) -> Motion:
        x, y, yaw, *rates = now.motion
        self._strokes.append((x, y, goal[2] + math.remainder(yaw - goal[2], math.tau), *rates))
        if len(self._strokes) * now.tuning.period < _STROKES / now.tuning.position_gain:
            return now.motion
        weights = np.hanning(len(self._strokes))  # so that a part of a stroke counts for little
        mean = tuple(np.average(self._strokes, 0, weights).tolist())
        self._strokes.popleft()
        return mean


def is_at(now: Situation, motion: Motion, goal: Pose) -> tuple[bool, bool]:
    """Whether it is surely within the tolerance of (the goal's place, its heading)."""
    offs = math.dist(motion[:2], goal[:2]), abs(wrap(goal[2] - motion[2]))
    tolerances = now.tuning.goal_tolerance, now.model.settings.yaw_tolerance
    errors = now.model.pose_error
    near, turned = (
        off <= tolerance - min(sure * error, _MOST_DOUBT * tolerance)
        for off, tolerance, sure, error in zip(offs, tolerances, _SURE, errors, strict=True)
    )
    return near, turned


def _is_upstream(now: Situation) -> bool:
    """Only a boat that can spin could be at rest, for a moment, some other way round."""
    if not now.tuning.is_boat or not now.tuning.can_spin:
        return True
    drive = cmath.rect(1.0, now.motion[2] + now.model.authority.drive_angle)
    return (drive * now.model.drift.upstream.conjugate()).real > _UPSTREAM

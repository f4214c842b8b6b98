"""Keeps a boat on station. It cannot push sideways, so it must lie with its bow to the current.

Coming round to that takes room, and longer than the tree search looks ahead. So this flies whole
manoeuvres on the model: the last one that it chose, some variations on it, and some new ones.
"""

import cmath
import math

import numpy as np

from array_mcts_ros.compile.arithmetic import Pose
from array_mcts_ros.planning.hazards import worst_breach
from array_mcts_ros.planning.optimiser import Optimiser
from array_mcts_ros.planning.plan import Keeping, Station, Status
from array_mcts_ros.planning.policies.tracking import HOLD_COURSE, JOIN_LINE
from array_mcts_ros.planning.reference.progress import Progress
from array_mcts_ros.planning.rollout import (
    CLEARANCE,
    NEAR_ENOUGH,
    POSE,
    WRENCH,
    Flight,
    fly,
    script_of,
)
from array_mcts_ros.planning.safety import Proposal
from array_mcts_ros.planning.situation import Situation, Target, View

# A manoeuvre is a row of these. It holds a course for a time, then follows a line to the station.
SECONDS, COURSE, SPEED, PACE, SIDE, LOOK_AHEAD, LINE = range(7)

_REACH = 7.0  # radii from its station in which a boat has room to come round
_STEPS = 600  # substeps: time enough to go round slowly
_NEW, _VARIED = 4, 6  # manoeuvres in each plan...
_FIRST_TRIES = 4  # ...and so many times more when there is none yet
_LONGEST_COURSE = 8.0  # radii at the slow speed
_PACES, _LOOK_AHEADS = (0.4, 1.4), (0.5, 3.0)  # slow speeds, and radii
_VARIATION = 0.15  # of each range
_BETTER = 0.97  # of the cost: a change of mind must be worth this
_HASTE_COST, _CLOSE_COST = 6.0, 8.0  # for each second, in goal tolerances of distance
_SWINGING_COST = 0.5  # likewise, at the fastest turn: or one that can spin would never lie still
_UNHURRIED = 0.8  # of the slow speed
_COMFORT = 0.4  # radii beyond the margin
_END_COST = 100.0  # substeps' worth of the distance at the end
_CRASH_COST = 1e6
_PATH_STRIDE = 10  # substeps between the points that are shown


class StationKeeping:
    def __init__(self, optimiser: Optimiser) -> None:
        self._random = optimiser.random
        self.kept: Pose | None = None  # the station that it has reached
        self._entered: Pose | None = None  # the goal within whose tolerance it last was
        self._chosen: np.ndarray | None = None
        self._circle = 0.0  # the radius that it has stated

    def __call__(self, now: Situation, progress: Progress) -> Proposal | None:
        """None if the boat can simply stop there, or has no way to stay near."""
        if not self._is_needed(now, progress):
            self._chosen, self._circle = None, 0.0
            return None
        tuning, steady = now.tuning, now.view(Target(progress.goal))
        steady.world.scene["model"]["body"] = now.model.steady_body()
        least, tried = math.inf, []
        for trial in self._trials(now, progress.goal):
            flight = fly(steady, _script(now, trial), step=tuning.substep, needed=now.floor)
            if (cost := _cost(now, steady, flight, _BETTER * least)) < _BETTER * least:
                least, rows, self._chosen = cost, flight.rows, trial
            tried.append((cost, flight.rows))
        assert self._chosen is not None
        self._chosen[SECONDS] = max(self._chosen[SECONDS] - tuning.period, 0.0)
        path = rows[:, POSE] + now.offset
        distances = np.hypot(*(path[:, :2] - progress.goal[:2]).T)
        returns = distances[-1] < tuning.goal_tolerance
        if least >= _CRASH_COST or not (returns or self.kept):
            return None
        steps = np.arange(0, len(rows) - 1, tuning.period / tuning.substep).astype(int)
        return Proposal(
            now.view(steady.target),
            [rows[steps, WRENCH]],
            final=self.kept is not None,
            path=np.concatenate([path[::_PATH_STRIDE], path[-1:]]),
            station=self._station(now, float(distances.max()), returns),
            weighed=lambda: [
                (float(cost), each[::_PATH_STRIDE, POSE] + now.offset)
                for cost, each in sorted(tried, key=lambda pair: (pair[1] is not rows, pair[0]))
            ],
        )

    def _is_needed(self, now: Situation, progress: Progress) -> bool:
        tuning, goal = now.tuning, progress.goal
        distance = math.dist(now.motion[:2], goal[:2])
        if self.kept and math.dist(self.kept[:2], goal[:2]) > tuning.goal_tolerance:
            self.kept = None
        near = distance < _REACH * now.radius or progress.status is not Status.NAVIGATING
        # One that cannot spin, and has run through its goal, would circle it for ever.
        is_inside = distance < tuning.goal_tolerance
        overshot = self._entered == goal and not (is_inside or tuning.can_spin)
        self._entered = goal if is_inside else None
        if progress.there or overshot or self.kept:
            self.kept = goal if near else None
        strayed = distance > 0.5 * tuning.goal_tolerance or self._circle
        return near and bool(
            now.model.drift.velocity or (self.kept and strayed and not tuning.can_spin)
        )

    def _station(self, now: Situation, reach: float, returns: bool) -> Station:
        tolerance = now.tuning.goal_tolerance
        still = reach <= tolerance and now.speed <= now.tuning.still_speed
        self._circle = tolerance if still else max(self._circle, reach + tolerance)
        if not (now.model.drift.velocity and returns):
            return Station(Keeping.LOITERING, self._circle)
        return Station(Keeping.LYING_TO if still else Keeping.COMING_ROUND, self._circle)

    def _trials(self, now: Situation, goal: Pose) -> np.ndarray:
        """[trial, 7], the favourites first."""
        longest = _LONGEST_COURSE * now.radius / now.tuning.slow_speed
        low = np.array([0, -math.pi, 0, _PACES[0], -1, _LOOK_AHEADS[0], -math.pi])
        high = np.array([longest, math.pi, 1, _PACES[1], 1, _LOOK_AHEADS[1], math.pi])
        heading = now.motion[2] + now.model.authority.drive_angle
        bearing = math.atan2(goal[1] - now.motion[1], goal[0] - now.motion[0])
        direct = np.array([0, bearing, 1, 1, 0, 1.5, bearing])
        adrift = np.array([_STEPS * now.tuning.substep, heading, 0, 0, 0, 1.5, heading])
        last = direct if self._chosen is None else self._chosen
        count = _NEW * (_FIRST_TRIES if self._chosen is None else 1)
        steps = self._random.normal(0, _VARIATION, (_VARIED, 7)) * (high - low)
        varied = last + steps * self._random.random((_VARIED, 1))
        bounded = [SECONDS, SPEED, PACE, SIDE, LOOK_AHEAD]
        varied[:, bounded] = np.clip(varied[:, bounded], low[bounded], high[bounded])
        new = self._random.uniform(low, high, (count, 7))
        new[:, SECONDS] *= self._random.random(count)  # short courses are more often of use
        return np.vstack([last, direct, adrift, varied, new])


def _script(now: Situation, trial: np.ndarray) -> np.ndarray:
    tuning, drift, course = now.tuning, now.model.drift, cmath.rect(1, trial[COURSE])
    held = min(math.ceil(trial[SECONDS] / tuning.substep), _STEPS)
    velocity = drift.velocity + trial[SPEED] * (tuning.slow_speed + abs(drift.velocity)) * course
    pace = trial[PACE] * (tuning.slow_speed + 0.5 * abs(drift.velocity))
    line, ahead = drift.upstream or cmath.rect(1, trial[LINE]), trial[LOOK_AHEAD] * now.radius
    return script_of(
        (HOLD_COURSE, held, course.real, course.imag, velocity.real, velocity.imag, pace),
        (JOIN_LINE, _STEPS - held, line.real, line.imag, ahead, trial[SIDE], pace),
    )


def _cost(now: Situation, view: View, flight: Flight, limit: float) -> float:
    """Past `limit`, it may leave the rules out."""
    tuning, rows = now.tuning, flight.rows[1:]
    if flight.clearance < now.floor:
        return _CRASH_COST * (2.0 - len(rows) / _STEPS)  # later is better
    x, y = np.subtract(view.target.goal[:2], now.motion[:2]).tolist()
    away = np.maximum(
        np.hypot(rows[:, 3] - x, rows[:, 4] - y) / tuning.goal_tolerance - NEAR_ENOUGH, 0
    )
    haste = np.maximum(np.hypot(rows[:, 6], rows[:, 7]) / tuning.slow_speed - _UNHURRIED, 0)
    close = np.maximum(1 - (rows[:, CLEARANCE] - tuning.margin) / (_COMFORT * now.radius), 0)
    swinging = rows[:, 8] / tuning.max_turn_rate
    total = (
        away.sum()
        + _END_COST * away[-1]
        + _HASTE_COST * haste @ haste
        + _CLOSE_COST * close @ close
        + _SWINGING_COST * tuning.can_spin * swinging @ swinging
    )
    cost = tuning.substep * float(total)
    return cost + _CRASH_COST * (cost < limit and worst_breach(now, view, flight.rows) > 0)

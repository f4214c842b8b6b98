"""Keeps a boat on station. It cannot push sideways, so it must lie with its bow to the current.

Coming round to that takes room, and longer than the tree search looks ahead. So this flies whole
manoeuvres on the model: the last one that it chose, some variations on it, and some new ones.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.jit import compiled
from array_mcts_ros.planning.arithmetic import Pair, clamp, heading_over, length
from array_mcts_ros.planning.drifting import without_gusts
from array_mcts_ros.planning.kinds import boat
from array_mcts_ros.planning.policy import approach_speed, goal_distance
from array_mcts_ros.planning.world_model import World, centred, clearance_at, swept_clearance
from array_mcts_ros.vehicle.dynamics import Motion, Wrench, integrate, to_map

# A manoeuvre is a row of these. It holds a course for a time, then follows a line to the station.
SECONDS, COURSE, SPEED, PACE, SIDE, LOOK_AHEAD, LINE = range(7)

_STEPS = 600  # substeps: time enough to go round at a crawl
_NEW, _VARIED = 4, 6  # manoeuvres in each plan...
_FIRST_TRIES = 4  # ...and so many times more when there is none yet
_LONGEST_COURSE = 8.0  # radii at a crawl
_PACES, _LOOK_AHEADS = (0.4, 1.4), (0.5, 3.0)  # crawls, and radii
_VARIATION = 0.15  # of each range
_BETTER = 0.97  # of the cost: a change of mind must be worth this
_WIDEST_APPROACH = 1.2  # rad from the line
_NEAR_ENOUGH = 0.4  # of the goal tolerance: nearer is no better
_HASTE_COST, _CLOSE_COST = 6.0, 8.0  # for each second, in goal tolerances of distance
_COMFORT = 0.4  # radii beyond the margin
_END_COST = 100.0  # substeps' worth of the distance at the end
_CRASH_COST = 1e6


class Manoeuvre(NamedTuple):
    wrenches: np.ndarray  # [period, 3] how it begins
    path: np.ndarray  # [point, 3] in the map frame
    reach: float  # the most metres that it takes the vehicle from the station
    clear: bool
    returns: bool  # it ends at the station


class StationKeeper:
    def __init__(self, seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._rows = np.zeros((_STEPS, 6), np.float32)
        self.forget()

    def forget(self) -> None:
        self._chosen: np.ndarray | None = None

    def keep(self, world: World, motion: Motion) -> Manoeuvre:
        """Call it once a period. The world's goal is the station."""
        model = world.model[0]
        near, start, offset = centred(world, motion)
        without_gusts(near.model[0])
        trials = self._trials(model, motion).astype(np.float32)
        fly = compiled(_fly, np.float32)
        best, least = trials[0], math.inf
        for trial in trials:
            if (cost := fly(near, start, trial, np.float32(_BETTER * least), self._rows)[0]) < (
                _BETTER * least
            ):
                best, least = trial, cost
        steps = fly(near, start, best, np.float32(math.inf), self._rows)[1]
        self._chosen = best.astype(float)
        self._chosen[SECONDS] = max(best[SECONDS] - model.period, 0.0)
        path = self._rows[:steps, 3:] + np.array(offset)
        distances = np.hypot(*(path[:, :2] - model.goal[:2]).T)
        periods = (np.arange(0, steps * model.substep, model.period) / model.substep).astype(int)
        wrenches = self._rows[np.minimum(periods, steps - 1), :3]
        clear = least < _CRASH_COST
        returns = clear and distances[-1] < model.goal_tolerance
        return Manoeuvre(wrenches, path, float(distances.max()), clear, bool(returns))

    def _trials(self, model: Any, motion: Motion) -> np.ndarray:
        """[trial, 7], the favourites first."""
        longest = _LONGEST_COURSE * model.radius / model.crawl
        low = np.array([0, -math.pi, 0, _PACES[0], -1, _LOOK_AHEADS[0], -math.pi])
        high = np.array([longest, math.pi, 1, _PACES[1], 1, _LOOK_AHEADS[1], math.pi])
        heading = motion[2] + math.atan2(model.axis[1], model.axis[0])
        bearing = math.atan2(model.goal[1] - motion[1], model.goal[0] - motion[0])
        direct = np.array([0, bearing, 1, 1, 0, 1.5, bearing])
        adrift = np.array([_STEPS * model.substep, heading, 0, 0, 0, 1.5, heading])
        last = direct if self._chosen is None else self._chosen
        count = _NEW * (_FIRST_TRIES if self._chosen is None else 1)
        steps = self._random.normal(0, _VARIATION, (_VARIED, 7)) * (high - low)
        varied = last + steps * self._random.random((_VARIED, 1))
        bounded = [SECONDS, SPEED, PACE, SIDE, LOOK_AHEAD]
        varied[:, bounded] = np.clip(varied[:, bounded], low[bounded], high[bounded])
        new = self._random.uniform(low, high, (count, 7))
        new[:, SECONDS] *= self._random.random(count)  # short courses are more often of use
        return np.vstack([last, direct, adrift, varied, new])


def _fly(
    world: World, motion: Motion, manoeuvre: np.ndarray, limit: float, rows: np.ndarray
) -> tuple[float, int]:
    """Writes wrenches and poses to `rows`: (the cost, rows written). It gives up past `limit`."""
    model = world.model[0]
    step, real = model.substep, type(model.substep)
    clearance = clearance_at(world, motion[0], motion[1])
    course = math.cos(manoeuvre[COURSE]), math.sin(manoeuvre[COURSE])
    line = math.cos(manoeuvre[LINE]), math.sin(manoeuvre[LINE])
    if model.drift_time > 0.0:
        line = model.upstream[0], model.upstream[1]
    cost = away = real(0.0)
    for row in range(len(rows)):
        heading = heading_over(motion, step)
        if real(row) * step < manoeuvre[SECONDS]:
            wrench = _hold_course(model, motion, heading, manoeuvre, course)
        else:
            wrench = _follow_line(model, motion, heading, manoeuvre, line)
        for axis in range(3):
            rows[row, axis], rows[row, 3 + axis] = wrench[axis], motion[axis]
        after = integrate(model, motion, heading, wrench, step)
        clearance_after = clearance_at(world, after[0], after[1])
        if swept_clearance(model, motion, after, min(clearance, clearance_after)) < model.floor:
            return _CRASH_COST * (2.0 - real(row) / real(len(rows))), row + 1  # later is better
        motion, clearance = after, clearance_after
        away = max(goal_distance(model, motion) / model.goal_tolerance - _NEAR_ENOUGH, 0.0)
        cost += step * (away + _discomfort(model, motion, clearance))
        if cost > limit or (away == 0.0 and _has_settled(model, motion, heading, line)):
            return cost, row + 1
    return cost + _END_COST * step * away, len(rows)


def _hold_course(model: Any, motion: Motion, heading: Pair, manoeuvre: Any, course: Pair) -> Wrench:
    speed = manoeuvre[SPEED] * (model.crawl + length(model.set[0], model.set[1]))
    wanted = model.set[0] + speed * course[0], model.set[1] + speed * course[1]
    return boat.head(model, motion, heading, (course, wanted), _pace(model, manoeuvre), 0.0)


def _follow_line(model: Any, motion: Motion, heading: Pair, manoeuvre: Any, line: Pair) -> Wrench:
    """Steers for a point ahead on the line, and makes only as much way as it needs along it."""
    east, north = model.goal[0] - motion[0], model.goal[1] - motion[1]
    ahead, aside = east * line[0] + north * line[1], north * line[0] - east * line[1]
    angle = clamp(
        aside / (manoeuvre[LOOK_AHEAD] * model.radius), -_WIDEST_APPROACH, _WIDEST_APPROACH
    )
    aim = to_map(line, math.cos(angle), math.sin(angle))
    speed = min(approach_speed(ahead, model.brake, model.position_gain), model.crawl)
    stream = length(model.set[0], model.set[1])
    through = clamp((speed + stream) / math.cos(angle), -model.crawl, model.crawl + stream)
    wanted = model.set[0] + through * aim[0], model.set[1] + through * aim[1]
    return boat.head(
        model, motion, heading, (aim, wanted), _pace(model, manoeuvre), manoeuvre[SIDE]
    )


def _pace(model: Any, manoeuvre: Any) -> float:
    return manoeuvre[PACE] * (model.crawl + 0.5 * length(model.set[0], model.set[1]))


def _discomfort(model: Any, motion: Motion, clearance: float) -> float:
    haste = max(length(motion[3], motion[4]) / model.crawl - 0.8, 0.0)
    closeness = max(1.0 - (clearance - model.margin) / (_COMFORT * model.radius), 0.0)
    return _HASTE_COST * haste * haste + _CLOSE_COST * closeness * closeness


def _has_settled(model: Any, motion: Motion, heading: Pair, line: Pair) -> bool:
    if length(motion[3], motion[4]) > model.rest_speed:
        return False
    return model.drift_time == 0.0 or boat.lies_to(model, heading, line)

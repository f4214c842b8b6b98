"""What `fuel_weight` changes outside the search, whose horizon is far shorter than a trip.

It sets the cruising speed for the whole trip, and a dead band in which the vehicle coasts.
"""

import math
from dataclasses import replace

import numpy as np

from array_mcts_ros.compile.arithmetic import Pose
from array_mcts_ros.planning.policies.steering import drive_axis
from array_mcts_ros.planning.reference.progress import Progress
from array_mcts_ros.planning.safety import Proposal
from array_mcts_ros.planning.settings import DISCOUNT, Kind, Tuning, thrift_for
from array_mcts_ros.planning.situation import Situation

_SPEEDS = np.geomspace(0.02, 1.0, 80)  # shares of the speed limit that are weighed
_WORTH_STARTING = 0.5  # of what the search sees a change of speed earn, that its fuel may cost
_SPEED_BAND = 0.3  # of the speed that counts as still: a smaller error is left alone...
_CRUISE_BAND = 0.05  # ...or of its own speed, while the search leads it along a route
_PLACE_BAND = 0.4  # of each tolerance, likewise


class Economy:
    """With a `fuel_weight` of 0, and among traffic, it changes nothing."""

    def __init__(self) -> None:
        self._goal: Pose | None = None
        self._speed = 0.0

    def tuning(self, now: Situation, goal: Pose, metres: float) -> Tuning:
        """For a trip with `metres` left. Speed that has been paid for is kept."""
        tuning = now.tuning
        if not _thrift(now) or math.isinf(metres):
            return tuning
        if self._goal is None or math.dist(goal[:2], self._goal[:2]) > now.radius:
            self._speed = 0.0
        self._goal, self._speed = goal, max(self._speed, _cheapest_speed(now, metres))
        speed = min(self._speed, tuning.max_speed)
        horizon = tuning.layer_periods * tuning.period / (1 - DISCOUNT)
        most = _WORTH_STARTING * horizon * tuning.full_force / (now.model.vehicle.mass * speed)
        drag = now.model.vehicle.damping(drive_axis(now.model.authority), speed) * speed
        weight = min(tuning.fuel_weight, 1 / (1 / most + 2 * drag / tuning.full_force))
        slow = min(tuning.slow_speed, speed)
        return replace(tuning, max_speed=speed, slow_speed=slow, fuel_weight=weight)


def with_dead_band(now: Situation, progress: Progress) -> Progress:
    """A vehicle that slides holds the nearest pose that is well within its tolerances."""
    if not (thrift := _thrift(now)) or not progress.direct or now.tuning.kind is not Kind.SLIDING:
        return progress
    (x, y, yaw), share = progress.direct.goal, thrift * _PLACE_BAND
    offset, turn = (
        complex(now.motion[0] - x, now.motion[1] - y),
        math.remainder(now.motion[2] - yaw, math.tau),
    )
    offset *= min(share * now.tuning.goal_tolerance / (abs(offset) or 1.0), 1.0)
    turn *= min(share * now.model.settings.yaw_tolerance / (abs(turn) or 1.0), 1.0)
    return progress._replace(
        direct=progress.direct._replace(goal=(x + offset.real, y + offset.imag, yaw + turn))
    )


def coasting(now: Situation, proposal: Proposal, is_cruising: bool) -> Proposal:
    """Each line's command, less the thrust that would only mend a tiny error of speed."""
    slides = now.tuning.kind is Kind.SLIDING and not now.tuning.by_actuator
    if not (thrift := _thrift(now)) or not slides or proposal.status:
        return proposal
    tuning, inertias = now.tuning, np.array(now.model.vehicle.inertias)
    speed = max(_SPEED_BAND * tuning.still_speed, _CRUISE_BAND * now.speed * is_cruising)
    speeds = thrift * speed * np.array([1, 1, 1 / now.radius])
    band = inertias * speeds * (tuning.speed_gain, tuning.speed_gain, tuning.turn_gain)

    def coast(line: np.ndarray) -> np.ndarray:
        line = line.copy()
        line[0] -= (
            (np.abs(line[0]) < 2 * band)
            * np.sign(line[0])
            * np.minimum(np.abs(line[0]), 2 * band - np.abs(line[0]))
        )
        return line

    return proposal._replace(lines=map(coast, proposal.lines))


def _thrift(now: Situation) -> float:
    return 0.0 if now.traffic.is_near else thrift_for(now.model.settings.fuel_weight)


def _cheapest_speed(now: Situation, metres: float) -> float:
    """It weighs the trip's time against the fuel for its drag, its start and its stop."""
    tuning, vehicle, axis = now.tuning, now.model.vehicle, drive_axis(now.model.authority)
    speeds = _SPEEDS * tuning.max_speed
    drags = (vehicle.linear_drag[axis] + vehicle.quadratic_drag[axis] * speeds) * speeds
    seconds = max(metres, now.radius) / speeds
    fuel = drags * seconds + 2 * vehicle.inertias[axis] * speeds
    cheapest = speeds[(seconds + tuning.fuel_weight * fuel / tuning.full_force).argmin()]
    return max(float(cheapest), 2 * abs(now.model.drift.velocity))

"""Turns a path, a trajectory or a target into each period's `Progress`."""

import cmath
import math

import numpy as np

from array_mcts_ros.compile.arithmetic import Pose, clamp, wrap
from array_mcts_ros.planning.context import GUIDE_SAMPLES
from array_mcts_ros.planning.plan import Following, Status
from array_mcts_ros.planning.reference.arrival import is_at
from array_mcts_ros.planning.reference.moving import FARTHEST, Line, Moving, Outlook
from array_mcts_ros.planning.reference.path import Path
from array_mcts_ros.planning.reference.progress import Guide, Progress
from array_mcts_ros.planning.reference.rejoining import Rejoining
from array_mcts_ros.planning.reference.rendezvous import Rendezvous
from array_mcts_ros.planning.reference.station import on_station
from array_mcts_ros.planning.situation import Situation
from array_mcts_ros.vehicle.dynamics import Motion, shifted

_TURN_AHEAD = 2.0  # over the speed gain: the time ahead over which a heading's rate is taken


class Follower:
    """`placement` is the pose of the reference's frame on the map; it may change at any time."""

    def __init__(self, reference: Moving, placement: Pose = (0.0, 0.0, 0.0)) -> None:
        self.reference, self.placement = reference, placement
        self.report: Following | None = None  # of the last period
        self.metres_left = math.inf
        self.restart()

    def restart(self) -> None:
        """It keeps its progress."""
        self._rejoining = Rejoining()

    def update(self, now: Situation) -> Progress | None:
        """Once a period. None if no way leads on."""
        reference, rejoining, tuning = self.reference, self._rejoining, now.tuning
        if isinstance(reference, Rendezvous):
            now.keep_out_of(reference.update(now))
        times = np.arange(GUIDE_SAMPLES) * (tuning.horizon / (GUIDE_SAMPLES - 2))
        own = outlook = self._on_map(now, reference.look(now, self._in_frame(now), times))
        if abs(outlook.wanted[0] - complex(*now.motion[:2])) > FARTHEST:  # the frame has changed
            self._note(now, outlook)
            return None
        speed = own.top_speed or float(np.abs(np.diff(own.line.places)).max()) / times[1]
        rejoining.update(
            now, outlook, speed, lambda m: self._placed(now, reference.ahead(m)), reference.due
        )
        self._note(now, outlook)
        if rejoining.is_stuck:
            return None
        if rejoining.detour:
            outlook = rejoining.detour.look(now, _origin(now), times)
        goal = shifted((*_pose(*own.wanted), 0.0, 0.0, 0.0), *now.centre_of_mass)[:3]
        status, keeps_yaw = (
            self._status(now, own, goal),
            not (own.top_speed or tuning.has_footprint),
        )
        if own.ended and not rejoining.detour:
            resting = on_station(now, goal, status)
            if isinstance(reference, Path) and not tuning.slides:
                resting = resting._replace(any_heading=True, arm=0.0)
            return resting._replace(speed=_speed_limit(now, own))
        line = outlook.line
        places = line.places + complex(*now.centre_of_mass) * np.exp(1j * line.yaws)
        guide = Guide(places, line.yaws, outlook.slack, float(times[1]))
        if isinstance(path := rejoining.detour or reference, Path):
            guide = Guide(*guide[:3], *outlook.span, path.advance)
        attitude = _attitude(now, own if keeps_yaw else outlook, guide) if tuning.slides else None
        left = own.left + outlook.left if rejoining.detour else self.metres_left
        progress = Progress(goal, status, left, guide=guide, attitude=attitude, rests=False)
        return progress._replace(speed=_speed_limit(now, outlook))

    def _status(self, now: Situation, outlook: Outlook, goal: Pose) -> Status:
        if isinstance(self.reference, Rendezvous):
            near, turned = is_at(now, now.motion, goal)
            if self.reference.lost:
                return Status.HOLDING
            if near and (turned or not now.tuning.slides):
                return Status.ARRIVED
        return Status.LAGGING if outlook.too_fast else Status.NAVIGATING

    def _note(self, now: Situation, outlook: Outlook) -> None:
        (place, yaw), origin, disc = outlook.wanted, _origin(now), now.keep_out
        error = abs(complex(*origin[:2]) - place)
        self.metres_left = math.inf if self._rejoining.is_stuck else outlook.left + error
        self.report = Following(
            _pose(place, math.remainder(yaw, math.tau)),
            error,
            abs(float(wrap(yaw - origin[2]))) * now.tuning.slides,
            outlook.progress,
            self._rejoining.detour is not None,
            isinstance(self.reference, Rendezvous) and self.reference.lost,
            disc and (disc.place.real, disc.place.imag, disc.radius),
        )

    def _in_frame(self, now: Situation) -> Motion:
        (x, y, yaw), motion = self.placement, _origin(now)
        back = cmath.rect(1.0, -yaw)
        place = (complex(*motion[:2]) - complex(x, y)) * back
        velocity = complex(*motion[3:5]) * back
        return *_pose(place, motion[2] - yaw), velocity.real, velocity.imag, motion[5]

    def _placed(self, now: Situation, line: Line) -> Line:
        x, y, yaw = self.placement
        places = complex(x, y) + line.places * cmath.rect(1.0, yaw)
        if now.gaze is None:
            return Line(places, line.yaws + yaw)
        return Line(places, np.unwrap(np.angle(complex(*now.gaze) - places)))

    def _on_map(self, now: Situation, outlook: Outlook) -> Outlook:
        places, yaws = self._placed(now, Line(*(np.array([part]) for part in outlook.wanted)))
        wanted = complex(places[0]), float(yaws[0])
        return outlook._replace(line=self._placed(now, outlook.line), wanted=wanted)


def _speed_limit(now: Situation, outlook: Outlook) -> float:
    """A path's point keeps it to the path's speed, once it has caught up with that."""
    return outlook.top_speed and max(1.1 * outlook.top_speed, now.tuning.slow_speed)


def _attitude(now: Situation, outlook: Outlook, guide: Guide) -> tuple[float, float]:
    seconds, yaws = _TURN_AHEAD / now.tuning.speed_gain, outlook.line.yaws
    if outlook.top_speed:
        spacing, start, _, speed = outlook.span
        ahead = (start + np.array([0.0, seconds * speed])) / spacing
    else:
        ahead = np.array([0.0, seconds * (GUIDE_SAMPLES - 2) / now.tuning.horizon])
    first, later = np.interp(ahead, np.arange(len(yaws)), yaws).tolist()
    fastest = now.tuning.max_turn_rate
    return first, clamp((later - first) / seconds, -fastest, fastest)


def _origin(now: Situation) -> Motion:
    """References are for the body's frame, and plans for its centre of mass."""
    return shifted(now.motion, -now.centre_of_mass[0], -now.centre_of_mass[1])


def _pose(place: complex, yaw: float) -> Pose:
    return place.real, place.imag, yaw

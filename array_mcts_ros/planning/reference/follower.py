"""Turns a path, a trajectory or a target into each period's `Progress`."""

import cmath
import math

import numpy as np

from array_mcts_ros.compile.arithmetic import Pose, wrap
from array_mcts_ros.planning.plan import Following, Status
from array_mcts_ros.planning.reference.arrival import Arrival, is_at
from array_mcts_ros.planning.reference.moving import FARTHEST, Line, Moving, Outlook
from array_mcts_ros.planning.reference.path import Path
from array_mcts_ros.planning.reference.previews import NOW, preview_of, preview_times
from array_mcts_ros.planning.reference.progress import Progress
from array_mcts_ros.planning.reference.rejoining import Rejoining
from array_mcts_ros.planning.reference.rendezvous import Rendezvous
from array_mcts_ros.planning.reference.station import on_station
from array_mcts_ros.planning.settings import Kind
from array_mcts_ros.planning.situation import Situation, Target
from array_mcts_ros.vehicle.dynamics import Motion, shifted

_RESTING = 0.25  # of the slow speed: one that steers treats a slower reference as a station
_TURN_LAG = 3.0  # time constants of its yaw rate
_NEAR, _LEFT = 2.0, 8.0  # goal tolerances, and radii: within which a station is taken up, and kept


class Follower:
    """`placement` is the pose of the reference's frame on the map; it may change at any time."""

    def __init__(self, reference: Moving, placement: Pose = (0.0, 0.0, 0.0)) -> None:
        self.reference, self.placement = reference, placement
        self.report: Following | None = None  # of the last period
        self.metres_left = math.inf
        self.restart()

    def restart(self) -> None:
        """It keeps its progress."""
        self._rejoining, self._arrival, self._is_stationed = Rejoining(), Arrival(), False

    def update(self, now: Situation, searched: bool) -> Progress | None:
        """Once a period. None if no way leads on. `searched` is as in `StationReference`."""
        reference, rejoining = self.reference, self._rejoining
        if isinstance(reference, Rendezvous):
            now.keep_out_of(reference.update(now))
        times = preview_times(now)
        own = outlook = self._on_map(now, reference.look(now, self._in_frame(now), times))
        if abs(outlook.wanted[0] - complex(*now.motion[:2])) > FARTHEST:  # the frame has changed
            self._note(now, outlook)
            return None
        speed = (
            outlook.top_speed or float(np.abs(np.diff(outlook.line.places)).max()) / times[NOW + 1]
        )
        rejoining.update(
            now, outlook, speed, lambda m: self._placed(now, reference.ahead(m)), reference.due
        )
        self._note(now, outlook)
        if rejoining.is_stuck:
            return None
        if rejoining.detour:
            outlook = rejoining.detour.look(now, _origin(now), times)
            keeps_yaw = now.gaze or not (own.top_speed or now.tuning.has_footprint)
            line = outlook.line._replace(yaws=own.line.yaws) if keeps_yaw else outlook.line
            outlook = outlook._replace(line=_looking(now, line), ended=False)
        place = outlook.line.places[NOW]
        if now.gaze and abs(complex(*now.motion[:2]) - place) > now.radius:  # it has yet to join
            outlook = outlook._replace(line=_looking(now, outlook.line, viewpoint(now) - place))
        preview = preview_of(now, outlook, times)
        rests = outlook.ended or (
            now.tuning.kind is not Kind.SLIDING
            and not outlook.top_speed
            and speed < _RESTING * now.tuning.slow_speed
        )
        x, y, yaw = shifted((*_pose(*own.wanted), 0.0, 0.0, 0.0), *now.centre_of_mass)[:3]
        status, needs_station = self._status(now, own, (x, y, yaw))
        reach = _LEFT * now.radius if self._is_stationed else _NEAR * now.tuning.goal_tolerance
        self._is_stationed = (
            rests and not rejoining.detour and math.dist(now.motion[:2], (x, y)) < reach
        )
        if self._is_stationed:
            return on_station(now, (x, y, yaw), status, searched)._replace(
                needs_station=needs_station
            )
        return Progress(
            (x, y, yaw), status, Target(preview.stop_pose(now)), may_lie_to=False, preview=preview
        )

    def _status(self, now: Situation, outlook: Outlook, goal: Pose) -> tuple[Status, bool]:
        """(the status, whether that holds only while it lies to)."""
        reference, slides = self.reference, now.tuning.kind is Kind.SLIDING
        arrived = lying = False
        if isinstance(reference, Rendezvous):
            if reference.lost:
                return Status.HOLDING, False
            near, turned = is_at(now, now.motion, goal)
            arrived = near and (turned or not slides)
        elif outlook.ended:
            any_heading = not now.tuning.can_spin or (isinstance(reference, Path) and not slides)
            arrived = self._arrival.update(now, goal, any_heading, True)
            lying = self._arrival.is_by_lying_to
        if arrived:
            return Status.ARRIVED, lying
        return Status.LAGGING if outlook.too_fast else Status.NAVIGATING, False

    def _note(self, now: Situation, outlook: Outlook) -> None:
        (place, yaw), origin, disc = outlook.wanted, _origin(now), now.keep_out
        error = abs(complex(*origin[:2]) - place)
        self.metres_left = math.inf if self._rejoining.is_stuck else outlook.left + error
        self.report = Following(
            _pose(place, math.remainder(yaw, math.tau)),
            error,
            abs(float(wrap(yaw - origin[2]))) * (now.tuning.kind is Kind.SLIDING),
            outlook.progress,
            self._rejoining.detour is not None,
            isinstance(self.reference, Rendezvous) and self.reference.lost,
            disc and (disc.place.real, disc.place.imag, disc.radius),
        )

    def _in_frame(self, now: Situation) -> Motion:
        (x, y, yaw), motion = self.placement, _origin(now)
        back = cmath.rect(1.0, -yaw)
        place, velocity = (
            (complex(*motion[:2]) - complex(x, y)) * back,
            complex(*motion[3:5]) * back,
        )
        return *_pose(place, motion[2] - yaw), velocity.real, velocity.imag, motion[5]

    def _placed(self, now: Situation, line: Line) -> Line:
        x, y, yaw = self.placement
        return _looking(
            now, Line(complex(x, y) + line.places * cmath.rect(1.0, yaw), line.yaws + yaw)
        )

    def _on_map(self, now: Situation, outlook: Outlook) -> Outlook:
        places, yaws = self._placed(now, Line(*(np.array([part]) for part in outlook.wanted)))
        return outlook._replace(
            line=self._placed(now, outlook.line), wanted=(complex(places[0]), float(yaws[0]))
        )


def viewpoint(now: Situation) -> complex:
    """Where the vehicle will be when its heading has followed what is asked of it now."""
    return complex(*now.motion[:2]) + complex(*now.motion[3:5]) * _TURN_LAG / now.tuning.turn_gain


def _looking(now: Situation, line: Line, offset: complex = 0j) -> Line:
    """From the line's places, moved by `offset`."""
    if now.gaze is None:
        return line
    return Line(line.places, np.unwrap(np.angle(complex(*now.gaze) - line.places - offset)))


def _origin(now: Situation) -> Motion:
    """References are for the body's frame, and plans for its centre of mass."""
    return shifted(now.motion, -now.centre_of_mass[0], -now.centre_of_mass[1])


def _pose(place: complex, yaw: float) -> Pose:
    return place.real, place.imag, yaw

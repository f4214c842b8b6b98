"""One path, trajectory or target, until it is flown or there is a reason not to."""

import cmath
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from array_mcts_ros.control.config import Config
from array_mcts_ros.control.endings import BaseMission, Ending, OnEnd
from array_mcts_ros.control.localiser import Lookup
from array_mcts_ros.control.poses import IDENTITY, Place, Pose, compose, rotate
from array_mcts_ros.control.replanning import Decision, Orders, Replanner
from array_mcts_ros.errors import InputError
from array_mcts_ros.planning import Status
from array_mcts_ros.planning.reference.follower import Follower
from array_mcts_ros.planning.reference.moving import why_too_far
from array_mcts_ros.planning.reference.path import Path
from array_mcts_ros.planning.reference.rendezvous import Rendezvous, as_sighting
from array_mcts_ros.planning.reference.trajectory import Trajectory

_MOST_DRAWN = 600  # points of a reference


class Assignment(NamedTuple):
    references: Sequence[Path | Trajectory | Rendezvous]  # flown one after another
    frame: str = ""  # empty for the map's
    gaze: Place | None = None  # a point to look at meanwhile
    target_frame: str = ""  # the frame that is the target, if it does not send odometry
    takes_path_speed: bool = False  # its path has no speed of its own, and follows that parameter

    @property
    def kind(self) -> str:
        first = self.references[0]
        return "target" if isinstance(first, Rendezvous) else type(first).__name__.lower()

    def repeats(self, other: "Assignment") -> bool:
        """But for a path's speed."""
        same = (self[1:4], len(self.references)) == (other[1:4], len(other.references))
        return same and all(map(_are_alike, self.references, other.references))


class FollowingMission(BaseMission):
    def __init__(
        self,
        assignment: Assignment,
        on_end: OnEnd,
        replanner: Replanner,
        lookup: Lookup,
        config: Callable[[], Config],
    ) -> None:
        super().__init__(on_end, config)
        self.assignment, self._replanner, self._lookup = assignment, replanner, lookup
        self._left, self._speed = list(assignment.references), _speed_of(assignment)
        self._vehicle: Place | None = None
        self._follower = Follower(self._left.pop(0))
        self._anchor: Place | None = None  # of the reference's frame, in one that stays put
        self._frame, self._placement = "", IDENTITY  # that the planner works in, and ours in that
        self.places: list[Place] = []  # where the vehicle should be, once that is known

    def renew(self, assignment: Assignment, on_end: OnEnd) -> None:
        self._speed = _speed_of(assignment)
        self._end(Ending.PREEMPTED, "replaced by a newer goal")
        self._on_end, self._ended, self._is_repeat, self._age = on_end, False, True, 0.0

    def place(self, frame: str) -> None:
        """Hands the reference to the planner, which works in `frame`."""
        try:
            self._placement, self._frame = self._placed_in(frame), frame
        except InputError as error:
            self._replanner.following = None
            return self._wait(self._config().transform_tolerance, Ending.NO_TRANSFORM, str(error))
        speed = self._config().path_speed if self._speed is None else self._speed
        wanted = self._placement, self.assignment.gaze
        is_path = isinstance(self._follower.reference, Path)
        self._replanner.following = Orders(
            frame, self._follower, *wanted, speed if is_path else None
        )

    def refusal(self, vehicle: Place) -> str:
        """Empty unless its start is known to be absurdly far off."""
        if not isinstance(reference := self._follower.reference, Path | Trajectory):
            return ""
        first = reference.line.places[0]
        try:
            start = compose(self._placed_in(vehicle.frame), (first.real, first.imag, 0.0))
        except InputError:  # `place` waits for the transform
            return ""
        return self._why_too_far(math.dist(start[:2], vehicle.pose[:2]))

    def sight(self, stamp: float, frame: str, state: Sequence[float]) -> None:
        """Of a target, if it is following one. It raises InputError if that cannot be used."""
        if isinstance(self._follower.reference, Rendezvous) and self._anchor:
            ours = self._anchor.frame
            link = IDENTITY if frame in ("", ours) else self._lookup(ours, frame, stamp)[0]
            x, y, yaw, *rates = as_sighting(state)
            twist = rotate((rates[0], rates[1], rates[2]), link[2]) if rates else ()
            placed = *compose(link, (x, y, yaw)), *twist
            if self._vehicle and (
                why := self._why_too_far(math.dist(placed[:2], self._vehicle.pose[:2]))
            ):
                if self.waiting:  # or else it is one bad sighting among good ones
                    self.close(Ending.INVALID_GOAL, why)
                raise InputError(why)
            self._replanner.sightings.append((self._follower, placed, stamp))

    def update(self, decision: Decision, now: float) -> None:
        """Call once per period."""
        self._age += self._config().period
        if decision.place:
            self._vehicle = decision.place
            self.place(decision.place.frame)
        self._sight_frame(now)
        plan = decision.plan
        if not (self.open and plan and self._replanner.following):
            return
        if decision.follower is not self._follower or plan.following is None:
            self.waiting = "about to follow"
            return
        self.places, self.distance = [Place(self._frame, plan.following.pose)], plan.cost_to_go
        if why := self._why_too_far(plan.following.error):
            return self.close(Ending.INVALID_GOAL, why)
        if plan.status is Status.NO_ROUTE:
            why = "an obstacle or a rule closes the reference, and no way leads round"
            return self._wait(self._config().blocked_timeout, Ending.UNREACHABLE, why)
        self.waiting, self._waited = "no sighting of the target" * plan.following.lost, 0.0
        if self._left and plan.following.progress == 1:
            self._follower = Follower(self._left.pop(0))
            self.place(self._frame)
        elif plan.status is Status.ARRIVED:
            self._end(Ending.NONE, "arrived")

    def outline(self) -> np.ndarray:
        """[point, 2] the path or trajectory to draw, in the frame of `places`."""
        if not isinstance(reference := self._follower.reference, Path | Trajectory):
            return np.zeros((0, 2))
        line, (x, y, yaw) = reference.line, self._placement
        places = complex(x, y) + line.thinned(_MOST_DRAWN) * cmath.rect(1.0, yaw)
        return np.column_stack([places.real, places.imag])

    def _withdraw(self) -> None:
        self._replanner.following = None

    def _why_too_far(self, metres: float) -> str:
        return why_too_far(f"the {self.assignment.kind}", metres)

    def _placed_in(self, frame: str) -> Pose:
        """Raises InputError if there is no transform."""
        self._anchor = anchor = self._anchor or self._anchored(frame)
        link = IDENTITY if anchor.frame == frame else self._lookup(frame, anchor.frame)[0]
        return compose(link, anchor.pose)

    def _anchored(self, frame: str) -> Place:
        """A reference that was given in the vehicle's own frame must not move with it."""
        if (given := self.assignment.frame) in ("", frame):
            return Place(frame, IDENTITY)
        with suppress(InputError):
            fixed = self._config().global_frame
            return Place(fixed, self._lookup(fixed, given)[0])
        return Place(frame, self._lookup(frame, given)[0])

    def _sight_frame(self, now: float) -> None:
        if (source := self.assignment.target_frame) and self._anchor:
            with suppress(InputError):  # it is then lost, as when its odometry stops
                pose, stamp = self._lookup(self._anchor.frame, source)
                self.sight(stamp or now, "", pose)


def through(places: Sequence[Place]) -> Assignment:
    """Waypoints and a goal, for open water: with no map there is no route."""
    if len({place.frame for place in places} - {""}) > 1:
        raise InputError("with no map, waypoints must all be in one frame")
    poses: list[Pose] = [place.pose for place in places]
    way = [Path([pose[:2] for pose in poses])] if len(poses) > 1 else []
    return Assignment([*way, Trajectory([0.0], poses[-1:])], max(place.frame for place in places))


def _speed_of(assignment: Assignment) -> float | None:
    """None for the parameter's."""
    return None if assignment.takes_path_speed else getattr(assignment.references[0], "speed", 0.0)


def _are_alike(a: Path | Trajectory | Rendezvous, b: Path | Trajectory | Rendezvous) -> bool:
    if isinstance(a, Path):
        return a.has_line_of(b)
    if isinstance(a, Trajectory) and isinstance(b, Trajectory):
        return np.array_equal(a.times, b.times) and np.array_equal(a.poses, b.poses)
    return isinstance(a, Rendezvous) and isinstance(b, Rendezvous) and a.port == b.port

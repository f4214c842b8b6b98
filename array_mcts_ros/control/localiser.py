"""Carries odometry into the map's frame, and says when that cannot be trusted."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from array_mcts_ros.control.config import Config
from array_mcts_ros.control.odometry import Sample
from array_mcts_ros.control.poses import IDENTITY, Place, Pose, compose, rotate, separation
from array_mcts_ros.errors import InputError


class Lookup(Protocol):
    def __call__(
        self, target: str, source: str, at: float | None = None, /
    ) -> tuple[Pose, float | None]:
        """(the source's pose in the target, its stamp or None if it never ages).

        It is the newest, unless one is known for the time `at`. With none, it raises InputError.
        """


@dataclass(frozen=True)
class Fix:
    frame: str  # the one asked for, unless there has never been a transform to it
    state: tuple[float, ...]  # x, y, yaw, vx, vy, yaw rate
    trouble: str  # why it is good enough to hold still on, but not to travel; or ""
    jumped: bool  # past the tolerances, since the last fix
    is_corrected: bool = False  # a localiser moves the odometry's frame on the map


class Localiser:
    def __init__(self, lookup: Lookup, config: Callable[[], Config]) -> None:
        self._lookup, self._config = lookup, config
        self._frame, self._transform = "", IDENTITY
        self._sample: Sample | None = None
        self._is_corrected = False

    def carried(self, place: Place, frame: str) -> Pose:
        """Raises InputError if there is no transform."""
        if place.frame in ("", frame):
            return place.pose
        return compose(self._lookup(frame, place.frame)[0], place.pose)

    def fix(self, sample: Sample, frame: str, now: float) -> Fix:
        config, trouble, stamp = self._config(), "", None
        last = self._sample if self._sample and self._sample.frame == sample.frame else None
        try:
            transform, stamp = self._lookup(frame, sample.frame)
            if stamp is not None and now - stamp > config.transform_tolerance:
                trouble = (
                    f"the transform from '{sample.frame}' to '{frame}' is more than "
                    f"{config.transform_tolerance:g} s late"
                )
        except InputError as error:
            trouble = str(error)
            frame, transform = (self._frame, self._transform) if last else (sample.frame, IDENTITY)
        pose, jumped = compose(transform, sample.pose), False
        if last and frame == self._frame:
            # Measured at the vehicle: a slight turn of a far origin moves it a long way.
            distance, angle = separation(pose, compose(self._transform, sample.pose))
            jumped = (
                distance > config.jump_tolerance
                or angle > config.yaw_jump_tolerance
                or sample.jumps > last.jumps
            )
        self._frame, self._transform, self._sample = frame, transform, sample
        self._is_corrected = stamp is not None or (bool(trouble) and self._is_corrected)
        state = *pose, *rotate(sample.twist, transform[2])
        return Fix(frame, state, trouble, jumped, self._is_corrected)

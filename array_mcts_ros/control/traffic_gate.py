"""Gathers obstacles from several sources, each in its own frame, into one list of tracks."""

import math
import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from array_mcts_ros import checks
from array_mcts_ros.control.config import Config
from array_mcts_ros.control.localiser import Lookup
from array_mcts_ros.control.notices import Notices
from array_mcts_ros.control.odometry import Sample
from array_mcts_ros.control.poses import Pose
from array_mcts_ros.errors import InputError
from array_mcts_ros.estimation.tracker import NO_TRACKS, PLACE, VELOCITY, sound_rows
from array_mcts_ros.planning import Obstacle

DROPPED, STALE = "obstacles dropped", "obstacles stale"


class Sighting(NamedTuple):
    """Velocities are over the ground, along the axes of `frame`."""

    stamp: float
    frame: str
    obstacles: Sequence[Obstacle]
    body: str = ""  # where a source reports several bodies in turn, which one this is


class _Seen(NamedTuple):
    stamp: float
    frame: str
    rows: np.ndarray  # [track, 6]


class TrafficGate:
    """The owner's thread offers sightings; any thread may ask for the tracks."""

    def __init__(self, lookup: Lookup, config: Callable[[], Config], notices: Notices) -> None:
        self._lookup, self._config, self._notices = lookup, config, notices
        self._lock = threading.Lock()
        self._seen: dict[str, _Seen] = {}

    def offer(
        self, source: str, sighting: Sighting, now: float, vehicle: Sample | None, map_frame: str
    ) -> None:
        """Replaces the last list from `source`, or raises InputError with the reason."""
        stamp, config = sighting.stamp, self._config()
        checks.fresh("its stamp", now - stamp, config.obstacle_timeout, config.odom_timeout)
        source = f"{source} ({sighting.body})" if sighting.body else source
        last = self._seen.get(source)
        if last and stamp < last.stamp <= now + config.odom_timeout:
            raise InputError("its stamp is out of order")
        rows, bad = sound_rows(sighting.obstacles, stamp)
        if bad:
            self._notices.add(DROPPED, f"{source}: a number is NaN, negative or absurd", bad)
        # A frame that rides on the vehicle must be left at once, as it was at the stamp.
        frame = sighting.frame or map_frame
        if vehicle and frame == (vehicle.body.lstrip("/") or "base_link"):
            frame, rows = vehicle.frame, _moved(rows, _pose_at(vehicle, stamp))
        elif map_frame and frame != map_frame and not (vehicle and frame == vehicle.frame):
            frame, rows = map_frame, _moved(rows, self._lookup(map_frame, frame, stamp)[0])
        with self._lock:
            self._seen[source] = _Seen(stamp, frame, rows)

    def tracks(self, frame: str, now: float) -> np.ndarray:
        """[track, 6] from every source that is fresh, and can be placed in `frame`."""
        parts = []
        for source, seen in self._fresh(now):
            try:
                same = seen.frame in (frame, "")
                parts.append(
                    seen.rows if same else _moved(seen.rows, self._lookup(frame, seen.frame)[0])
                )
            except InputError as error:
                self._notices.add(DROPPED, f"{source}: {error}", len(seen.rows))
        return np.concatenate(parts) if parts else NO_TRACKS

    def _fresh(self, now: float) -> list[tuple[str, _Seen]]:
        timeout = self._config().obstacle_timeout
        with self._lock:
            for source, seen in list(self._seen.items()):
                if abs(now - seen.stamp) > timeout:
                    del self._seen[source]
                    if len(seen.rows):
                        text = f"nothing from {source} for {timeout:g} s, so they are forgotten"
                        self._notices.add(STALE, text, len(seen.rows))
            return [item for item in self._seen.items() if len(item[1].rows)]


def _pose_at(vehicle: Sample, stamp: float) -> Pose:
    x, y, yaw = np.add(vehicle.pose, np.multiply(vehicle.twist, stamp - vehicle.stamp)).tolist()
    return x, y, yaw


def _moved(rows: np.ndarray, transform: Pose) -> np.ndarray:
    cos, sin = math.cos(transform[2]), math.sin(transform[2])
    turn, moved = np.array([[cos, sin], [-sin, cos]]), rows.copy()
    moved[:, PLACE] = rows[:, PLACE] @ turn + transform[:2]
    moved[:, VELOCITY] = rows[:, VELOCITY] @ turn
    return moved

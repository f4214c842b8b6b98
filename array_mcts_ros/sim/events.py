"""What a scenario makes happen during a flight."""

import hashlib
from dataclasses import dataclass

from array_mcts_ros.arithmetic import Pose
from array_mcts_ros.files import Section
from array_mcts_ros.maps import GridMap

_HAPPENINGS = ("lose_odometry", "delay_odometry", "map", "goal", "fail_thruster", "stick_thruster")


@dataclass(frozen=True)
class Event:
    at: float  # seconds from the start
    lose_odometry: float | None = None  # for so many seconds
    delay_odometry: float | None = None  # by so many seconds, from now on
    map: GridMap | None = None  # for the plant and the planner alike
    goal: Pose | None = None
    fail_thruster: int | None = None  # its number, from 0
    thrust_left: float = 0.0  # the share that it still gives
    stick_thruster: int | None = None  # at its full thrust ahead

    def __repr__(self) -> str:
        """It goes into a run's key, so it covers the map's cells."""
        cells = self.map and hashlib.sha256(self.map.cells.tobytes()).hexdigest()
        *released, stuck = vars(self).values()
        return f"Event{(*released, cells, *[stuck] * (stuck is not None))}"


def read_events(holder: Section, thrusters: int) -> tuple[Event, ...]:
    """In order of time."""
    rows = holder.sections("events") if "events" in holder else []
    return tuple(sorted((_event(row, thrusters) for row in rows), key=lambda event: event.at))


def _event(row: Section, thrusters: int) -> Event:
    row.only(("at", "thrust_left", *_HAPPENINGS))
    if not any(key in row for key in _HAPPENINGS):
        raise row.error("", f"give one or more of {', '.join(_HAPPENINGS)}")
    x, y, yaw = row.numbers("goal", 3, (0.0, 0.0, 0.0))
    return Event(
        at=_seconds(row, "at"),
        lose_odometry=_seconds(row, "lose_odometry") if "lose_odometry" in row else None,
        delay_odometry=_seconds(row, "delay_odometry") if "delay_odometry" in row else None,
        map=GridMap.load(row.path("map")) if "map" in row else None,
        goal=(x, y, yaw) if "goal" in row else None,
        fail_thruster=_thruster(row, "fail_thruster", thrusters),
        thrust_left=_thrust_left(row),
        stick_thruster=_thruster(row, "stick_thruster", thrusters),
    )


def _thruster(row: Section, key: str, count: int) -> int | None:
    if key not in row:
        return None
    if not 0 <= (number := row.integer(key)) < count:
        raise row.error(key, f"must be from 0 to {count - 1}, not {number}")
    return number


def _thrust_left(row: Section) -> float:
    if "thrust_left" in row and "fail_thruster" not in row:
        raise row.error("thrust_left", "needs fail_thruster, to say which one")
    if not 0 <= (share := row.number("thrust_left", 0.0)) <= 1:
        raise row.error("thrust_left", f"must be a share from 0 to 1, not {share:g}")
    return share


def _seconds(row: Section, key: str) -> float:
    if (seconds := row.number(key)) < 0:
        raise row.error(key, f"must be at least 0 seconds, not {seconds:g}")
    return seconds

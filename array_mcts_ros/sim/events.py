"""What a scenario makes happen during a flight."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from array_mcts_ros import checks
from array_mcts_ros.compile.arithmetic import Pose
from array_mcts_ros.errors import InputError
from array_mcts_ros.files.text import StrPath, beside
from array_mcts_ros.files.validation import Size, Text, Triple, Whole, spec_of
from array_mcts_ros.maps import GridMap


@dataclass(frozen=True)
class Event:
    at: Size  # seconds from the start
    lose_odometry: Size | None = None  # for so many seconds
    delay_odometry: Size | None = None  # by so many seconds, from now on
    map: GridMap | None = None  # for the plant and the planner alike
    goal: Pose | None = None
    fail_thruster: Whole | None = None  # its number, from 0
    thrust_left: Annotated[float, Field(ge=0, le=1)] = 0.0  # the share that it still gives
    stick_thruster: Whole | None = None  # at its full thrust ahead


class EventSpec(spec_of(Event)):  # type: ignore[misc]
    map: Text | None = None
    goal: Triple | None = None

    def built(self, file: StrPath, thrusters: int) -> Event:
        if not self.given("at", "thrust_left"):
            happenings = sorted(EventSpec.model_fields.keys() - {"at", "thrust_left"})
            raise InputError(f"give one or more of {', '.join(happenings)}")
        if "thrust_left" in (given := self.given()) and self.fail_thruster is None:
            raise InputError("thrust_left needs fail_thruster, to say which one")
        for key in ("fail_thruster", "stick_thruster"):
            checks.number(key, given.get(key, 0), 0, thrusters - 1)
        if self.map:
            given["map"] = GridMap.load(beside(file, self.map))
        return Event(**given)

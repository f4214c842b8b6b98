"""How a mission ends, whether it goes to a goal or follows a reference."""

import enum
import math
from collections.abc import Callable

from array_mcts_ros.control.config import Config

_REPEAT_GAP = 3.0  # s between copies of a goal that is sent again and again


class Ending(enum.Enum):
    """Named as the error codes of the navigate action."""

    NONE = enum.auto()
    CANCELED = enum.auto()
    PREEMPTED = enum.auto()
    INVALID_GOAL = enum.auto()
    NO_TRANSFORM = enum.auto()
    OFF_MAP = enum.auto()
    IN_OBSTACLE = enum.auto()
    UNREACHABLE = enum.auto()
    INACTIVE = enum.auto()


OnEnd = Callable[[Ending, str], None]


class BaseMission:
    """`on_end` is called once. After arriving, a mission stays open to hold its place."""

    def __init__(self, on_end: OnEnd, config: Callable[[], Config]) -> None:
        self._on_end, self._config = on_end, config
        self.open = True
        self.waiting = ""  # what holds it up
        self.distance = math.inf
        self._waited = self._age = 0.0  # s
        self._ended = self._ended_well = self._is_repeat = False

    @property
    def goes_on(self) -> bool:
        """Whether the same request, sent now, means this mission: some programs send all along."""
        return not self._ended_well or (self._is_repeat and self._age < _REPEAT_GAP)

    def close(self, ending: Ending, message: str) -> None:
        """Gives up; the vehicle brakes and holds."""
        if self.open:
            self.open = False
            self._withdraw()
            self._end(ending, message)

    def _withdraw(self) -> None:
        """Takes the goal or the reference away from the planner."""
        raise NotImplementedError

    def _wait(self, patience: float, ending: Ending, message: str) -> None:
        self.waiting = message
        self._waited += self._config().period
        if self._waited > patience:
            self.close(ending, message)

    def _end(self, ending: Ending, message: str) -> None:
        if not self._ended:
            self._ended, self._ended_well = True, ending is Ending.NONE
            self._on_end(ending, message)

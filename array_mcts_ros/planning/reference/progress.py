"""What a reference gives the objective in one period."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import Pose
from array_mcts_ros.planning.plan import Status
from array_mcts_ros.planning.reference.route import Route


class Guide(NamedTuple):
    """Poses at even steps of progress, which is in metres, or else in seconds.

    A point moves along them, and leads the vehicle. An error of one `lead` from it is worth as much
    as its progress, so the vehicle cuts a corner by about so much.
    """

    places: np.ndarray  # [GUIDE_SAMPLES] complex, on the map
    yaws: np.ndarray
    slack: np.ndarray | float  # metres of lead, more than the least
    spacing: float
    start: float = 0.0  # of the point, from the first sample
    end: float = 0.0  # likewise; it may lie beyond the last sample
    fastest: float = 0.0  # m/s for the point; 0 if it keeps time
    advance: Callable[[float], None] | None = None  # is told how far the point has gone


class Progress(NamedTuple):
    """With neither a route nor a guide, the vehicle makes straight for the `goal`."""

    goal: Pose  # where it ends; for a reference that moves, where it is now
    status: Status
    left: float = 0.0  # metres
    route: Route | None = None
    guide: Guide | None = None
    arm: float = (
        0.0  # the metres of error that a radian off the guide's or goal's heading counts as
    )
    attitude: tuple[float, float] | None = None  # a yaw and its rate, held all the way
    speed: float = 0.0  # in place of the speed limit
    rests: bool = True  # the goal stands still
    is_settled: bool = False  # it has arrived, and is still within its tolerance
    any_heading: bool = False  # it arrives at any
    lies_to: bool = False  # it gives up the goal's heading, to keep its place in a drift
    has_arrived_so: bool = False  # it lacks that heading, so it has arrived only while it lies to

    @property
    def is_path(self) -> bool:
        return bool(self.speed) and not self.rests

    @property
    def is_routed(self) -> bool:
        return self.status in (Status.NAVIGATING, Status.ARRIVED, Status.LAGGING)

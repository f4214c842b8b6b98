"""What a reference tells the modes in one period."""

from typing import NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import Pose
from array_mcts_ros.planning.plan import Status
from array_mcts_ros.planning.reference.previews import Foresight
from array_mcts_ros.planning.situation import Target


class Progress(NamedTuple):
    goal: Pose
    status: Status
    target: Target | None  # None while it has nowhere to be, and should brake
    direct: Target | None = None  # given once the base policy is as good as a search
    there: bool = False  # it has reached the goal's place
    close_quarters: bool = False  # a boat has no room to get under way
    running_in: bool = False  # a boat is on the straight last leg of its way
    may_lie_to: bool = True  # a boat may give up the goal's heading to keep its place
    corners: np.ndarray | None = None  # [corner, 3] of the way ahead, from its nearest point
    settled: bool = False  # one that steers is near enough to turn to the goal's heading
    needs_station: bool = False  # it lacks that heading, so it has arrived only while it lies to
    preview: Foresight | None = None  # of a reference that moves; `target` is then only for stops

    @property
    def is_routed(self) -> bool:
        return self.status in (Status.NAVIGATING, Status.ARRIVED, Status.LAGGING)

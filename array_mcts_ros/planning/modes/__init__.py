"""The modes, in the order in which they are asked. The first whose proposal passes the check flies.

A mode keeps its state in one object. That is made when the mode first applies, and dropped in the
first period in which it is not asked.
"""

from collections.abc import Callable
from typing import NamedTuple

from array_mcts_ros.planning.modes import direct, escaping
from array_mcts_ros.planning.modes.keeping_pace import KeepingPace
from array_mcts_ros.planning.modes.optimising import Optimising
from array_mcts_ros.planning.modes.searching import Dodging, Searching
from array_mcts_ros.planning.modes.station_keeping import StationKeeping
from array_mcts_ros.planning.optimiser import Optimiser
from array_mcts_ros.planning.reference.navigator import is_open
from array_mcts_ros.planning.reference.progress import Progress
from array_mcts_ros.planning.safety import Proposal
from array_mcts_ros.planning.settings import Kind
from array_mcts_ros.planning.situation import Situation

Proposer = Callable[[Situation, Progress], Proposal | None]


class Mode(NamedTuple):
    name: str
    applies: Callable[[Situation, Progress], bool]
    enter: Callable[[Optimiser], Proposer]
    needs_policy: bool = True  # it is only for a vehicle that has a base policy


def _has_nowhere_to_be(now: Situation, progress: Progress) -> bool:
    return progress.target is None


def _has_no_policy(now: Situation, progress: Progress) -> bool:
    return now.tuning.by_actuator and progress.target is not None and _can_see(now, progress)


def _is_confined(now: Situation, progress: Progress) -> bool:
    """With room to turn, a boat had better get under way to meet traffic."""
    return progress.close_quarters and not (now.traffic.is_near and is_open(now, now.motion))


def _is_free(now: Situation, progress: Progress) -> bool:
    return not (now.traffic.is_near or progress.close_quarters)


def _may_lie_to(now: Situation, progress: Progress) -> bool:
    return _is_free(now, progress) and progress.may_lie_to and now.tuning.kind is Kind.BOAT


def _is_on_last_leg(now: Situation, progress: Progress) -> bool:
    return _is_free(now, progress) and progress.running_in


def _is_nearly_there(now: Situation, progress: Progress) -> bool:
    return _is_free(now, progress) and progress.direct is not None


def _can_see(now: Situation, progress: Progress) -> bool:
    """Deep in unknown cells the field is flat, so with no route a search could not see a wall."""
    return now.clearance > 0 or progress.is_routed


def _can_search(now: Situation, progress: Progress) -> bool:
    return now.may_search and _can_see(now, progress)


def _is_following(now: Situation, progress: Progress) -> bool:
    return progress.preview is not None and _can_search(now, progress)


def _is_among_traffic(now: Situation, progress: Progress) -> bool:
    return now.traffic.is_near and not progress.preview and _can_search(now, progress)


def _is_alone(now: Situation, progress: Progress) -> bool:
    return not (now.traffic.is_near or progress.preview) and _can_search(now, progress)


MODES = (
    Mode("escape", escaping.is_too_close, lambda _: escaping.escape),
    Mode("brake", _has_nowhere_to_be, lambda _: direct.brake, needs_policy=False),
    Mode("optimise", _has_no_policy, Optimising, needs_policy=False),
    Mode("shunt", _is_confined, lambda _: direct.shunt),
    Mode("keep_station", _may_lie_to, StationKeeping),
    Mode("run_in", _is_on_last_leg, lambda _: direct.run_in),
    Mode("approach", _is_nearly_there, lambda _: direct.approach),
    Mode("follow", _is_following, KeepingPace),
    Mode("dodge", _is_among_traffic, Dodging),
    Mode("search", _is_alone, Searching),
)

"""The modes, in the order in which they are asked. The first whose proposal passes the check flies.

A mode keeps its state in one object. That is made when the mode first applies, and dropped in the
first period in which it is not asked.
"""

from collections.abc import Callable
from typing import NamedTuple

from array_mcts_ros.planning.modes import direct, escaping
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
    applies: Callable[[Situation, Progress], object]
    enter: Callable[[Optimiser], Proposer]


def _is_free(now: Situation, progress: Progress) -> bool:
    """Of traffic, and of a tight place."""
    return not (now.traffic.is_near or progress.close_quarters)


def _can_search(now: Situation, progress: Progress) -> bool:
    """Deep in unknown cells the field is flat, so with no route a search could not see a wall."""
    return now.clearance > 0 or progress.is_routed


MODES = (
    Mode("escape", escaping.is_too_close, lambda _: escaping.escape),
    Mode("brake", lambda now, progress: progress.target is None, lambda _: direct.brake),
    Mode(
        "shunt",
        lambda now, progress: (
            progress.close_quarters and not (now.traffic.is_near and is_open(now, now.motion))
        ),
        lambda _: direct.shunt,
    ),
    Mode(
        "keep_station",
        lambda now, progress: (
            _is_free(now, progress) and progress.may_lie_to and now.tuning.kind is Kind.BOAT
        ),
        StationKeeping,
    ),
    Mode(
        "run_in",
        lambda now, progress: _is_free(now, progress) and progress.running_in,
        lambda _: direct.run_in,
    ),
    Mode(
        "approach",
        lambda now, progress: _is_free(now, progress) and progress.direct,
        lambda _: direct.approach,
    ),
    Mode(
        "dodge", lambda now, progress: now.traffic.is_near and _can_search(now, progress), Dodging
    ),
    Mode(
        "search",
        lambda now, progress: not now.traffic.is_near and _can_search(now, progress),
        Searching,
    ),
)

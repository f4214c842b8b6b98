"""Says which trajectories a plan weighed, and what became of each."""

from typing import NamedTuple

import numpy as np

from array_mcts_ros.planning.mpc.control_problem import Solution
from array_mcts_ros.planning.safety.safety_filter import Checked

_HAZARDS = {
    "map": "no stop after it is clear of the map",
    "rules": "every stop after it that clears the map breaks a rule",
    "traffic": "no stop after it is clear of the traffic or the target",
}


class Deliberation(NamedTuple):
    solutions: list[Solution]  # the best first
    verdicts: dict[int, Checked | None]  # as in `SafetyFilter`
    chosen: Checked
    offset: np.ndarray  # as in `Situation`


class Candidate(NamedTuple):
    """One trajectory that a plan weighed."""

    mode: str  # where it came from: "warm start", "tree", "first guess" or "brake"
    extra_cost: float | None  # s over the best; None for a stop
    path: np.ndarray  # [point, (x, y, yaw)] of the centre of mass
    chosen: bool
    verdict: str


def candidates_of(deliberation: Deliberation | None) -> list[Candidate]:
    if deliberation is None:
        return []
    (solutions, verdicts, chosen, offset), found = deliberation, []
    for rank, each in enumerate(solutions):
        path, is_chosen = each.states[: each.knots + 1, :3] + offset, rank == chosen.rank
        verdict = _why_chosen(chosen) if is_chosen else _why_not(verdicts, rank)
        found.append(
            Candidate(each.source, each.cost - solutions[0].cost, path, is_chosen, verdict)
        )
    if chosen.rank < 0:
        path = chosen.flight.rows[:, :3] + offset
        found.append(Candidate("brake", None, path, True, _why_chosen(chosen)))
    return found


def _why_chosen(chosen: Checked) -> str:
    if chosen.unsafe:
        return f"chosen as the least harm, though it is not clear of the {chosen.unsafe}"
    return "chosen: a clear stop follows it" if chosen.rank >= 0 else "chosen: a clear stop"


def _why_not(verdicts: dict[int, Checked | None], rank: int) -> str:
    if rank not in verdicts:
        return "it costs more than those above, so it was not checked"
    if (checked := verdicts[rank]) is None:
        return "rejected: no stop after it clears the map with the spare thrust left unused"
    return f"rejected: {_HAZARDS.get(checked.unsafe, 'a stop at once does less harm')}"

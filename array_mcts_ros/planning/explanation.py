"""Says which lines a plan weighed, and what became of each."""

from typing import NamedTuple

import numpy as np

from array_mcts_ros.planning.rollout import POSE
from array_mcts_ros.planning.safety import Checked, Proposal

_HAZARDS = {
    "map": "no stop after it is clear of the map",
    "rules": "every stop after it that clears the map breaks a rule",
    "traffic": "no stop after it is clear of the traffic or the target",
}


class Offer(NamedTuple):
    mode: str
    proposal: Proposal
    verdicts: dict[int, Checked | None]  # as in `SafetyCheck`


class Deliberation(NamedTuple):
    offers: list[Offer]  # in the order in which the modes were asked
    chosen: Checked
    offset: np.ndarray  # as in `Situation`


class Candidate(NamedTuple):
    """One line that a plan weighed."""

    mode: str
    extra_cost: float | None  # over its mode's best line, on that mode's scale; None if not costed
    path: np.ndarray  # [point, (x, y, yaw)] of the centre of mass
    chosen: bool
    verdict: str


def candidates_of(deliberation: Deliberation | None) -> list[Candidate]:
    if deliberation is None:
        return []
    offers, chosen, offset = deliberation
    found = []
    for offer in offers:
        mode, proposal, verdicts = offer
        weighed = proposal.weighed() if proposal.weighed else []
        for index in range(max(len(weighed), len(verdicts))):
            if index < len(weighed):
                cost, path = weighed[index][0] - weighed[0][0], weighed[index][1]
            else:
                checked = verdicts[index]
                cost, path = (
                    None,
                    checked.flight.rows[:, POSE] + offset if checked else offset[None],
                )
            is_chosen = offer is offers[-1] and index == chosen.line
            verdict = _why_chosen(chosen) if is_chosen else _why_not(verdicts, index)
            found.append(Candidate(mode, cost, path, is_chosen, verdict))
    if chosen.line < 0:
        path = chosen.flight.rows[:, POSE] + offset
        found.append(Candidate("brake", None, path, True, _why_chosen(chosen)))
    return found


def _why_chosen(chosen: Checked) -> str:
    if chosen.unsafe:
        return f"chosen as the least harm, though it is not clear of the {chosen.unsafe}"
    return "chosen: a clear stop follows it" if chosen.line >= 0 else "chosen: a clear stop"


def _why_not(verdicts: dict[int, Checked | None], index: int) -> str:
    if index not in verdicts:
        return "it costs more than those above, so it was not checked"
    if (checked := verdicts[index]) is None:
        return "rejected: no stop after it clears the map with the spare thrust left unused"
    if checked.is_clear and not checked.flight.ended:
        return "rejected: no stop after it comes to rest in time"
    return f"rejected: {_HAZARDS.get(checked.unsafe, 'a stop at once does less harm')}"

"""Keeps the vehicle from waiting for ever where going on costs more than it earns."""

import math

from array_mcts_ros.planning.tuning import DEPTH, SUBSTEPS, Tuning
from array_mcts_ros.vehicle.dynamics import Motion

_GRACE = 0.5  # horizons of standing still before patience fades; it is gone in one more
_LEAST = 0.02  # enough to keep to the middle of a gap
_RECOVERY = 0.25  # the pace at which moving undoes standing still


class Patience:
    """The share of the costs for closeness and fuel that is charged. The margin never yields.

    At the mouth of a very narrow gap, those costs can outweigh all the progress in the horizon.
    So can the way lost in turning round, which is rewarded as this share falls.
    """

    def __init__(self) -> None:
        self._stalled = 0.0  # horizons

    def update(self, tuning: Tuning, motion: Motion) -> float:
        """Call it once a period while there is somewhere to go."""
        step = tuning.period / (tuning.substep * SUBSTEPS * DEPTH)
        moving = math.hypot(*motion[3:5]) > 0.5 * tuning.crawl
        self._stalled += -_RECOVERY * step if moving else step
        self._stalled = min(max(self._stalled, 0.0), 1 + _GRACE)
        return self.share

    @property
    def share(self) -> float:
        return min(max(1 + _GRACE - self._stalled, _LEAST), 1.0)

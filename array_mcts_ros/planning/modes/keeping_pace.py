"""The tree search on a reference that moves. Its actions are dodges, as among traffic."""

from dataclasses import replace

import numpy as np

from array_mcts_ros.planning import actions
from array_mcts_ros.planning.modes.searching import Dodging
from array_mcts_ros.planning.reference.progress import Progress
from array_mcts_ros.planning.settings import Kind, Tuning, thrift_for
from array_mcts_ros.planning.situation import Situation, View

_DODGES = (1.0, 0.3, 0.1, 0.03)  # of the slow speed; each search draws one
_SHARES = (0.85, 0.5, 0.0)  # of the base policy's velocity
_LOYALTY = 1e-3  # about what 2% of a tolerance costs, so that it does not chase noise
_LEAST_FUEL_WEIGHT, _MOST_FUEL_WEIGHT = 0.02, 0.2  # with more, it would pay to let the reference go
_GENTLER = (
    0.6  # times its gains: the reference's own motion needs no feedback, and noise burns fuel
)


def following_tuning(tuning: Tuning) -> Tuning:
    thrift = thrift_for(tuning.fuel_weight)
    weight = _LEAST_FUEL_WEIGHT + thrift * (_MOST_FUEL_WEIGHT - _LEAST_FUEL_WEIGHT)
    return replace(tuning, follows=True, fuel_weight=weight)


class KeepingPace(Dodging):
    def views(self, now: Situation, progress: Progress) -> tuple[View, View]:
        assert progress.preview is not None
        view, ours = super().views(now, progress)
        progress.preview.write(now, ours.world.scene["preview"])
        return view, ours

    def _dodges(self, now: Situation) -> tuple[np.ndarray, float]:
        if now.traffic.is_near:
            return super()._dodges(now)
        random = self._optimiser.random
        speed = _DODGES[random.integers(len(_DODGES))] * now.tuning.slow_speed
        return actions.dodge_table(random, speed, _SHARES), _LOYALTY

    def _tuning(self, now: Situation) -> Tuning:
        if now.traffic.is_near:
            return following_tuning(super()._tuning(now))
        usual, share = now.tuning, _GENTLER if now.tuning.kind is Kind.SLIDING else 1.0
        gains = {name: share * getattr(usual, name) for name in ("speed_gain", "position_gain")}
        return following_tuning(replace(usual, **gains))

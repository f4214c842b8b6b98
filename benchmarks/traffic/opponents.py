"""Rivals among traffic. Each takes the place of the tree search in the mode `dodge`.

So each has the same tracks, costs, model, lanes and budget, and the same check behind a command.
"""

from dataclasses import dataclass

import numpy as np

from array_mcts_ros.compile.arithmetic import length
from array_mcts_ros.planning import mdp
from array_mcts_ros.planning.actions import Command
from array_mcts_ros.planning.lines import root_of
from array_mcts_ros.planning.modes.searching import Dodging
from array_mcts_ros.planning.policies.following import Course
from array_mcts_ros.planning.safety import Proposal, SafetyCheck
from array_mcts_ros.planning.world import model_of
from benchmarks.closed_loop import mppi
from benchmarks.closed_loop.rivals import FLAT_SAMPLING, Mppi

_LARGEST_OFFSET = 2.0  # speed limits: enough to fly back along the route


def flat_sampling(run):
    return FLAT_SAMPLING(run)


def limited(model, east, north):
    most = _LARGEST_OFFSET * model.limits.max_speed
    scale = most / max(length(east, north), most)
    return scale * east, scale * north


def fly_sample(world, state, east, north):
    course = Course(model_of(world).limits.max_speed, 1.0, east, north)
    return mdp.fly_layer(world, state, Command(course, False, (0.0, 0.0, 0.0)), 1.0)


def no_wrench(world, start, east, north):
    return 0.0


_SWAPS = (
    (mppi.limited, limited),
    (mppi.fly_sample, fly_sample),
    (mppi.first_wrench, no_wrench),
    (mdp.control, mdp.control),
)


@dataclass
class MppiDodger(Mppi):
    """MPPI over a velocity for each layer, added to the route's. `sigma` is in speed limits."""

    hold: int = 1  # layers for which a sample's noise lasts

    MODE, CHECK = "dodge", SafetyCheck

    def enter(self, optimiser):
        self._dodging = Dodging(optimiser)
        return super().enter(optimiser)

    def propose(self, now, progress):
        view, ours = self._dodging.views(now, progress)
        spread = self.sigma * now.tuning.max_speed
        self.improve(mppi.kernel(_SWAPS), root_of(now, ours, 0.0), spread, self.hold)
        line = self._dodging.wrenches(ours, np.column_stack([np.ones(len(self._mean)), self._mean]))
        self.move_on(ours.tuning)
        return Proposal(view, [line], routed=True, layer=ours.tuning.layer_periods)

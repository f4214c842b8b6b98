"""Rivals among traffic. Each takes the place of the tree search in `Planner.dodger`.

So each has the same tracks, costs, model, lanes and budget, and the same check behind a command.
"""

from dataclasses import dataclass

import numpy as np

from array_mcts_ros.planning import mdp
from array_mcts_ros.planning.arithmetic import length
from array_mcts_ros.planning.lines import root_at
from array_mcts_ros.planning.proposer import navigation_search
from array_mcts_ros.planning.traffic import manoeuvres
from array_mcts_ros.planning.traffic.dodger import wrenches_of
from array_mcts_ros.sim import flight
from benchmarks.closed_loop import mppi
from benchmarks.closed_loop.rivals import FLAT_SAMPLING, Mppi

_LARGEST_OFFSET = 2.0  # speed limits: enough to fly back along the route


def flat_sampling(run):
    planner = flight.planner_for(run)
    shape, exploration = FLAT_SAMPLING.shape, FLAT_SAMPLING.exploration
    problem = planner.dodger.search.problem
    planner.dodger.search = navigation_search(problem, "cpu", shape, exploration)
    return flight.fly(run, planner).score


def limited(model, east, north):
    most = _LARGEST_OFFSET * model.max_speed
    scale = most / max(length(east, north), most)
    return scale * east, scale * north


def fly_sample(world, state, east, north):
    return manoeuvres.fly_manoeuvre(world, state, manoeuvres.Manoeuvre(1.0, east, north))


def no_wrench(world, start, east, north):
    return 0.0


_SWAPS = (
    (mppi.limited, limited),
    (mppi.fly_sample, fly_sample),
    (mppi.first_wrench, no_wrench),
    (mdp.control, manoeuvres.control),
)


@dataclass
class MppiDodger(Mppi):
    """MPPI over a velocity for each layer, added to the route's. `sigma` is in speed limits."""

    hold: int = 1  # layers for which a sample's noise lasts

    def __call__(self, run):
        planner = flight.planner_for(run)
        planner.dodger = self
        self.forget()
        self.propose(planner.world(), (0.0,) * 6, None, 1)  # compiles before the clock runs
        self.forget()
        return flight.fly(run, planner).score

    def propose(self, world, motion, budget, simulations):
        model, root = world.model[0], root_at(world, motion, 0.0)
        spread = self.sigma * model.max_speed
        self.improve(mppi.kernel(_SWAPS), root, spread, self.hold, budget, simulations)
        wrenches = wrenches_of(root, np.column_stack([np.ones(len(self._mean)), self._mean]))
        self.move_on(model)
        return [wrenches], None

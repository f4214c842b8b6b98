"""Ways to share a search among a GPU's threads, each flown on the CPU to judge its decisions."""

from dataclasses import dataclass

from array_mcts_ros.planning.proposer import navigation_search
from array_mcts_ros.search import kernel
from array_mcts_ros.sim import flight
from benchmarks.search.designs import original, swapped

_WARP = 32
_one_tail = original(kernel.run_tail)


def warp_of_tails(tree, state, simulation, first_layer, params):
    """The mean of a warp's tails. The last is the simulation's own, whose actions are kept."""
    total = 0.0
    for lane in range(_WARP - 1, -1, -1):
        total += _one_tail(tree, state, simulation + (lane << 24), first_layer, params)
    return total / _WARP


@dataclass
class Shape:
    trees: int
    simulations: int  # for each tree, one after another: this sets the time that a GPU takes
    parallel_tails: bool = False

    def __call__(self, run):
        planner = flight.planner_for(run)
        substitutes = {kernel.run_tail: warp_of_tails} if self.parallel_tails else {}
        problem, total = planner.proposer.search.problem, self.trees * self.simulations
        planner.proposer.search = swapped(
            substitutes, navigation_search, problem, "cpu", self.trees, total
        )
        return flight.fly(run, planner).score


SHAPES = (
    Shape(1, 100),
    Shape(1, 100, parallel_tails=True),
    Shape(32, 100),
    Shape(256, 100),
    Shape(1, 3200),
    Shape(800, 4),
)

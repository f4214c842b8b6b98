"""How much of the navigation search's time goes to the model, by reading the clock round it."""

from collections import namedtuple
from dataclasses import replace

import numpy as np

from array_mcts_ros.compile.intrinsics import monotonic_ns
from array_mcts_ros.planning.context import Context
from array_mcts_ros.planning.mpc.tree_search import navigation_search
from array_mcts_ros.search import cpu_waves, waves
from benchmarks.search.designs import original, swapped

TimedContext = namedtuple("TimedContext", (*Context._fields, "spent"))
_step_all, _finish = original(cpu_waves.step_all), original(waves.finish)


def timed_step_all(wave, live, stream, discount, context):
    started = monotonic_ns()
    _step_all(wave, live, stream, discount, context)
    context.spent[0] += monotonic_ns() - started
    context.spent[1] += live


def counted_finish(tree, wave, slot, steps, context):
    _finish(tree, wave, slot, steps, context)
    context.spent[2] += steps


class TimedSearch:
    """Stands in for a planner's search."""

    def __init__(self, search):
        self.spent = np.zeros(3, np.int64)  # (ns in the model, its steps, all layers flown)
        self.seconds = self.simulations = 0
        problem = replace(search.problem, params=TimedContext(*search.problem.params, self.spent))
        self._search = swapped(
            {cpu_waves.step_all: timed_step_all, waves.finish: counted_finish},
            navigation_search,
            problem,
            "cpu",
        )

    def __getattr__(self, name):
        return getattr(self._search, name)

    def run(self, *arguments, params, **options):
        result = self._search.run(*arguments, params=TimedContext(*params, self.spent), **options)
        self.seconds += result.seconds
        self.simulations += result.simulations
        return result

    def __str__(self):
        model, steps, layers = self.spent
        return (
            f"{self.seconds / self.simulations * 1e9:.0f} ns for a simulation, of which the model"
            f" takes {model / self.seconds / 1e9:.0%}: {steps / self.simulations:.1f} of its"
            f" {layers / self.simulations:.1f} layers, at"
            f" {model / steps:.1f} ns"
        )

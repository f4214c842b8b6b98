"""Rival controllers. Each takes the place of the tree, or of `Optimiser.solve`, in a `Planner`.

So each has the same model, objective, estimators and safety filter. Calling one scores a run.
"""

from dataclasses import dataclass
from unittest import mock

import numpy as np

from array_mcts_ros.planning.mpc import tree_mdp
from array_mcts_ros.planning.mpc.optimiser import Optimiser
from array_mcts_ros.planning.mpc.tree_search import SHAPES, Shape, navigation_search, params_of
from array_mcts_ros.planning.settings import DEPTH, SUBSTEPS
from array_mcts_ros.search.params import narrowed
from array_mcts_ros.sim import flight
from benchmarks.closed_loop import mppi

_ENDLESS = 1 << 60
_solve = Optimiser.solve


def name_of(controller):
    if controller is flight.score:
        return "planner"
    return getattr(controller, "__name__", repr(controller))


@dataclass
class Reshaped:
    """The planner, with its search in another shape."""

    shape: Shape
    exploration: float = tree_mdp.EXPLORATION

    def __call__(self, run):
        planner = flight.planner_for(run)
        tree = planner._search
        tree.search = navigation_search(tree.search.problem, "cpu", self.shape, self.exploration)
        return flight.fly(run, planner).score


def flat_sampling(run):
    """The root's actions take turns, and all below them is a tail."""
    return Reshaped(SHAPES["cpu"]._replace(nodes=1), exploration=1e6)(run)


def ilqr_alone(run):
    """It only ever refines its last trajectory."""
    with mock.patch.object(
        Optimiser, "solve", lambda own, problem, _, stalls: _solve(own, problem, False, stalls)
    ):
        return flight.score(run)


@dataclass
class Mppi:
    """Model predictive path integral control, wherever the planner would search."""

    sigma: float  # in speed limits
    temperature: float  # in the objective's seconds
    hold: int = 1  # layers for which a sample's noise lasts

    def __call__(self, run):
        planner = flight.planner_for(run)
        sampler = Sampler(planner._search, self)

        def solve(optimiser, problem, searches, is_stalling):
            if not searches:
                return _solve(optimiser, problem, False, is_stalling)
            optimiser.forget()
            return [sampler.solve(problem)]

        with mock.patch.object(Optimiser, "solve", solve):
            return flight.fly(run, planner).score


class Sampler:
    """MPPI's state in one flight. It has the time that the `tree` would have had."""

    def __init__(self, tree, rival):
        search, self._tree = tree.search, tree
        self.kernel, self._samples = mppi.kernel_for(search), mppi.empty_samples(search)
        self._tuning = np.float32(rival.sigma), np.float32(rival.temperature), rival.hold
        self._mean, self._actions = np.zeros((DEPTH, 2), np.float32), mppi.empty_actions()
        # It compiles before the clock runs, in the same types as a plan's.
        self._improve(search.problem.params, (0.0,) * search.problem.state_dim, None, 1)
        self._mean[:] = 1.0, 0.0

    def solve(self, problem):
        start = tree_mdp.root_state(problem.start)
        self._improve(params_of(problem), start, *self._tree.allowance())
        self._mean[:-1] += np.diff(self._mean, axis=0) / (
            SUBSTEPS * problem.now.tuning.knot_periods
        )
        actions = self._actions.copy()
        actions.flags.writeable = False  # as the planner's, so that its kernels serve
        problem.context = problem.context._replace(actions=actions)
        return problem.refine(problem.seeded(mppi.FIRST + np.arange(DEPTH), "MPPI"), 0)

    def _improve(self, params, start, seconds, count):
        context = narrowed(params)._replace(actions=self._actions)
        seed = self._tree.random.integers(2**63, dtype=np.uint64)
        limits = count or _ENDLESS, _ENDLESS if seconds is None else round(1e9 * seconds)
        self.kernel(
            self._samples, context, start, self._mean, mppi.NOISE, self._tuning, seed, *limits
        )

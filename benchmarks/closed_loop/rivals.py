"""Rival controllers. Each takes the tree search's place inside the same `Planner`.

So each has the same model, fields, delay compensation, estimator, allocation and goal keeping.
MPPI and the base policy are not held back by the planner's check for a safe stop.
"""

import math
import time
from dataclasses import dataclass
from unittest import mock

import numpy as np

from array_mcts_ros.planning import Status, mdp, pilot
from array_mcts_ros.planning.lines import root_of
from array_mcts_ros.planning.modes import MODES
from array_mcts_ros.planning.modes.direct import following
from array_mcts_ros.planning.optimiser import SHAPES, Shape, navigation_search
from array_mcts_ros.planning.reference.progress import Progress
from array_mcts_ros.planning.rollout import COLUMNS, NO_WRENCHES, WRENCH, Flight
from array_mcts_ros.planning.safety import Checked, Proposal, SafetyCheck
from array_mcts_ros.planning.settings import DEPTH
from array_mcts_ros.planning.situation import Target
from array_mcts_ros.planning.stops import Stop
from array_mcts_ros.sim import flight
from benchmarks.closed_loop import mppi


@dataclass
class Reshaped:
    """The planner, with its search in another shape."""

    shape: Shape
    exploration: float = mdp.EXPLORATION

    def __call__(self, run):
        planner = flight.planner_for(run)
        optimiser = planner._optimiser
        optimiser.search = navigation_search(
            optimiser.search.problem, "cpu", self.shape, self.exploration
        )
        return flight.fly(run, planner).score


# No tree: the root's actions take turns, and all below them is a tail.
FLAT_SAMPLING = Reshaped(SHAPES["cpu"]._replace(nodes=1), exploration=1000.0)


class NoCheck(SafetyCheck):
    """Sends a search's first line unchecked. Holding still goes through the real check."""

    def review(self, proposal):
        if not proposal.routed:
            return super().review(proposal)
        rows = np.zeros((2, COLUMNS), np.float32)
        rows[0, WRENCH] = proposal.lines[0][0]
        return Checked(Stop(proposal.view, NO_WRENCHES), Flight(rows, 0.0, True), 0, True)


class Rival:
    MODE, CHECK = "search", NoCheck  # the mode whose place it takes, and the check behind it

    def __call__(self, run):
        """Scores a run."""
        return self.fly(run).score

    def fly(self, run):
        planner = flight.planner_for(run)
        modes = [m._replace(enter=self.enter) if m.name == self.MODE else m for m in MODES]
        now = planner._situation((0.0,) * 6, 0.0)
        now.traffic.update(now.tuning, now.motion, 0.0, 0.0, 1.0)
        # It compiles before the clock runs.
        self.enter(planner._optimiser)(
            now, Progress((0, 0, 0), Status.NAVIGATING, Target((0, 0, 0)))
        )
        with mock.patch.multiple(pilot, MODES=modes, SafetyCheck=self.CHECK):
            return flight.fly(run, planner)

    def enter(self, optimiser):
        return self.propose


@dataclass
class BasePolicy(Rival):
    speed: float

    def propose(self, now, progress):
        view = now.view(progress.target)
        return Proposal(view, [following(view, self.speed)], routed=True)


@dataclass
class Mppi(Rival):
    """Model predictive path integral control over one body force for each layer."""

    sigma: float  # in shares of full thrust
    temperature: float  # in the navigation MDP's units of reward

    def enter(self, optimiser):
        self._mean = np.zeros((DEPTH, 2), np.float32)
        self._optimiser, self._random = optimiser, np.random.default_rng(0)
        self._samples = mppi.empty_samples()
        return self.propose

    def propose(self, now, progress):
        view = now.view(progress.target)
        view.world.scene["actions"]["first_substep"] = now.tuning.substep
        spread = self.sigma * now.model.vehicle.mass * now.tuning.accel
        wrench = self.improve(mppi.kernel(), root_of(now, view, 0.0), spread, 1)
        self.move_on(now.tuning)
        return Proposal(view, [np.array([wrench])], routed=True)

    def improve(self, update, root, spread, hold):
        budget, simulations = self._optimiser.allowance()
        deadline = time.perf_counter() + (math.inf if budget is None else budget)
        tuning = np.float32(spread), np.float32(self.temperature), hold
        done, took = 0, 0.0
        while not done or (
            done < (simulations or math.inf) and time.perf_counter() + took < deadline
        ):
            started, seed = time.perf_counter(), self._random.integers(2**63, dtype=np.uint64)
            wrench = update(self._samples, root.view.world, root.state, self._mean, *tuning, seed)
            done, took = done + mppi.BATCH, time.perf_counter() - started
        return wrench

    def move_on(self, tuning):
        self._mean[:-1] += np.diff(self._mean, axis=0) / tuning.layer_periods

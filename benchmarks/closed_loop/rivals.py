"""Rival controllers. Each takes the tree search's place inside the same `Planner`.

So each has the same model, fields, delay compensation, estimator, allocation and goal keeping.
MPPI and the base policy are not held back by the planner's check for a safe stop.
"""

import math
import time
from dataclasses import dataclass

import numpy as np

from array_mcts_ros.planning import mdp
from array_mcts_ros.planning.lines import base_wrench, root_at
from array_mcts_ros.planning.proposer import SHAPES, Proposal, Shape, navigation_search
from array_mcts_ros.planning.shield import Choice
from array_mcts_ros.planning.tuning import DEPTH, SUBSTEPS
from array_mcts_ros.sim import flight
from benchmarks.closed_loop import mppi


@dataclass
class Reshaped:
    """The planner, with its search in another shape."""

    shape: Shape
    exploration: float = mdp.EXPLORATION

    def __call__(self, run):
        planner = flight.planner_for(run)
        problem = planner.proposer.search.problem
        planner.proposer.search = navigation_search(problem, "cpu", self.shape, self.exploration)
        return flight.fly(run, planner).score


# No tree: the root's actions take turns, and all below them is a tail.
FLAT_SAMPLING = Reshaped(SHAPES["cpu"]._replace(nodes=1), exploration=1000.0)


class NoShield:
    """Sends the first candidate unchecked. Holding still goes through the real shield."""

    def __init__(self, shield):
        self._shield = shield

    def retune(self, tuning):
        self._shield.retune(tuning)

    def choose(self, world, motion, candidates, routed, onward=None):
        if routed:
            return Choice(0, candidates[:1], np.zeros((0, 3)))
        return self._shield.choose(world, motion, candidates, routed)


class Rival:
    def __call__(self, run):
        """Scores a run."""
        planner = flight.planner_for(run)
        planner.proposer = self
        self.forget()
        planner.shield = NoShield(planner.shield)
        self.propose(planner.world(), (0.0,) * 6, None, 1)  # compiles before the clock runs
        self.forget()
        return flight.fly(run, planner).score

    def accept(self, candidate):
        return np.zeros((0, 3))

    def forget(self):
        """Only MPPI has a past."""


@dataclass
class BasePolicy(Rival):
    speed: float

    def propose(self, world, motion, budget, simulations):
        return Proposal(base_wrench(world, motion, self.speed))


@dataclass
class Mppi(Rival):
    """Model predictive path integral control over one body force for each layer."""

    sigma: float  # in shares of full thrust
    temperature: float  # in the navigation MDP's units of reward

    def forget(self):
        self._mean = np.zeros((DEPTH, 2), np.float32)
        self._random = np.random.default_rng(0)
        self._samples = mppi.empty_samples()

    def propose(self, world, motion, budget, simulations):
        model, root = world.model[0], root_at(world, motion, 0.0)
        spread = self.sigma * model.mass * model.accel
        wrench = self.improve(mppi.kernel(), root, spread, 1, budget, simulations)
        self.move_on(model)
        return Proposal(np.array([wrench]))

    def improve(self, update, root, spread, hold, budget, simulations):
        deadline = time.perf_counter() + (math.inf if budget is None else budget)
        tuning = np.float32(spread), np.float32(self.temperature), hold
        done, took = 0, 0.0
        while not done or (
            done < (simulations or math.inf) and time.perf_counter() + took < deadline
        ):
            started, seed = time.perf_counter(), self._random.integers(2**63, dtype=np.uint64)
            wrench = update(self._samples, root.world, root.state, self._mean, *tuning, seed)
            done, took = done + mppi.BATCH, time.perf_counter() - started
        return wrench

    def move_on(self, model):
        periods = round(SUBSTEPS * model.substep / model.period)
        self._mean[:-1] += np.diff(self._mean, axis=0) / periods

"""Rival controllers. Each takes the tree search's place inside the same `Planner`.

So each has the same model, fields, delay compensation, estimator, allocation and goal keeping.
Neither is held back by the planner's check for a safe stop.
"""

import math
import time
from dataclasses import dataclass

import numpy as np

from array_mcts_ros.jit import allocating, compiled
from array_mcts_ros.planning import mdp
from array_mcts_ros.planning.lines import base_wrench
from array_mcts_ros.planning.model import clearance_at, swept_clearance
from array_mcts_ros.planning.policy import face_goal, slide
from array_mcts_ros.planning.proposer import Proposal
from array_mcts_ros.planning.shield import Choice
from array_mcts_ros.planning.tuning import DEPTH, SUBSTEPS
from array_mcts_ros.sim import flight
from array_mcts_ros.vehicle.dynamics import heading_over, integrate

_BATCH = 64  # samples in one MPPI update; it makes as many updates as the budget allows


class NoShield:
    """Sends the first candidate unchecked. Holding still goes through the real shield."""

    def __init__(self, shield):
        self._shield = shield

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
        self._mean = np.zeros((DEPTH, 2))
        self._random = np.random.default_rng(0)

    def propose(self, world, motion, budget, simulations):
        deadline = time.perf_counter() + (math.inf if budget is None else budget)
        model = world.model[0]
        spread = self.sigma * model.mass * model.accel
        done, took = 0, 0.0
        while not done or (
            done < (simulations or math.inf) and time.perf_counter() + took < deadline
        ):
            started = time.perf_counter()
            seed = self._random.integers(2**32)
            compiled(_update)(world, motion, self._mean, spread, self.temperature, seed)
            done, took = done + _BATCH, time.perf_counter() - started
        wrench = (*self._mean[0], face_goal(model, motion))
        periods = round(SUBSTEPS * model.substep / model.period)
        self._mean[:-1] += np.diff(self._mean, axis=0) / periods
        return Proposal(np.array([wrench]))


@allocating
def _update(world, motion, mean, spread, temperature, seed):
    np.random.seed(seed)
    model = world.model[0]
    samples, returns = np.empty((_BATCH, DEPTH, 2)), np.empty(_BATCH)
    for index in range(_BATCH):
        size = spread if index else 0.0  # the mean itself is always a sample
        for layer in range(DEPTH):
            fx = mean[layer, 0] + size * np.random.standard_normal()
            fy = mean[layer, 1] + size * np.random.standard_normal()
            samples[index, layer, 0], samples[index, layer, 1], _ = slide(model, (fx, fy), 0.0, 1.0)
        returns[index] = _return_of(world, motion, samples[index])
    weights = np.exp((returns - returns.max()) / temperature)
    weights /= weights.sum()
    mean[:] = 0.0
    for index in range(_BATCH):
        mean += weights[index] * samples[index]


def _return_of(world, motion, forces):
    """The navigation MDP's return, for forces in place of actions."""
    model = world.model[0]
    clearance, cost = clearance_at(world, motion[0], motion[1]), mdp.way_left(world, motion)
    total, weight = 0.0, 1.0
    for layer in range(DEPTH):
        crashed = False
        for _ in range(SUBSTEPS):
            wrench = forces[layer, 0], forces[layer, 1], face_goal(model, motion)
            after = integrate(
                model, motion, heading_over(motion, model.substep), wrench, model.substep
            )
            clearance_after = clearance_at(world, after[0], after[1])
            least = swept_clearance(model, motion, after, min(clearance, clearance_after))
            crashed = least < model.floor
            if crashed:
                total -= weight * mdp.crash_cost(model, after)
                break
            motion, clearance = after, clearance_after
            total -= weight * mdp.running_cost(model, motion, wrench, least) / SUBSTEPS
        before, cost = cost, mdp.way_left(world, motion)
        total += weight * (before - cost) / (model.max_speed * model.substep * SUBSTEPS)
        weight *= mdp.DISCOUNT
        if crashed:
            break
    return total

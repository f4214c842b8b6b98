import math
import threading

import numpy as np
import pytest
from numba.core import event

from array_mcts_ros import GridMap, Planner
from array_mcts_ros.sim.plant import Mismatch, Plant


class Trial:
    """A planner and a noisy plant in an empty square of 60 radii, whose middle is the origin."""

    def __init__(self, vehicle, start=(0.0, 0.0, 0.0), goal=None, seed=0, grid=None, **mismatch):
        size = vehicle.radius
        grid = grid or GridMap(np.zeros((60, 60), bool), size, (-30 * size, -30 * size, 0.0))
        self.planner = Planner(vehicle, seed=seed)
        self.planner.set_map(grid)
        if goal:
            self.planner.set_goal(*goal)
        mismatch = Mismatch(thrust_gain=0.95, thrust_noise=0.1, **mismatch)
        self.plant = Plant(vehicle, grid, start, mismatch, seed)
        self.sense = self.wire = self.link = lambda values: values

    def fly(self, seconds, until=lambda: False):
        """Keeps this stretch's `plans` and `states`."""
        self.plans, self.states = [], []
        while len(self.plans) < round(10 * seconds) and not until():
            self.plans.append(self.planner.plan(self.sense(self.plant.measure()), simulations=256))
            thrusts, angles = self.wire(self.plans[-1].thrusts), self.plans[-1].angles
            self.plant.command(thrusts, self.planner.delay, self.link(angles))
            self.plant.advance(self.planner.period)
            self.states.append(self.plant.state)
        return self

    def farthest(self, place=(0.0, 0.0)):
        return max(math.dist(state[:2], place[:2]) for state in self.states)

    @property
    def fastest(self):
        return max(math.hypot(*state[3:5]) for state in self.states)

    @property
    def statuses(self):
        return {plan.status.value for plan in self.plans}


@pytest.fixture
def trial():
    return Trial


class Waits(event.Listener):
    """Counts what this thread compiles, or loads from the disk."""

    count = 0

    def on_start(self, event):
        self.count += threading.current_thread() is threading.main_thread()

    def on_end(self, event):
        pass


@pytest.fixture
def no_compiling():
    def from_now():
        event.register("numba:compiler_lock", waits)

    waits = Waits()
    yield from_now
    event.unregister("numba:compiler_lock", waits)
    assert waits.count == 0

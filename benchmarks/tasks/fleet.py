"""Four craft swap the corners of a square. Each has its own planner, and tracks of the others."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from array_mcts_ros import GridMap, Obstacle, Planner, Vehicle
from array_mcts_ros.sim.plant import Mismatch, Plant
from array_mcts_ros.sim.worlds import room

_FLOOR = GridMap(room(62, 62), 0.1, (-3.1, -3.1, 0.0))  # 6 m square
_CORNERS = 2.0 * np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])
_JITTER = 0.1  # m, of each start in every other run; the rest are exactly symmetric
_NOISE = (0.01, 0.01, 0.02, 0.02)  # of a track: m and m/s
_LIMIT = 90.0  # s


class Swap(NamedTuple):
    time: float  # until all have arrived; infinite for a deadlock
    fuel: float  # N s, of all
    least_gap: float  # m between any two hulls
    touched: bool  # another hull, or a wall


def swap(seed, simulations=2048):
    craft, random, fleet = Vehicle.load("atmos"), np.random.default_rng(seed), []
    for number, corner in enumerate(_CORNERS, 4 * seed):
        start = corner + seed % 2 * random.uniform(-_JITTER, _JITTER, 2)
        planner = Planner(craft, seed=number)
        planner.set_map(_FLOOR)
        planner.set_goal(*-corner)
        fleet.append((planner, Plant(craft, _FLOOR, (*start, 0.0), Mismatch(0.95, 0.1), number)))
    plants, arrived, least = [plant for _, plant in fleet], set(), math.inf
    while len(arrived) < len(fleet) and plants[0].time < _LIMIT:
        states = np.array([plant.state for plant in plants])[:, [0, 1, 3, 4]]
        for number, (planner, plant) in enumerate(fleet):
            seen = random.normal(np.delete(states, number, 0), _NOISE).tolist()
            planner.set_obstacles([Obstacle(*row, craft.radius) for row in seen])
            plan = planner.plan(plant.measure(), simulations=simulations)
            plant.command(plan.thrusts, planner.delay)
            plant.advance(planner.period)
            if plan.status == "arrived":
                arrived.add(number)
        pairs = itertools.combinations((plant.state[:2] for plant in plants), 2)
        least = min(least, min(itertools.starmap(math.dist, pairs)) - 2 * craft.radius)
    time = plants[0].time if len(arrived) == len(fleet) else math.inf
    touched = least < 0 or any(plant.contacts for plant in plants)
    return Swap(time, sum(plant.impulse for plant in plants), least, touched)

"""`atmos` moves 3 m from rest to rest, and then holds."""

import math
from typing import NamedTuple

import numpy as np

from array_mcts_ros import GridMap, Planner, Settings, Status
from array_mcts_ros.sim.plant import Plant
from benchmarks.tasks.references import ATMOS, FLOOR

_METRES, _FORCE = 3.0, 3.0  # N along a body axis
TIME_LIMIT = 200.0


class Trip(NamedTuple):
    time: float
    fuel: float  # N s
    least_fuel: float  # for that time: full thrust, a coast, and full thrust again
    hold_fuel: float
    held: bool  # its status stayed `arrived`
    contacts: int


def move_and_hold(weight, seed, hold=60.0):
    grid = GridMap(np.zeros((160, 160), np.int8), 0.05)
    planner = Planner(ATMOS, seed=seed, settings=Settings(fuel_weight=weight))
    planner.set_map(grid)
    planner.set_goal(2.5 + _METRES, 4.0, 0.0)
    plant = Plant(ATMOS, grid, (2.5, 4.0, 0.0), FLOOR, seed)

    def has_arrived():
        plan = planner.plan(plant.measure(), simulations=256)
        plant.command(plan.thrusts, planner.delay)
        plant.advance(planner.period)
        return plan.status is Status.ARRIVED

    while not has_arrived() and plant.time < TIME_LIMIT:
        pass
    time, fuel = plant.time, plant.impulse
    arrivals = [has_arrived() for _ in range(round(hold / planner.period))]
    gained = _FORCE / ATMOS.mass * time
    least = ATMOS.mass * (gained - math.sqrt(max(gained**2 - 4 * _METRES * gained / time, 0.0)))
    return Trip(time, fuel, least, plant.impulse - fuel, all(arrivals), plant.contacts)

"""Vehicles round a circle swap with those opposite. Each has its own planner, and sees the rest.

Even seeds are exactly symmetric: the same planner seed for all, and no noise.
"""

import cmath
import itertools
import math
from typing import NamedTuple

import numpy as np
import shapely

from array_mcts_ros import GridMap, Obstacle, Planner, Vehicle
from array_mcts_ros.sim.plant import Mismatch, Plant
from array_mcts_ros.sim.worlds import room
from benchmarks.tasks.campaign import SMALL_BOAT

_PRESETS = "hover", "atmos", "hover", "bluerov2", "hover", "atmos", "hover", "outboard", "atmos"
VEHICLES = [*map(Vehicle.load, _PRESETS), SMALL_BOAT]  # boats take longest to fly, so they are few
# In radii: the circle's radius, half the side of the room, and the jitter of each start.
_CIRCLE, _ROOM, _JITTER = 11.0, 15.0, 0.4
_NOISE = (0.04, 0.04, 0.08, 0.08)  # of a track: radii, and radii a second
_CELLS, _LIMIT = 75, 150.0  # along a side; s


class Swap(NamedTuple):
    time: float  # until all have arrived; infinite for a deadlock
    fuel: float  # N s, of all
    least_gap: float  # m between any two hulls
    touched: bool  # another hull, or a wall
    kept_right: bool  # the first vehicle passed with the middle to its left
    count: int


def swap(seed, craft=None, count=None, simulations=256):
    craft, count = craft or VEHICLES[seed // 2 % len(VEHICLES)], count or 2 + seed // 2 % 7
    size, noisy, random, fleet = craft.radius, seed % 2, np.random.default_rng(seed), []
    side = _ROOM * size
    floor = GridMap(room(_CELLS, _CELLS), 2 * side / _CELLS, (-side, -side, 0.0))
    for number in range(count):
        yaw = math.tau * number / count
        goal = cmath.rect(_CIRCLE * size, yaw)
        start = -goal + noisy * size * complex(*random.uniform(-_JITTER, _JITTER, 2))
        planner = Planner(craft, seed=seed + noisy * number)
        planner.set_map(floor)
        planner.set_goal(goal.real, goal.imag, yaw)
        errors = Mismatch(0.95, 0.1 * noisy)
        fleet.append((planner, Plant(craft, floor, (start.real, start.imag, yaw), errors, number)))
    plants, arrived, least, track = [plant for _, plant in fleet], set(), math.inf, []
    while len(arrived) < count and plants[0].time < _LIMIT:
        states = np.array([plant.state for plant in plants])[:, [0, 1, 3, 4]]
        for number, (planner, plant) in enumerate(fleet):
            seen = random.normal(np.delete(states, number, 0), np.multiply(_NOISE, noisy * size))
            planner.set_obstacles([Obstacle(*row, size) for row in seen.tolist()])
            plan = planner.plan(plant.measure(), simulations=simulations)
            plant.command(plan.thrusts, planner.delay, plan.angles)
            plant.advance(planner.period)
            if plan.status == "arrived":
                arrived.add(number)
        least = min(least, _least_gap(craft, [plant.state for plant in plants]))
        track.append(plants[0].state[:2])
    time = plants[0].time if len(arrived) == count else math.inf
    touched = least <= 0 or any(plant.contacts for plant in plants)
    kept_right = min(track, key=lambda place: abs(place[0]))[1] < 0
    return Swap(time, sum(plant.impulse for plant in plants), least, touched, kept_right, count)


def _least_gap(craft, states):
    if not craft.footprint:
        pairs = itertools.combinations((state[:2] for state in states), 2)
        return min(itertools.starmap(math.dist, pairs)) - 2 * craft.radius
    x, y, yaw = np.array(states).T[:3, :, None]
    corners = x + 1j * y + np.exp(1j * yaw) * (np.array(craft.footprint) @ (1, 1j))
    hulls = shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))
    return min(itertools.starmap(shapely.distance, itertools.combinations(hulls, 2)))

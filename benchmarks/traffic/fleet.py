"""Four craft swap the corners of a square. Each has its own planner, and tracks of the others."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from array_mcts_ros import GridMap, Obstacle, Vehicle
from array_mcts_ros.control.traffic_gate import Sighting
from array_mcts_ros.planning import Planner
from array_mcts_ros.sim.flight import ScenarioLoop
from array_mcts_ros.sim.plant import Mismatch
from array_mcts_ros.sim.scenario import Run
from array_mcts_ros.sim.stepped import FRAME
from array_mcts_ros.sim.worlds import Course, room

_FLOOR = GridMap(room(62, 62), 0.1, (-3.1, -3.1, 0.0))  # 6 m square
_CORNERS = 2.0 * np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])
_JITTER = 0.1  # m, of each start in every other run; the rest are exactly symmetric
_NOISE = (0.01, 0.01, 0.02, 0.02)  # of a track: m and m/s
_LIMIT = 90.0  # s


class Swap(NamedTuple):
    time: float  # until all have arrived; infinite for a deadlock
    least_gap: float  # m between any two hulls
    touched: bool  # another hull, or a wall


def swap(seed, simulations=0, vehicle="atmos"):
    craft, random = Vehicle.load(vehicle), np.random.default_rng(seed)
    loops = []
    for number, corner in enumerate(_CORNERS):
        start = corner + seed % 2 * random.uniform(-_JITTER, _JITTER, 2)
        course = Course(_FLOOR, (*start, 0.0), (*-corner, 0.0))
        plant, own_seed = Mismatch(thrust_gain=0.95, thrust_noise=0.1), 4 * seed + number
        run = Run("swap", seed, craft, course, own_seed, simulations=simulations, plant=plant)
        loops.append(ScenarioLoop(run, Planner(craft, run.rate, run.delay, own_seed)))
    least = math.inf
    while not all(loop.arrived for loop in loops) and loops[0].time < _LIMIT:
        states = np.array([loop.plant.state for loop in loops])[:, [0, 1, 3, 4]]
        for number, loop in enumerate(loops):
            seen = random.normal(np.delete(states, number, 0), _NOISE).tolist()
            sighting = Sighting(loop.time, FRAME, [Obstacle(*row, craft.radius) for row in seen])
            loop.loop.take_obstacles("fleet", lambda now, sighting=sighting: sighting)
            loop.step()
        pairs = itertools.combinations((loop.plant.state[:2] for loop in loops), 2)
        least = min(least, min(itertools.starmap(math.dist, pairs)) - 2 * craft.radius)
    touched = least < 0 or any(loop.plant.contacts for loop in loops)
    return Swap(loops[0].time if loops[0].time < _LIMIT else math.inf, least, touched)

"""A boat in open water, with boats that hold courses which would hit it."""

import math

import numpy as np

from array_mcts_ros import GridMap, Vehicle
from array_mcts_ros.sim.movers import Mover
from array_mcts_ros.sim.plant import Mismatch
from array_mcts_ros.sim.scenario import Run
from array_mcts_ros.sim.sensors import Tracking
from array_mcts_ros.sim.worlds import Course, room

# (the other boat's course from ours in degrees, its speed in m/s), each from the least to the most
ENCOUNTERS = {
    "head-on": ((170, 190), (1.5, 4.0)),
    "crossing from the right": ((60, 120), (1.5, 4.0)),
    "crossing from the left": ((-120, -60), (1.5, 4.0)),
    "to be overtaken": ((-5, 5), (0.5, 1.5)),
    "overtaking": ((-10, 10), (4.5, 5.5)),
}
WAMV = Vehicle.load("wamv")
_TRIP, _MEETINGS, _RADII = 200.0, (70.0, 150.0), (2.0, 4.0)  # m
_CRUISE = 3.1  # m/s: the WAM-V's mean, from rest to a meeting
_LIMIT = 200.0  # s
_WATER = GridMap(room(300, 160), 1.0, (-50.0, -80.0, 0.0))


def _boat(kind, random, run_up):
    course, speed = (random.uniform(*limits) for limits in ENCOUNTERS[kind])
    velocity = speed * np.array([math.cos(math.radians(course)), math.sin(math.radians(course))])
    x = random.uniform(*_MEETINGS)
    meeting = x / _CRUISE + run_up
    frames = [(time, *((x, 0) + (time - meeting) * velocity)) for time in (0.0, _LIMIT)]
    return Mover(frames, random.uniform(*_RADII))


def encounter(seed, vehicle=WAMV, run_up=0.0):
    """One to three boats, the first of each kind in turn. `run_up` is the s it lags the WAM-V."""
    random, kinds = np.random.default_rng(seed), list(ENCOUNTERS)
    met = [kinds[seed % len(kinds)], *random.choice(kinds, seed % 3)]
    return Run(
        *(", ".join(met), seed, vehicle),
        Course(_WATER, (0.0, 0.0, 0.0), (_TRIP, 0.0, 0.0)),
        seed,
        time_limit=_LIMIT,
        settle=0.0,
        plant=Mismatch(thrust_gain=0.95, thrust_noise=0.1),
        movers=tuple(_boat(kind, random, run_up) for kind in met),
        tracking=Tracking(position_noise=0.3, velocity_noise=0.2, delay=0.3),
    )

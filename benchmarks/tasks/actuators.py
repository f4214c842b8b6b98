"""Failed valves and steered boats, as runs. docs/scoreboard.md describes them."""

import itertools
import math
from dataclasses import replace

import numpy as np

from array_mcts_ros import GridMap, Rudder, Thruster, Vehicle
from array_mcts_ros.sim import flight, worlds
from array_mcts_ros.sim.events import Event
from array_mcts_ros.sim.scenario import Run
from benchmarks.tasks.references import ATMOS, FLOOR, WATER

OUTBOARD, SHIP = Vehicle.load("outboard"), Vehicle.load("ship")
_PODS = [Thruster(-0.8, y, 0, 120, 0, steering=(-3.2, 3.2), steering_rate=1) for y in (0.3, -0.3)]
OTHERS = {
    "pods": replace(OUTBOARD, thrusters=_PODS, name="pods"),
    "round outboard": replace(OUTBOARD, footprint=(), name="round outboard"),
    "no astern": replace(
        SHIP, thrusters=[replace(SHIP.thrusters[0], min_force=0)], name="no astern"
    ),
    "bow thruster": replace(
        SHIP,
        thrusters=[*SHIP.thrusters, Thruster(1.1, 0, math.pi / 2, 30, -30)],
        name="bow thruster",
    ),
    "twin screws": Vehicle(
        *(28.0, 10.0, 0.85, [Thruster(-0.53, y, 0.0, 33.6, -19.9) for y in (0.1, -0.1)]),
        *((16.45, 45.0, 6.0), (2.94, 20.0, 5.0), "twin screws"),
        rudders=[Rudder(-0.7, 30.0, 0.6, 1.0)],
    ),
}
BOATS = {"outboard": OUTBOARD, "ship": SHIP, **OTHERS}
_QUAYS = [  # left, right, bottom, top, in metres
    *((0, 70, 0, 0.5), (0, 70, 49.5, 50), (0, 0.5, 0, 50), (69.5, 70, 0, 50)),
    *((20, 22, 0, 18), (45, 47, 0, 18), (33, 35, 30, 50), (12, 18, 33, 37), (54, 58, 32, 36)),
]
_GOAL_ROOM = 3.0  # radii from any quay


def _pillar_floor():
    """7 by 4 m, with a pillar of 1 m between the start and the goal."""
    y, x = (np.indices((84, 144)) + 0.5) * 0.05 - np.array([2.1, 5.1])[:, None, None]
    blocked = (np.abs(x + 1.5) > 3.5) | (np.abs(y) > 2) | (np.hypot(x + 1.7, y) < 0.5)
    return GridMap(100 * blocked.astype(np.int8), 0.05, (-5.1, -2.1, 0.0))


def _past_pillar(name, vehicle, seed, **options):
    yaw = float(np.random.default_rng([seed, 27]).uniform(-math.pi, math.pi))
    course = worlds.Course(_pillar_floor(), (-3.6, 0.1, yaw), (0.0, 0.0, 0.0))
    return Run(name, seed, vehicle, course, seed, simulations=512, plant=FLOOR, **options)


def stuck_valve(seed):
    """Each valve in turn sticks open, as the vehicle passes the pillar."""
    event = Event(float(np.random.default_rng([seed, 28]).uniform(3, 7)), stick_thruster=seed % 8)
    return _past_pillar(f"valve {seed % 8}", ATMOS, seed, events=(event,))


def _turns_both_ways(live):
    return len(set(np.sign(ATMOS.effects[2, list(live)]))) == 2


# The rest are these, turned or mirrored.
THREE_VALVES = [c for c in itertools.combinations(range(8), 3) if 0 in c and _turns_both_ways(c)]


def three_valves(seed):
    live = THREE_VALVES[seed % len(THREE_VALVES)]
    thrusters = [replace(each, dead=n not in live) for n, each in enumerate(ATMOS.thrusters)]
    return _past_pillar(f"valves {live}", replace(ATMOS, thrusters=thrusters), seed)


def held_flight(run, seconds=90.0, hold=30.0):
    """(its plant, the furthest that it is from its goal in the last `hold` seconds)."""
    loop, farthest = flight.ScenarioLoop(run, flight.planner_for(run)), 0.0
    while loop.time < seconds:
        loop.step()
        if loop.time > seconds - hold:
            farthest = max(farthest, math.dist(loop.plant.state[:2], loop.goal[:2]))
    return loop.plant, farthest


def harbour(seed, vehicle):
    """From one random pose to another, 20 m away or more, among piers and moored craft."""
    y, x = (np.indices((200, 280)) + 0.5) * 0.25
    blocked = np.any([(a < x) & (x < b) & (c < y) & (y < d) for a, b, c, d in _QUAYS], axis=0)
    random, ends = np.random.default_rng([seed, 29]), []
    while len(ends) < 2:
        pose = tuple(random.uniform((0, 0, -math.pi), (70, 50, math.pi)).tolist())
        room = np.hypot(x[blocked] - pose[0], y[blocked] - pose[1]).min()
        if room > _GOAL_ROOM * vehicle.radius and all(
            math.dist(pose[:2], e[:2]) > 20 for e in ends
        ):
            ends.append(pose)
    course = worlds.Course(GridMap(100 * blocked.astype(np.int8), 0.25), *ends)
    plant = replace(WATER, current=(0.0, 0.0))
    return Run(
        f"harbour, {vehicle.name}",
        seed,
        vehicle,
        course,
        seed,
        simulations=256,
        settle=10.0,
        plant=plant,
    )

"""A short flight for each mode. It uses only what the last release has too.

Run in a checkout of that release, it writes the record that test/release compares with:

python -m benchmarks.closed_loop.mode_flights > test/release/473a9c5/flights.json
"""

import json
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from array_mcts_ros import GridMap, Obstacle, Planner, Vehicle
from array_mcts_ros.sim import worlds
from array_mcts_ros.sim.movers import Crowd, Mover
from array_mcts_ros.sim.plant import Mismatch, Plant
from benchmarks.closed_loop.campaign import FORWARD_BOAT
from benchmarks.hulls import courses

ATMOS, HOVER, WAMV = map(Vehicle.load, ("atmos", "hover", "wamv"))
FORWARD_WAMV = replace(WAMV, thrusters=[replace(each, min_force=0.0) for each in WAMV.thrusters])
ROOM, LAKE = GridMap(np.zeros((100, 200), bool), 0.05), GridMap(np.zeros((240, 240), bool), 0.5)


class Case(NamedTuple):
    vehicle: Vehicle
    grid: GridMap
    start: tuple  # a pose, or a whole state
    goal: tuple | None
    seconds: float
    current: tuple = (0.0, 0.0)
    mover: tuple | None = None  # x, y, vx, vy
    wiring: int = 1  # -1 reverses every thruster


CASES = {
    "escape": Case(ATMOS, ROOM, (0.26, 2.0, 0.0), None, 6),
    "brake": Case(ATMOS, ROOM, (1.0, 2.0, 0.0, 0.6, 0.1, 0.3), None, 10),
    "shunt": Case(WAMV, *courses.berth(0, False), 45),
    "keep_station": Case(FORWARD_BOAT, LAKE, (60.0, 60.0, 1.5), None, 60, current=(0.3, 0.0)),
    "run_in": Case(FORWARD_WAMV, LAKE, (30.0, 60.0, 0.0), (70.0, 60.0, 0.0), 60),
    "approach": Case(ATMOS, ROOM, (2.0, 2.0, 0.0), (2.2, 2.1, 1.0), 8),
    "dodge": Case(HOVER, ROOM, (1.0, 2.5, 0.0), (9.0, 2.5, 0.0), 14, mover=(12.0, 2.6, -1.0, 0.0)),
    "search": Case(ATMOS, *worlds.bug_trap(ATMOS), 30),
    "disabled": Case(
        Vehicle.load("bluerov2"), ROOM, (5.0, 2.5, 0.0), (8.0, 2.5, 0.0), 5, wiring=-1
    ),
}


def fly(case):
    """(the plans, the figures that are recorded)."""
    planner, crowd = Planner(case.vehicle), None
    planner.set_map(case.grid)
    if case.goal:
        planner.set_goal(*case.goal)
    if case.mover:
        x, y, vx, vy = case.mover
        crowd = Crowd([Mover([(0, x, y), (100, x + 100 * vx, y + 100 * vy)], 0.4)])
    wrong = Mismatch(0.95, 0.1, current=case.current)
    plant = Plant(case.vehicle, case.grid, case.start[:3], wrong, crowd=crowd)
    plant.state, plans = (*case.start, 0.0, 0.0, 0.0)[:6], []
    for _ in range(round(10 * case.seconds)):
        if case.mover:
            planner.set_obstacles([Obstacle(*crowd.places(plant.time)[0], vx, vy, 0.4)])
        plans.append(planner.plan(plant.measure(), simulations=512))
        plant.command(case.wiring * plans[-1].thrusts, planner.delay)
        plant.advance(planner.period)
    last = plans[-1].status
    since = max((n + 1 for n, plan in enumerate(plans) if plan.status != last), default=0)
    return plans, {
        "status": last.value,
        "since": since / 10,
        "contacts": plant.contacts,
        "fuel": round(plant.impulse, 2),
        "end": [round(value, 3) for value in plant.state[:2]],
    }


if __name__ == "__main__":
    rows = (f' "{name}": {json.dumps(fly(case)[1])}' for name, case in CASES.items())
    print("{\n" + ",\n".join(rows) + "\n}")

"""What a footprint costs in speed. docs/hulls.md has the figures."""

import argparse
import resource
import time
from dataclasses import replace

import numpy as np

from array_mcts_ros import GridMap, Planner, Vehicle
from array_mcts_ros.sim import worlds
from array_mcts_ros.sim.plant import Plant
from benchmarks.search.timing import one_core
from benchmarks.tasks import tight_places


def speed():
    """The hull and its disc plan from the same states in turn, so that drift hits both alike."""
    for vehicle in (tight_places.SLED, Vehicle.load("bluerov2"), Vehicle.load("wamv")):
        grid, start, goal = worlds.pillars(vehicle, 0)
        planners = [Planner(each) for each in (vehicle, replace(vehicle, footprint=()))]
        plant, counts = Plant(vehicle, grid, start), []
        for planner in planners:
            planner.set_map(grid)
            planner.set_goal(*goal)
        with one_core():
            for _ in range(150):
                hull, disc = (planner.plan(plant.state, 0.02) for planner in planners)
                planners[1].note_command(hull.thrusts, plant.time + planner.delay)
                plant.command(hull.thrusts, planner.delay)
                plant.advance(planner.period)
                counts.append((hull.simulations, disc.simulations))
        hull, disc = np.median([each for each in counts if all(each)], axis=0)
        print(
            f"{vehicle.name}: {hull:,.0f} simulations against its disc's {disc:,.0f}, which is"
            f" {hull / disc:.2f}; vectorised: {planners[0].vectorised}"
        )


def route():
    """Blocks of 20 cells fill a tenth of a map of 2000 x 2000."""
    blocks = np.random.default_rng(0).random((100, 100)) < 0.1
    blocks[90:, 90:] = False
    cells = np.kron(blocks, np.ones((20, 20), bool))
    for vehicle, cell in ((tight_places.SLED, 0.05), (Vehicle.load("wamv"), 0.25)):
        planner = Planner(vehicle)
        with one_core():
            started = time.perf_counter()
            planner.set_map(GridMap(cells, cell))
            planner.set_goal(1900 * cell, 1900 * cell)
        seconds, usage = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF)
        print(f"{vehicle.name}: {seconds:.2f} s; the process peaks at {usage.ru_maxrss >> 10} MiB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, route)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()

"""Takes the goal away in mid-flight, when the vehicle may be too fast to stop in a line."""

import math

import numpy as np

from array_mcts_ros.sim.flight import planner_for
from array_mcts_ros.sim.plant import Plant

INTERRUPTIONS = {
    "cancel": lambda planner, start: planner.clear_goal(),
    "turn back": lambda planner, start: planner.set_goal(*start),
}


def interrupted(run, interruption, share=None):
    """The plant, once it has had time to stop. It is interrupted after `share` of the trip."""
    grid, start, goal = run.course
    planner, plant = planner_for(run), Plant(run.vehicle, grid, start, run.plant, run.seed)
    planner.set_map(grid)
    planner.set_goal(*goal)
    share = share or np.random.default_rng(run.seed).uniform(0.25, 0.7)

    def cycle():
        plant.command(planner.plan(plant.measure(), simulations=run.simulations).thrusts, run.delay)
        plant.advance(planner.period)

    while math.dist(plant.state[:2], start[:2]) < share * math.dist(goal[:2], start[:2]):
        if plant.time > run.time_limit:
            raise TimeoutError(f"run {run.number} never got far enough to be interrupted")
        cycle()
    INTERRUPTIONS[interruption](planner, start)
    for _ in range(math.ceil(1.2 * planner.tuning.stop_time / planner.period)):
        cycle()
    return plant

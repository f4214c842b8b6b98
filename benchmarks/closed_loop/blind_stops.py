"""What happens when odometry is lost in flight, and the stopping manoeuvre is flown blind."""

import math

import numpy as np

from array_mcts_ros.sim import flight
from array_mcts_ros.sim.plant import Plant


def blind_stops(run, every=10):
    """Flies `run`, and from every so many plans flies that plan's stop on a second noisy plant.

    Rows of (whether it touched, the speed left over, the stop's duration).
    """
    planner = flight.planner_for(run)
    grid, start, goal = run.course
    planner.set_map(grid)
    planner.set_goal(*goal)
    plant = Plant(run.vehicle, grid, start, run.plant, run.seed)
    rows, last = [], np.zeros(len(run.vehicle.thrusters))
    while math.dist(plant.state[:2], goal[:2]) > run.arrival_radius and plant.time < run.time_limit:
        plan = planner.plan(plant.measure(), simulations=run.simulations)
        if round(plant.time * run.rate) % every == every - 1:
            blind = Plant(run.vehicle, grid, start, run.plant, seed=len(rows))
            blind.state = plant.state
            for thrusts in (last, plan.thrusts, *plan.stop):  # the delay is one period
                blind.command(thrusts)
                blind.advance(planner.period)
            rows.append((blind.contacts > 0, math.hypot(*blind.state[3:5]), blind.time))
        plant.command(last := plan.thrusts, run.delay)
        plant.advance(planner.period)
    return rows

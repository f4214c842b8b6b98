"""Flights that are cut short: by lost odometry, or by losing the goal."""

import math

import numpy as np

from array_mcts_ros.sim.flight import planner_for
from array_mcts_ros.sim.plant import Plant

INTERRUPTIONS = {
    "cancel": lambda planner, start: planner.clear_goal(),
    "turn back": lambda planner, start: planner.set_goal(*start),
}
_TO_REST = 16.0  # s: `atmos` stops from its speed limit in 11


def _under_way(run):
    grid, start, goal = run.course
    planner = planner_for(run)
    planner.set_map(grid)
    planner.set_goal(*goal)
    return planner, Plant(run.vehicle, grid, start, run.plant, run.seed)


def _cycle(run, planner, plant):
    plan = planner.plan(plant.measure(), simulations=run.simulations)
    plant.command(plan.thrusts, run.delay)
    plant.advance(planner.period)
    return plan


def blind_stops(run, every=10):
    """Flies `run`, and from every so many plans flies that plan's stop on a second noisy plant.

    Gives those plants.
    """
    (planner, plant), (grid, start, goal) = _under_way(run), run.course
    stopped, last = [], np.zeros(len(run.vehicle.thrusters))
    while math.dist(plant.state[:2], goal[:2]) > run.arrival_radius and plant.time < run.time_limit:
        state, plan = plant.state, _cycle(run, planner, plant)
        if round(plant.time * run.rate) % every == 0:
            stopped.append(blind := Plant(run.vehicle, grid, start, run.plant, seed=len(stopped)))
            blind.state = state
            for thrusts in (last, plan.thrusts, *plan.stop):  # the delay is one period
                blind.command(thrusts)
                blind.advance(planner.period)
        last = plan.thrusts
    return stopped


def interrupted(run, interruption, share=None):
    """The plant, once it has had time to stop. It is interrupted after `share` of the trip."""
    (planner, plant), (_, start, goal) = _under_way(run), run.course
    share = share or np.random.default_rng(run.seed).uniform(0.25, 0.7)
    while math.dist(plant.state[:2], start[:2]) < share * math.dist(goal[:2], start[:2]):
        if plant.time > run.time_limit:
            raise TimeoutError("it never got far enough to be interrupted")
        _cycle(run, planner, plant)
    INTERRUPTIONS[interruption](planner, start)
    for _ in range(round(_TO_REST * run.rate)):
        _cycle(run, planner, plant)
    return plant

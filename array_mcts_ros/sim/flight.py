"""Flies one run in closed loop, as fast as the planner allows, and scores it."""

import math
import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from array_mcts_ros.planning import GoalError, Planner, Status
from array_mcts_ros.sim.plant import Plant
from array_mcts_ros.sim.scenario import Run
from array_mcts_ros.vehicle.dynamics import wrap

_OVERRUN = 0.001  # seconds past the budget


@dataclass(frozen=True)
class Score:
    """One row of results. docs/evaluation.md says what each column is."""

    scenario: str
    run: int
    arrived: bool
    contacts: int
    least_clearance: float
    time: float
    fuel: float
    plans: int
    searches: int
    overruns: int
    simulations: int
    hold_error: float
    hold_yaw_error: float
    hold_thrust: float
    note: str
    key: str

    @property
    def succeeded(self) -> bool:
        return self.arrived and not self.contacts


class Flight(NamedTuple):
    score: Score
    states: np.ndarray  # [period, 6]
    thrusts: np.ndarray  # [period, thruster]


def planner_for(run: Run) -> Planner:
    return Planner(run.vehicle, run.rate, run.delay, run.seed, settings=run.settings)


def fly(run: Run, planner: Planner | None = None) -> Flight:
    planner = planner or planner_for(run)
    grid, start, goal = run.course
    plant = Plant(run.vehicle, grid, start, run.plant, run.seed)
    states, thrusts = [plant.state], [np.zeros(len(run.vehicle.thrusters))]
    simulations, overruns, arrival, note = [], 0, math.inf, ""
    budget = None if run.simulations else run.budget
    try:
        planner.set_map(grid)
        planner.set_goal(*goal)
    except GoalError as error:
        note = str(error)
    while not note and plant.time < arrival + run.settle - 1e-9:
        state = plant.measure()
        started = time.perf_counter()
        plan = planner.plan(state, budget, run.simulations or None)
        overruns += budget is not None and time.perf_counter() - started > budget + _OVERRUN
        simulations.append(plan.simulations)
        plant.command(plan.thrusts, run.delay)
        plant.advance(planner.period)
        states.append(plant.state)
        thrusts.append(plan.thrusts)
        inside = math.dist(plant.state[:2], goal[:2]) <= run.arrival_radius
        if inside if run.arrival_radius else plan.status is Status.ARRIVED:
            arrival = min(arrival, plant.time)
        elif plant.time > run.time_limit and arrival == math.inf:
            note = f"still {plan.status} at the time limit"

    track, sent = np.array(states), np.array(thrusts)
    held = slice(-max(round(run.settle * run.rate / 4), 1), None)
    errors = np.hypot(*(track[held, :2] - goal[:2]).T)
    searches = [count for count in simulations if count]
    tolerance = run.final_tolerance or planner.goal_tolerance
    if not note and run.settle and errors[-1] > tolerance:
        note = f"ended {errors[-1]:.3f} m from the goal"
    score = Score(
        scenario=run.scenario,
        run=run.number,
        arrived=not note,
        contacts=plant.contacts,
        least_clearance=plant.least_clearance,
        time=arrival,
        fuel=plant.impulse,
        plans=len(simulations),
        searches=len(searches),
        overruns=overruns,
        simulations=int(np.median(searches or [0])),
        hold_error=float(errors.max()),
        hold_yaw_error=float(np.abs(wrap(track[held, 2] - goal[2])).max()),
        hold_thrust=float(
            np.abs(sent[held]).sum(1).mean() / np.abs(run.vehicle.limits).max(0).sum()
        ),
        note=note,
        key=run.key,
    )
    return Flight(score, track, sent)


def score(run: Run) -> Score:
    return fly(run).score

"""Errors, fuel and time, from a flight's states and thrusts."""

import math
import time
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from array_mcts_ros.sim import flight
from array_mcts_ros.sim.flight import rms
from array_mcts_ros.sim.references import PathTask, TrajectoryTask, errors_from
from benchmarks.tasks.references import scored


class Figures(NamedTuple):
    error: float  # m RMS, once settled
    yaw_error: float  # degrees, likewise
    fuel: float  # N s meanwhile
    least_fuel: float  # that a trajectory needs meanwhile; NaN for any other reference
    time_share: float  # for a path: the time until its end, over its length at its speed


def figures_of(run, states, thrusts):
    times = np.arange(len(states)) / run.rate
    errors, turns = errors_from(run.task, run.look_at, times, states)
    settled = scored(run, times, states)
    fuel = np.abs(thrusts[: len(states)][settled]).sum() / run.rate
    least = least_fuel(run, times[settled]) if isinstance(run.task, TrajectoryTask) else math.nan
    share = _time_share(run, times, states) if isinstance(run.task, PathTask) else math.nan
    return Figures(rms(errors[settled]), math.degrees(rms(turns[settled])), fuel, least, share)


def ours(run):
    """(its figures, its score, the seconds of each plan, its length in seconds)."""
    planner, times = flight.planner_for(run), []
    plan = planner.plan

    def timed(*arguments, **options):
        started, result = time.perf_counter(), plan(*arguments, **options)
        times.append(time.perf_counter() - started)
        return result

    planner.plan = timed
    score, states, thrusts = flight.fly(run, planner)
    return figures_of(run, states, thrusts), score, times, len(states) / run.rate


def least_fuel(run, times):
    """For a vehicle with no drag that keeps to its poses exactly, on all of its thrust."""
    vehicle, step, total = run.vehicle, 1.0, 0.0
    for moment in times[:: round(step * run.rate)]:
        before, now, after = run.task.wanted(moment + np.array([-step, 0, step]), None)
        ax, ay, turn = (before - 2 * now + after) / step**2
        force = vehicle.mass * complex(ax, ay) / np.exp(1j * now[2])
        wrench = force.real, force.imag, vehicle.inertia * turn
        total += linprog(np.ones(len(vehicle.thrusters)), A_eq=vehicle.effects, b_eq=wrench).fun
    return total * step


def _time_share(run, times, states):
    """The end is reached within a quarter of the radius, which is a hull's goal tolerance."""
    points = np.array(run.task.points)
    nominal = np.hypot(*np.diff(points, axis=0).T).sum() / run.task.speed
    there = np.hypot(*(states[:, :2] - points[-1]).T) < run.vehicle.radius / 4
    return times[there].min(initial=math.inf) / nominal

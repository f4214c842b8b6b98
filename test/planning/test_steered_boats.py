"""Boats with an outboard, a rudder or pods."""

import math
from dataclasses import replace

import numpy as np
import pytest

from array_mcts_ros import GridMap, Obstacle, Planner
from array_mcts_ros.sim import flight
from array_mcts_ros.sim.plant import Plant
from array_mcts_ros.sim.references import PathTask, errors_from
from benchmarks.tasks.actuators import BOATS, OUTBOARD, SHIP, harbour
from benchmarks.tasks.references import WATER, in_the_open

both = pytest.mark.parametrize("boat", [OUTBOARD, SHIP], ids=lambda boat: boat.name)


@pytest.mark.parametrize("name", ["outboard", "ship", "pods"])
def test_it_crosses_a_harbour(name):
    score = flight.score(replace(harbour(1, BOATS[name]), settle=2.0))
    assert score.arrived and score.contacts == 0


@both
def test_it_holds_a_line_across_a_current(boat):
    task = PathTask(((0.0, 0.0), (40.0, 0.0)), 1.5)
    run = replace(in_the_open("line", boat, (0.0, 0.0, 0.0), task, 0, WATER), time_limit=22.0)
    states = flight.fly(run, flight.planner_for(run)).states
    errors = errors_from(task, (), np.arange(len(states)) / run.rate, states)[0]
    assert errors[100:].max() < 0.1
    assert states[100:, 3].mean() == pytest.approx(1.5, rel=0.05)


@both
def test_commands_and_stops_keep_to_the_limits_and_rates(trial, boat):
    plans = (flight := trial(boat, goal=(0.0, 9.0, 3.1)).fly(10)).plans
    flight.planner.set_goal(12.0, -8.0, -1.0)  # which calls for a hard turn the other way
    plans = plans + flight.fly(4).plans
    sent = np.array([plan.angles for plan in plans])
    assert np.abs(sent).max() > 0.4
    for angles in (sent, *(np.vstack([plan.angles, plan.stop_angles]) for plan in plans)):
        assert (np.abs(angles) <= boat.angle_limits[1] + 1e-6).all()
        assert (np.abs(np.diff(angles, axis=0)) <= 0.1 * boat.angle_rates + 1e-6).all()


@both
def test_a_stop_that_is_flown_blind_ends_at_rest_and_clear(boat):
    quay = GridMap(np.zeros((60, 120), bool), 0.25)
    planner, plant = Planner(boat), Plant(boat, quay, (4.0, 7.0, 0.0))
    planner.set_map(quay)
    planner.set_goal(26.0, 9.0, 0.0)
    while plant.state[0] < 15.0:
        plan = planner.plan(plant.state, simulations=256)
        plant.command(plan.thrusts, planner.delay, plan.angles)
        plant.advance(planner.period)
    speed = plant.state[3]
    for thrusts, angles in (
        *zip(plan.stop, plan.stop_angles, strict=True),
        (0 * plan.thrusts, None),
    ):
        plant.command(thrusts, planner.delay, angles)
        plant.advance(planner.period)
    assert speed > 1.0 and math.hypot(*plant.state[3:5]) < 0.15 and plant.contacts == 0


@both
def test_it_keeps_its_station_in_a_current(trial, boat):
    flown = trial(boat, goal=(0.0, 0.0, 0.0), current=(-0.3, 0.1)).fly(30).fly(10)
    assert flown.farthest() < flown.planner.goal_tolerance
    assert flown.planner.findings.strengths == (1.0,)


def test_one_that_cannot_back_against_a_current_circles(trial):
    flown = trial(BOATS["no astern"], goal=(0.0, 0.0, 0.0), current=(0.3, 0.0)).fly(60)
    stations = [plan.station for plan in flown.plans if plan.station]
    assert np.ptp([state[2] for state in flown.states]) > 2.5
    assert flown.farthest() < max(station.radius for station in stations)


@both
def test_it_keeps_clear_of_a_boat_that_comes_head_on(trial, boat):
    flown, gaps = trial(boat, (-15.0, 0.0, 0.0), (20.0, 0.0, 0.0)), []
    for step in range(200):
        other = 12.0 - 0.1 * step, 0.2
        flown.planner.set_obstacles([Obstacle(*other, -1.0, 0.0, 1.0)])
        gaps.append(flown.fly(0.1).farthest(other) - 1.0)
    assert min(gaps) > 0.6 and flown.plant.state[0] > 0.0


def test_steering_that_is_linked_the_wrong_way_cuts_the_thrust(trial):
    flown = trial(OUTBOARD, goal=(10.0, 10.0, 1.5))
    flown.link = lambda angles: -angles
    flown.fly(8)
    assert flown.planner.findings.contrary and not flown.plans[-1].thrusts.any()


def test_with_its_throttle_stuck_it_steers_clear_of_the_shore(trial):
    flown = trial(OUTBOARD, (-20.0, 0.0, 0.0), (25.0, 0.0, 0.0)).fly(4)
    flown.plant.stuck[0] = 240.0
    flown.fly(30)
    assert flown.planner.findings.stuck == ((0, 240.0),)
    assert flown.plant.contacts == 0 and flown.plans[-1].status == "braking"

"""No plan waits for the compiler, whatever fails and whatever it is asked to follow."""

import math
from dataclasses import replace

import numpy as np
import pytest

from array_mcts_ros import GridMap, Obstacle, Thruster, Vehicle

HOME = (0.0, 0.0, 0.0)
WAMV = Vehicle.load("wamv")


def test_a_hull_that_loses_its_bow_thruster_goes_on_as_a_boat(trial, no_compiling):
    bow = Thruster(2.0, 0.0, math.pi / 2, 800.0, -800.0)
    flight = trial(replace(WAMV, thrusters=[*WAMV.thrusters, bow]), (-30.0, -20.0, 0.0), HOME)
    flight.plant.advance(0.0)
    no_compiling()
    flight.fly(3).plant.strengths[2] = 0.0
    flight.fly(90, until=lambda: flight.plans and flight.plans[-1].status == "arrived")
    assert flight.planner.findings.strengths[2] == 0 and flight.plans[-1].status == "arrived"


def test_two_failures_leave_a_vehicle_that_flies_on_at_once(trial, no_compiling):
    ahead = [Thruster(0, y, 0, 2, -2) for y in (0.3, -0.3)]
    aside = [Thruster(x, 0, math.pi / 2, 2, -2) for x in (0.1, -0.1)]
    flight = trial(Vehicle(4.0, 0.15, 0.35, [*ahead, *aside]), (0.0, -8.0, 0.0), HOME)
    flight.plant.advance(0.0)
    no_compiling()
    for thruster in (2, 3):
        flight.fly(1).plant.strengths[thruster] = 0.0
        flight.planner.declare_thruster(thruster, strength=0.0)
    assert "arrived" in flight.fly(60).statuses
    assert "disabled" not in {plan.mode for plan in flight.plans}


@pytest.mark.parametrize("name", ["atmos", "wamv", "outboard"])
def test_a_first_path_trajectory_target_or_detour_compiles_nothing(trial, no_compiling, name):
    vehicle = Vehicle.load(name)
    size, cells = vehicle.radius, np.zeros((60, 60), bool)
    cells[28:32, 34] = True
    flight = trial(vehicle, grid=GridMap(cells, size, (-30 * size, -30 * size, 0.0)))
    flight.plant.advance(0.0)
    planner = flight.planner
    no_compiling()
    planner.set_path([(0, 0), (20 * size, 0)])
    assert any(plan.following.detouring for plan in flight.fly(6).plans)
    planner.set_trajectory([0.0, 100.0], [HOME, (0.0, 9 * size, 0.0)])
    planner.set_obstacles([Obstacle(-6 * size, 0.0, size, 0.0, size)])
    assert flight.fly(0.3).plans[-1].simulations
    planner.set_target((0.0, -9 * size, 0.0), (4 * size, 0.0, 0.0), size)
    assert flight.fly(0.3).plans[-1].following.target and len(planner.branches().points)

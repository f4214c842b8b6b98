"""Healthy vehicles that differ from their files: they arrive, and no thruster is blamed."""

import math
from dataclasses import replace

import numpy as np
import pytest
from test_flights import VEHICLES
from test_thrusters import HOME, assert_holds, trip

from array_mcts_ros import GridMap, Planner, Vehicle
from array_mcts_ros.sim.plant import Plant
from benchmarks.tasks.campaign import FLEET, SMALL_BOAT, campaign_run
from benchmarks.tasks.verdicts import outcome_of

ROV = replace(Vehicle.load("bluerov2"), added_mass=(0, 0, 0))
ERRORS = {
    "heavy": {"mass_scale": 4 / 3, "drag_scale": 2 / 3},
    "light": {"mass_scale": 2 / 3, "drag_scale": 4 / 3},
    "squared thrust": {"thrust_exponent": 2.0},
    "weak astern": {"astern_gain": 0.55},
    "waves": {"wave_height": 0.03, "wave_period": 3.0, "wave_direction": 0.8},
}
FIXED = {name: vehicle for name, vehicle in FLEET.items() if not vehicle.steers}


def assert_blames_nothing(planner):
    assert min(planner.findings.strengths) == 1 and not planner.findings.contrary


@pytest.mark.parametrize("error", ERRORS)
@pytest.mark.parametrize("vehicle", [ROV, VEHICLES["skiff"]], ids=["rov", "skiff"])
def test_an_ordinary_error_is_ridden_out(trial, vehicle, error):
    flight = trip(trial, vehicle, velocity_noise=0.005, **ERRORS[error])
    flight.fly(60, until=lambda: flight.plans and flight.plans[-1].status == "arrived").fly(5)
    assert flight.farthest() < 1.1 * flight.planner.goal_tolerance
    assert_blames_nothing(flight.planner)


@pytest.mark.parametrize("seed", range(3))
def test_an_undeclared_added_mass_is_found_and_flown_in_a_current(trial, seed):
    water = {"added_mass": (5.5, 12.7, 0.12), "current": (0.2, 0.0), "velocity_noise": 0.01}
    flight = trip(trial, ROV, 20, seed=seed, **water)
    assert_holds(flight, 15)
    assert_blames_nothing(flight.planner)
    assert 1.3 < flight.planner.findings.inertias[1] < 2.6  # it is 2.27


def test_an_added_mass_that_is_declared_but_not_there_does_no_harm(trial):
    flight = trip(trial, Vehicle.load("bluerov2"))
    flight.plant = Plant(ROV, flight.plant.grid, flight.plant.state[:3], flight.plant.mismatch)
    assert_holds(flight, 10)
    assert_blames_nothing(flight.planner)


def test_thrust_that_is_weak_astern_is_found_and_allowed_for(trial):
    flight = trip(trial, ROV, 20, astern_gain=0.5).fly(12)
    flight.planner.set_goal(-4.0, 3.0, 2.0)  # one straight run cannot tell it from a heavy hull
    flight.fly(12)
    assert flight.planner.findings.astern == pytest.approx(0.5, abs=0.2)
    assert flight.planner.max_speed < 0.97 * Planner(ROV).max_speed


def test_a_dead_thruster_is_still_named_under_a_wrong_model(trial):
    flight = trip(trial, ROV, 25, added_mass=(5.5, 12.7, 0.12), thrust_exponent=1.4).fly(4)
    busiest = int(np.abs([plan.thrusts for plan in flight.plans[-5:]]).sum(0).argmax())
    flight.plant.strengths[busiest] = 0.0
    strengths = flight.fly(5).planner.findings.strengths
    assert strengths[busiest] < 0.35 and sorted(strengths)[1] == 1


def test_a_long_hold_in_waves_does_not_wear_the_model_away(trial):
    flight = trip(trial, VEHICLES["skiff"], wave_height=0.05, wave_period=3.0, current=(0.1, 0.05))
    before = flight.fly(50).planner.findings
    after = flight.fly(200).planner.findings
    assert after.drags == pytest.approx(before.drags, rel=0.3)
    assert after.inertias == pytest.approx(before.inertias, rel=0.3)


def about_a_point_aft(vehicle, metres):
    return replace(
        vehicle,
        radius=0.0,
        footprint=[(x + metres, y) for x, y in vehicle.footprint],
        thrusters=[replace(each, x=each.x + metres) for each in vehicle.thrusters],
        centre_of_mass=(metres, 0.0),
    )


@pytest.mark.parametrize("declared", [True, False])
def test_odometry_for_a_point_aft_of_the_centre_of_mass_settles_there(trial, declared):
    real, start = about_a_point_aft(SMALL_BOAT, 0.3), (-8.0, -4.0, -1.5)
    flight = trial(real if declared else replace(real, centre_of_mass=(0, 0)), start, HOME)
    flight.plant = Plant(real, flight.plant.grid, start, flight.plant.mismatch)
    flight.fly(45).fly(10)
    assert flight.statuses == {"arrived"} and flight.farthest() < flight.planner.goal_tolerance
    assert sum(abs(state[5]) for state in flight.states) / 10 < 1
    assert math.dist(flight.plans[-1].path[-1][:2], HOME[:2]) < flight.planner.goal_tolerance
    assert_blames_nothing(flight.planner)


def test_a_hull_about_another_origin_fits_just_where_it_did():
    real, wall = about_a_point_aft(SMALL_BOAT, 0.3), GridMap(np.zeros((50, 50), bool), 0.2)
    plans = []
    for vehicle, x in ((SMALL_BOAT, 2.0), (real, 1.7)):
        planner = Planner(vehicle)
        planner.set_map(wall)
        plans.append(planner.plan((x, 5.0, 0.0, 0.0, 0.0, 0.0), simulations=1))
    assert plans[1].clearance == pytest.approx(plans[0].clearance, abs=0.02)


@pytest.mark.parametrize("seed", range(len(FIXED)))
def test_several_errors_at_once_cut_no_thrust_and_claim_no_false_arrival(seed):
    """One flight of the campaign for each vehicle. The scoreboard has arrivals and contacts."""
    outcome = outcome_of(replace(campaign_run(seed, FIXED), time_limit=60.0, settle=5.0))
    assert not (outcome.cut or outcome.false_arrival)

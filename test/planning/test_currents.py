"""Currents and winds: estimated, planned with, and lain to."""

import math
from dataclasses import replace

import numpy as np
import pytest
from test_flights import NOISY, VEHICLES, flown

from array_mcts_ros import GridMap
from array_mcts_ros.planning import Keeping
from array_mcts_ros.sim import worlds

BOAT = VEHICLES["forward boat"]
QUAY = GridMap(np.tile(np.arange(200) == 199, (200, 1)), 0.5, (-99.5, -50.0, 0.0))  # along x = 0


@pytest.mark.parametrize(
    ("name", "weather"),
    [
        ("forward boat", {"current": (0.3, 0.0)}),
        ("forward boat", {"current": (-0.5, 0.5)}),
        ("forward boat", {"push": (0.0, 60.0, 0.0)}),
        ("wamv", {"current": (0.3, 0.0)}),
        ("wamv", {"current": (-0.5, 0.5)}),
        ("wamv", {"push": (0.0, 60.0, 0.0)}),
        ("skiff", {"current": (0.0, -0.3)}),
        ("crab", {"current": (0.2, 0.1)}),
        ("hovercraft", {"push": (0.2, 0.1, 0.0)}),
    ],
)
def test_one_that_cannot_push_sideways_arrives_and_lies_to(trial, name, weather):
    vehicle = VEHICLES[name]
    flight = trial(vehicle, (-12 * vehicle.radius, 0.0, 1.5), (0.0, 0.0, 0.0), **weather)
    flight.fly(60).fly(20)
    assert flight.statuses == {"arrived"} and flight.plans[-1].station.keeping is Keeping.LYING_TO
    assert flight.farthest() < flight.planner.goal_tolerance and flight.fastest < 0.15
    flow = next(iter(weather.values()))
    drive = flight.plant.state[2] + vehicle.thrusters[0].angle
    along = math.cos(drive - math.atan2(flow[1], flow[0]))
    assert abs(along) > 0.95 if name in ("hovercraft", "crab") else along < -0.95


def test_a_vehicle_that_slides_learns_the_current_and_keeps_its_heading(trial):
    flight = trial(VEHICLES["bluerov2"], (-4.0, 0.0, 1.5), (0.0, 0.0, 0.0), current=(0.4, 0.3))
    plan = flight.fly(15).fly(10).plans[-1]
    assert plan.current == pytest.approx((0.4, 0.3), abs=0.08) and plan.station is None
    assert flight.farthest() < 0.03 and abs(flight.plant.state[2]) < 0.05


def test_a_push_of_half_its_thrust_is_allowed_for_in_its_braking(trial):
    flight = trial(VEHICLES["atmos"], (-5.0, 0.0, 0.0), push=(1.5, 0.0, 0.0)).fly(8)
    flight.planner.set_goal(0.0, 0.0)
    assert max(state[0] for state in flight.fly(30).states) < 0.25
    assert flight.plans[-1].status == "arrived"


@pytest.mark.parametrize("current", [(0.0, 0.3), (-0.3, 0.0), (0.25, 0.15)])
@pytest.mark.parametrize("has_goal", [False, True])
def test_a_boat_keeps_station_off_a_quay_whichever_way_the_current_sets(trial, current, has_goal):
    station = (-8.0, 0.0, math.pi / 2)
    start, goal = ((-50.0, 0.0, 0.0), station) if has_goal else (station, None)
    flight = trial(BOAT, start, goal, grid=QUAY, current=current).fly(100).fly(10)
    assert flight.plant.contacts == 0
    assert flight.farthest(station) < flight.plans[0].station.radius < 15
    assert flight.fastest < 1.5


def test_a_boat_that_is_carried_off_in_still_water_returns_gently_within_its_circle(trial):
    flight = trial(BOAT).fly(2)
    flight.plant.state = (4.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    flight.fly(60)
    assert {plan.station.keeping for plan in flight.plans[:150]} == {Keeping.LOITERING}
    assert flight.farthest() < max(plan.station.radius for plan in flight.plans[:150]) < 20
    assert flight.fastest < 1.5 and flight.fly(1).farthest() < flight.planner.goal_tolerance


def test_the_stop_behind_a_command_rounds_up_off_a_lee_shore(trial):
    flight = trial(BOAT, (-60.0, 0.0, 0.0), (-8.0, 0.0, 0.0), grid=QUAY, current=(0.4, 0.0))
    stop = flight.fly(60, until=lambda: flight.plant.state[0] > -16).plans[-1].stop
    for thrusts in stop:
        flight.plant.command(thrusts, 0.1)
        flight.plant.advance(0.1)
    assert flight.plant.contacts == 0 and math.cos(flight.plant.state[2]) < -0.7


@pytest.mark.parametrize("name", ["bluerov2", "wamv", "forward boat", "skiff"])
def test_it_crosses_pillars_in_a_cross_current_and_gusts(name):
    vehicle = VEHICLES[name]
    plant = replace(NOISY, current=(0.0, 0.3), gust=0.05 * vehicle.mass)
    flown(vehicle, worlds.pillars(vehicle, seed=3), plant=plant, settle=10)


@pytest.mark.parametrize("seed", range(3))
def test_gusts_on_a_drifting_boat_do_not_pass_for_a_current(trial, seed):
    flight = trial(BOAT, seed=seed, gust=20.0)
    for step in range(100):
        plan = flight.planner.plan(flight.plant.measure(), simulations=1)
        flight.planner.note_command(np.zeros(2), step / 10)
        flight.plant.advance(0.1)
        assert math.hypot(*plan.current) < 0.15

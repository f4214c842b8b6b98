"""Thrusters that lag, ignore small commands, fail, or are wired wrongly."""

import math
from dataclasses import replace

import numpy as np
import pytest
from test_flights import NOISY, VEHICLES, flown

from array_mcts_ros import InputError, Planner, Settings, Thruster, Vehicle
from array_mcts_ros.planning import Findings
from array_mcts_ros.sim import worlds
from array_mcts_ros.sim.events import Event

MODELS = ["atmos", "unit", "bluerov2", "wamv", "forward boat"]
HOME = (0.0, 0.0, 0.0)


def trip(trial, vehicle, radii=10, **options):
    return trial(vehicle, (-radii * vehicle.radius, -3 * vehicle.radius, 1.0), HOME, **options)


def declaring(vehicle, **figures):
    return replace(vehicle, thrusters=[replace(each, **figures) for each in vehicle.thrusters])


def assert_holds(flight, seconds):
    flight.fly(seconds).fly(15)
    assert np.mean([plan.status == "arrived" for plan in flight.plans]) > 0.85
    assert flight.farthest() < 1.2 * flight.planner.goal_tolerance


@pytest.mark.parametrize("name", [*MODELS, "hover", "three fans"])
@pytest.mark.parametrize("band", [0.02, 0.1])
def test_an_undeclared_dead_band_still_arrives_and_holds(trial, name, band):
    flight = trip(trial, VEHICLES.get(name) or Vehicle.load(name), dead_band=band)
    assert_holds(flight, 40)
    assert flight.planner.findings.dead_band <= band + 0.015
    assert min(flight.planner.findings.strengths) == 1


@pytest.mark.parametrize("name", ["atmos", "bluerov2"])
def test_no_command_falls_in_a_declared_dead_band(trial, name):
    vehicle = declaring(VEHICLES[name], dead_band=0.1)
    flight = trip(trial, vehicle, push=(0.1, 0.1, 0.0)).fly(5)
    duties = np.abs([vehicle.duty(plan.thrusts) for plan in flight.plans])
    assert duties[duties > 0].min() >= 0.1
    assert_holds(flight, 10)


@pytest.mark.parametrize(
    ("name", "lag"), [("wamv", 1.0), ("forward boat", 1.0), ("skiff", 1.0), ("bluerov2", 0.3)]
)
@pytest.mark.parametrize("declared", [False, True])
def test_slow_motors_cross_pillars_and_hold(name, lag, declared):
    vehicle = declaring(VEHICLES[name], lag=lag * declared)
    planner, plant = Planner(vehicle), replace(NOISY, lag=lag * (not declared))
    score = flown(vehicle, worlds.pillars(vehicle, 1), 256, planner, plant=plant, settle=20).score
    assert planner.findings.lag == pytest.approx(plant.lag, rel=0.4)
    assert score.hold_error < planner.goal_tolerance
    assert planner.max_speed <= Planner(VEHICLES[name]).max_speed


@pytest.mark.parametrize(
    ("name", "left"),
    [
        ("atmos", 0.0),
        ("atmos", 0.5),
        ("unit", 0.0),
        ("bluerov2", 0.0),
        ("wamv", 0.5),
        ("forward boat", 0.5),
        ("skiff", 0.5),
    ],
)
def test_a_failing_thruster_is_named_in_time_and_the_trip_goes_on(trial, name, left):
    flight = trip(trial, VEHICLES[name], 25).fly(1.5)
    planner = flight.planner
    busiest = int(np.abs([plan.thrusts for plan in flight.plans[-5:]]).sum(0).argmax())
    flight.plant.strengths[busiest] = left
    flight.fly(5, until=lambda: min(planner.findings.strengths) < 1)
    assert np.flatnonzero(np.less(planner.findings.strengths, 1)).tolist() == [busiest]
    assert_holds(flight, 50)
    assert planner.findings.strengths[busiest] == pytest.approx(left, abs=0.15)
    duties = np.abs([planner.vehicle.duty(plan.thrusts)[busiest] for plan in flight.plans])
    assert left or (duties > 0).mean() < 0.2, "a dead one gets only the pulses that try it"


@pytest.mark.parametrize("thruster", [1, 3])
def test_losing_a_braking_thruster_at_speed_touches_nothing(thruster):
    atmos = VEHICLES["atmos"]
    course = worlds.pillars(atmos, seed=4)
    course = course._replace(start=(*course.start[:2], 0.0), goal=(*course.goal[:2], 0.0))
    flown(atmos, course, events=(Event(4.0, fail_thruster=thruster),))


def test_without_spare_thrust_it_is_quicker():
    atmos = VEHICLES["atmos"]
    course = worlds.pillars(atmos, seed=4)
    careful, quick = (flown(atmos, course, settings=Settings(spare_thrust=s)) for s in (0.7, 0))
    assert quick.score.time < 0.95 * careful.score.time
    with pytest.raises(InputError, match="spare_thrust"):
        Settings(spare_thrust=0.8)


def test_one_that_loses_its_only_side_thruster_turns_to_go(trial):
    sides = [Thruster(0, y, 0, 2, -2) for y in (0.3, -0.3)]
    vehicle = Vehicle(4.0, 0.15, 0.35, [*sides, Thruster(0, 0, math.pi / 2, 2, -2)])
    flight = trial(vehicle, (0.0, -3.0, 0.0), HOME)
    flight.plant.strengths[2] = 0.0
    assert "arrived" in flight.fly(60).statuses
    assert max(abs(state[2]) for state in flight.states) > 1


@pytest.mark.parametrize("seed", range(4))
def test_a_boat_with_one_engine_left_gives_up_and_does_not_circle(trial, seed):
    flight = trip(trial, VEHICLES["forward boat"], 25, seed=seed).fly(5)
    flight.plant.strengths[0] = 0.0
    flight.fly(5).fly(20).fly(1)
    assert flight.planner.findings.strengths == (0.0, 1.0) and not flight.planner.flyable
    assert flight.statuses == {"braking"} and flight.fastest < 0.08


@pytest.mark.parametrize("name", [*MODELS, "three fans", "skiff"])
def test_healthy_flights_raise_no_alarm(trial, name):
    for seed, wrong in enumerate(
        [{"mass_scale": 1.2}, {"mass_scale": 0.8, "velocity_noise": 0.01}]
    ):
        findings = trip(trial, VEHICLES[name], seed=seed, **wrong).fly(20).planner.findings
        assert min(findings.strengths) == 1 and not findings.contrary and not findings.lag


def in_north_east_down(state):
    x, y, yaw, vx, vy, rate = state
    return y, x, math.pi / 2 - yaw, vy, vx, -rate


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("fault", ["mirrored", "reversed", "swapped"])
@pytest.mark.parametrize("noise", [0.0, 0.01])
def test_moving_against_its_commands_cuts_the_thrust_for_good(trial, name, fault, noise):
    flight = trip(trial, VEHICLES[name], velocity_noise=noise)
    if fault == "mirrored":
        flight.sense = in_north_east_down
    elif fault == "reversed":
        flight.plant.strengths[:] = -1
    else:
        flight.wire = lambda thrusts: thrusts.reshape(-1, 2)[:, ::-1].ravel()
    assert flight.fly(2).planner.findings.contrary
    flight.planner.reset(keep_findings=True)
    assert not any(plan.thrusts.any() or plan.stop.any() for plan in flight.fly(2).plans)
    flight.planner.reset()
    assert flight.planner.findings == Findings.none(VEHICLES[name]) and flight.planner.flyable


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("armed", [True, False])
def test_shoves_and_squalls_are_not_blamed_on_the_thrusters(trial, name, armed):
    vehicle, random = VEHICLES[name], np.random.default_rng(0)
    flight = trial(vehicle)
    speed = flight.planner.max_speed
    flight.plant.strengths[:] = armed
    for _ in range(3):
        kick = random.normal(0, 0.2, 3) * (speed, speed, 2.0)
        flight.plant.state = (*flight.plant.state[:3], *kick.tolist())
        flight.fly(2)
        force = min(2 * vehicle.limits.max(), vehicle.mass)  # more is no weather on a boat
        squall = random.normal(0, force, 3) * (1, 1, 0.1 * vehicle.radius)
        for share in np.sin(np.linspace(0, math.pi, 15)) ** 2:
            flight.plant.push = share * squall
            flight.fly(0.1)
    findings = flight.planner.findings
    assert min(findings.strengths) == 1
    assert not (armed and findings.contrary)  # disarmed, a push can pass for reversed thrust


@pytest.mark.parametrize("name", ["atmos", "bluerov2", "skiff"])
def test_small_commands_in_gusts_are_not_taken_for_contrary_ones(trial, name):
    vehicle = VEHICLES[name]
    flight = trial(vehicle, goal=HOME, gust=0.05 * vehicle.limits.max(), dead_band=0.05).fly(40)
    assert not flight.planner.findings.contrary and min(flight.planner.findings.strengths) == 1


@pytest.mark.parametrize("name", MODELS)
def test_arming_reversed_thrusters_late_is_caught_as_soon(trial, name):
    flight = trip(trial, VEHICLES[name])
    flight.plant.strengths[:] = 0
    flight.fly(8).plant.strengths[:] = -1
    assert flight.fly(2).planner.findings.contrary


def test_a_driver_that_was_off_for_a_while_leaves_no_finding(trial):
    flight = trip(trial, VEHICLES["bluerov2"])
    flight.plant.strengths[:] = 0
    flight.fly(10)
    flight.plant.strengths[:] = 1
    assert flight.fly(20).plans[-1].status == "arrived"
    assert flight.planner.findings == Findings.none(VEHICLES["bluerov2"])

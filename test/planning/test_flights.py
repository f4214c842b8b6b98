"""Closed-loop flights on simulation counts, so that each repeats exactly."""

import math
from dataclasses import replace

import numpy as np
import pytest

from array_mcts_ros import GridMap, Planner, Settings, Thruster, Vehicle
from array_mcts_ros.sim import worlds
from array_mcts_ros.sim.flight import fly
from array_mcts_ros.sim.plant import Mismatch
from array_mcts_ros.sim.scenario import Run
from benchmarks.tasks.campaign import FORWARD_BOAT
from benchmarks.tasks.stops import INTERRUPTIONS, interrupted

ATMOS = Vehicle.load("atmos")
NOISY = Mismatch(thrust_gain=0.95, thrust_noise=0.1)
QUARTER = math.pi / 2


def ring(count, force):
    """Reversible thrusters set tangentially round the hull."""
    angles = np.arange(count) * math.tau / count
    return [
        Thruster(0.2 * math.cos(a), 0.2 * math.sin(a), a + QUARTER, force, -force) for a in angles
    ]


def twin(force, reverse, angle=0.0):
    across = -0.3 * math.sin(angle), 0.3 * math.cos(angle)
    return [Thruster(s * across[0], s * across[1], angle, force, reverse) for s in (1, -1)]


VEHICLES = {
    **{name: Vehicle.load(name) for name in ("atmos", "unit", "bluerov2", "wamv")},
    "forward boat": FORWARD_BOAT,
    "dead thruster": replace(
        ATMOS, thrusters=[replace(ATMOS.thrusters[0], dead=True), *ATMOS.thrusters[1:]]
    ),
    "three fans": Vehicle(5.0, 0.1, 0.25, ring(3, 1.0)),
    "sluggish": Vehicle(400.0, 60.0, 0.6, ring(4, 4.0)),
    "twitchy": Vehicle(0.3, 0.001, 0.1, ring(4, 5.0)),
    "no torque": Vehicle(5.0, 0.1, 0.25, [Thruster(0, 0, n * QUARTER, 2.0) for n in range(4)]),
    "skiff": Vehicle(30.0, 6.0, 0.6, twin(40, -20), (10, 40, 5), (15, 60, 5)),
    "crab": Vehicle(30.0, 6.0, 0.6, twin(40, -40, QUARTER), (40, 10, 5), (60, 15, 5)),
    "hovercraft": Vehicle(4.0, 0.15, 0.35, twin(2, -2)),
    "rocket": Vehicle(10.0, 0.3, 0.3, [Thruster(0, 0, 0, 3), *twin(0.4, -0.4)]),
}


def flown(vehicle, course, simulations=300, planner=None, **options):
    options = {"plant": NOISY, "settle": 0, **options}
    flight = fly(Run("test", 0, vehicle, course, simulations=simulations, **options), planner)
    assert flight.score.succeeded, flight.score
    return flight


@pytest.mark.parametrize("name", VEHICLES)
def test_any_vehicle_crosses_pillars_within_its_limits(name):
    vehicle = VEHICLES[name]
    thrusts = flown(vehicle, worlds.pillars(vehicle, seed=1), settle=5).thrusts
    assert (vehicle.limits[0] <= thrusts).all() and (thrusts <= vehicle.limits[1]).all()
    if name == "unit":
        assert set(thrusts.ravel()) == {0.0, 1.0}


@pytest.mark.parametrize("name", ["atmos", "wamv", "forward boat", "skiff"])
def test_it_leaves_the_bug_trap(name):
    flown(VEHICLES[name], worlds.bug_trap(VEHICLES[name]))


@pytest.mark.parametrize("name", ["wamv", "forward boat", "skiff", "hovercraft", "twin fans"])
def test_a_strong_search_does_not_put_off_turning_round(name):
    vehicle = VEHICLES.get(name) or Vehicle(4.0, 0.15, 0.35, twin(2, 0), (0.5, 0.5, 0.02))
    size = vehicle.radius
    grid = GridMap(np.zeros((40, 60), bool), size)
    course = worlds.Course(grid, (20 * size, 20 * size, 3.0), (45 * size, 20 * size, 0.0))
    flown(vehicle, course, 4000, time_limit=60, arrival_radius=15 * size)


def corridor(vehicle, margins):
    """The only way on is a corridor that leaves so many margins on each side."""
    cell = vehicle.radius / 12.5
    width = 2 * (vehicle.radius + margins * Planner(vehicle).margin)
    cells = np.zeros((200, 400), bool)
    cells[:70, 170:230] = cells[70 + math.ceil(width / cell) :, 170:230] = True
    ends = (60 * cell, 130 * cell, 2.0), (340 * cell, 130 * cell, 0.0)
    return worlds.Course(GridMap(cells, cell, (0, 0, 0)), *ends)


@pytest.mark.parametrize("name", ["atmos", "forward boat", "hovercraft"])
def test_it_threads_a_corridor_that_it_barely_fits(name):
    flown(VEHICLES[name], corridor(VEHICLES[name], 1.7), 200)


@pytest.mark.parametrize("name", ["atmos", "three fans"])
def test_it_does_not_wait_for_ever_at_a_gap_that_is_costly_but_open(name):
    flown(VEHICLES[name], corridor(VEHICLES[name], 1.55), 200, time_limit=60)


@pytest.mark.parametrize("interruption", INTERRUPTIONS)
@pytest.mark.parametrize("share", [0.2, 0.25, 0.3])
def test_losing_the_goal_while_it_turns_into_a_corridor_touches_nothing(interruption, share):
    run = Run("test", 0, ATMOS, corridor(ATMOS, 2.5), simulations=200, plant=NOISY)
    plant = interrupted(run, interruption, share)
    assert plant.contacts == 0
    assert interruption != "cancel" or math.hypot(*plant.state[3:5]) < 0.01


@pytest.mark.parametrize("seed", range(4))
def test_a_boat_that_may_wedge_itself_never_creeps_into_the_wall(seed):
    boat = FORWARD_BOAT
    run = Run(
        "test", 0, boat, corridor(boat, 1.3), seed, simulations=200, plant=NOISY, time_limit=90
    )
    assert fly(run).score.contacts == 0


@pytest.mark.parametrize(("rate", "delay"), [(2, 0.5), (50, 0.0), (20, 0.25)])
def test_other_rates_and_delays(rate, delay):
    flown(ATMOS, worlds.bug_trap(ATMOS), 100, rate=rate, delay=delay)


def test_a_rotated_map_far_from_the_origin():
    grid, start, goal = worlds.bug_trap(ATMOS)
    moved = GridMap(grid.cells, grid.resolution, (5e5, -4e6, 2.0))
    ends = [(*moved.to_map(*grid.to_grid(*pose[:2])), -3.0) for pose in (start, goal)]
    flown(ATMOS, worlds.Course(moved, *ends))


@pytest.mark.parametrize("wrong", [{"mass_scale": 1.2}, {"mass_scale": 0.8}, {"extra_delay": 0.1}])
def test_a_wrong_model_touches_nothing_in_barn(shared_data, wrong):
    course = worlds.barn(shared_data / "barn" / "worlds.npz", 196)
    flown(ATMOS, course, plant=replace(NOISY, **wrong), arrival_radius=1.0, settle=20)


@pytest.mark.parametrize("name", ["atmos", "unit", "wamv", "forward boat"])
@pytest.mark.parametrize("extra_delay", [0.0, 0.1, 0.25])
def test_it_learns_a_delay_that_was_not_declared(name, extra_delay):
    vehicle, plant = VEHICLES[name], replace(NOISY, extra_delay=extra_delay, mass_scale=1.2)
    planner = Planner(vehicle)
    flown(vehicle, worlds.pillars(vehicle, seed=2), 100, planner, plant=plant)
    assert planner.findings.delay == pytest.approx(extra_delay, abs=0.6 * planner.period)


@pytest.mark.parametrize(("name", "noise"), [("sluggish", 0.01), ("atmos", 0.03)])
def test_velocity_noise_larger_than_a_periods_thrust_is_filtered(name, noise):
    vehicle = VEHICLES[name]
    planner = Planner(vehicle)
    plant = replace(NOISY, position_noise=0.005, velocity_noise=noise, mass_scale=1.2)
    flight = flown(vehicle, worlds.pillars(vehicle, seed=1), 100, planner, plant=plant, settle=20)
    assert planner.findings.delay == 0
    assert flight.score.hold_thrust < 0.15


@pytest.mark.parametrize(("push", "error"), [((0, 0, 0), 0.02), ((0.18, -0.24, 0.01), 0.05)])
def test_it_holds_the_goal(push, error):
    course = worlds.bug_trap(ATMOS)._replace(start=(2.0, 0.5, 2.0))
    score = flown(ATMOS, course, plant=replace(NOISY, push=push), settle=20).score
    assert score.hold_error < error
    assert score.hold_yaw_error < math.radians(2)
    assert score.hold_thrust < 0.05


@pytest.mark.parametrize("seed", range(4))
def test_on_off_thrusters_hold_the_goal_too(seed):
    unit = VEHICLES["unit"]
    assert (
        flown(unit, worlds.pillars(unit, seed), 100, seed=seed, settle=30).score.hold_error < 0.25
    )


@pytest.mark.parametrize(
    ("name", "mass_scale"), [("atmos", 1.0), ("atmos", 1.2), ("sluggish", 1.0), ("three fans", 1.0)]
)
def test_it_does_not_fly_past_the_goal(name, mass_scale):
    vehicle = VEHICLES[name]
    size = vehicle.radius
    grid = GridMap(np.zeros((20, 70), bool), size)
    course = worlds.Course(grid, (5 * size, 10 * size, 0.0), (50 * size, 10 * size, 0.0))
    states = flown(vehicle, course, plant=replace(NOISY, mass_scale=mass_scale), settle=5).states
    assert states[:, 0].max() < 50.4 * size


def test_settings_do_what_they_say():
    course = worlds.bug_trap(ATMOS)
    plain = flown(ATMOS, course)
    slow = flown(ATMOS, course, settings=Settings(max_speed=0.3))
    assert np.hypot(*slow.states[:, 3:5].T).max() < 0.31 < np.hypot(*plain.states[:, 3:5].T).max()
    wide = flown(ATMOS, course, settings=Settings(margin=0.3))
    assert plain.score.least_clearance < 0.3 <= wide.score.least_clearance
    thrifty = flown(ATMOS, course, settings=Settings(fuel_weight=0.5))
    assert thrifty.score.fuel < 0.8 * plain.score.fuel


def test_a_large_fuel_weight_still_arrives_and_keeps_the_margin():
    score = flown(ATMOS, worlds.bug_trap(ATMOS), 100, settings=Settings(fuel_weight=10)).score
    assert score.least_clearance > Planner(ATMOS).margin


def test_a_seed_repeats_a_flight():
    first, second = (flown(ATMOS, worlds.bug_trap(ATMOS), 50) for _ in range(2))
    assert np.array_equal(first.states, second.states)

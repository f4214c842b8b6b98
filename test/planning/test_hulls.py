"""Flights of vehicles with a footprint. shapely judges the contacts."""

import math
from dataclasses import replace

import numpy as np
import pytest
from test_flights import twin

from array_mcts_ros import GridMap, Planner, Settings, Vehicle
from array_mcts_ros.planning import GoalError
from array_mcts_ros.sim import flight, worlds
from array_mcts_ros.sim.movers import Mover
from array_mcts_ros.sim.plant import Mismatch
from array_mcts_ros.sim.sensors import Sensor
from array_mcts_ros.sim.worlds import Course
from benchmarks.tasks import hull_trips, referee, tight_places
from benchmarks.tasks.hull_trips import FORWARD_WAMV, WAMV
from benchmarks.tasks.tight_places import SLED, carved

SLIM = [(0.57, 0.18), (-0.57, 0.18), (-0.57, -0.18), (0.57, -0.18)]
SKIFF = Vehicle(30.0, 6.0, 0.6, twin(40, -20), (10, 40, 5), (15, 60, 5), footprint=SLIM)
LAKE = carved((120, 120), 0.5, (1, 1, 119, 119))
QUARTER = math.pi / 2
DEGREES = math.degrees(0.1)  # the default tolerance


def flown(vehicle, course, seed=0, **changes):
    trip = hull_trips.trip(vehicle, course, seed, **{"settle": 2.0, **changes})
    assert trip.arrived and trip.gap > 0 and trip.yaw_error < DEGREES, trip
    return trip


def first_status(vehicle, course):
    planner = Planner(vehicle)
    planner.set_map(course.grid)
    planner.set_goal(*course.goal)
    return planner.plan((*course.start, 0, 0, 0), simulations=1).status


@pytest.mark.parametrize("course", [tight_places.doors, tight_places.corner, tight_places.parking])
def test_a_sled_goes_where_its_disc_cannot(course):
    assert flown(SLED, course()).time < 45
    try:
        assert first_status(replace(SLED, footprint=()), course()) != "navigating"
    except GoalError as error:
        assert "too near" in str(error)


def test_a_sled_finds_the_doors_with_no_map():
    flown(SLED, tight_places.doors(), sensor=Sensor())


def test_it_goes_to_where_there_is_room_to_turn_round():
    grid = carved((8, 3), 0.05, (0.1, 1.2, 6, 1.8), (5.5, 0.1, 7.9, 2.9))
    flown(SLED, Course(grid, (1.0, 1.5, 0.0), (2.0, 1.5, math.pi)))
    dead_end = carved((8, 3), 0.05, (0.1, 1.2, 6, 1.8))
    assert first_status(SLED, Course(dead_end, (1.0, 1.5, 0.0), (2.0, 1.5, math.pi))) == "no_route"


def test_a_mover_may_pass_nearer_than_its_disc_would_allow():
    lane = carved((8, 1.6), 0.05, (0.1, 0.1, 7.9, 1.5))
    parked = Mover([(0.0, 4.0, 1.2), (300.0, 4.0, 1.2)], 0.3)  # leaves 0.8 m, for a disc of 1.04
    run = hull_trips.run_of(
        SLED, Course(lane, (1.0, 0.8, 0.0), (7.0, 0.8, 0.0)), 0, movers=(parked,)
    )
    assert flight.score(run).succeeded


@pytest.mark.parametrize("seed", range(8))
def test_random_hulls_cross_random_rooms(seed):
    trip = hull_trips.random_trip(seed)
    assert trip.arrived and trip.gap > 0 and trip.yaw_error < DEGREES


@pytest.mark.parametrize("stern_first", [False, True])
@pytest.mark.parametrize("current", [0.0, 0.2, -0.2])
def test_wamv_berths_and_leaves(stern_first, current):
    trip = hull_trips.berth_and_leave(3, stern_first, current)
    assert trip.arrived and trip.gap > 0 and trip.error < 0.3 and trip.yaw_error < 5, trip


def test_it_stays_out_of_a_berth_where_it_could_not_hold_against_the_current(trial):
    grid, start, goal = tight_places.berth(0, False)
    flying = trial(WAMV, start, goal, grid=grid, current=(0.4, 0.0)).fly(40)
    assert flying.plans[-1].status == "no_route" and flying.plant.least_clearance > 0.3
    assert max(state[1] for state in flying.states) < 39  # the berth begins at 40


def test_a_boat_in_a_canal_too_narrow_to_turn_in_goes_astern():
    grid = carved((40, 6), 0.1, (0.5, 1, 39.5, 5))
    assert flown(WAMV, Course(grid, (30.0, 3.0, 0.0), (10.0, 3.0, 0.0))).time < 60


def test_a_long_slow_approach_on_noisy_thrust_in_still_water_finds_no_current(trial):
    grid = carved((14, 6), 0.05, (0.1, 0.1, 13.9, 5.9))
    flying = trial(SKIFF, (2.0, 3.0, 0.0), (12.0, 4.8, 0.0), grid=grid)
    flying.planner.settings = Settings(max_speed=0.3)
    assert flying.fly(70).plans[-1].status == "arrived" and abs(flying.plant.state[2]) < 0.1
    assert not any(plan.station or plan.status == "no_route" for plan in flying.plans)


def test_an_error_in_the_drag_is_not_taken_for_a_current_to_lie_to():
    grid, start, goal = worlds.pillars(SKIFF, 0)
    flown(SKIFF, Course(grid, start, (*goal[:2], 0.0)))


def test_a_boat_that_is_too_slow_to_shunt_against_gusts_gives_up_the_heading():
    slow = replace(WAMV, thrusters=[replace(each, lag=0.9) for each in WAMV.thrusters])
    course = Course(LAKE, (40.0, 60.0, 0.0), (70.0, 60.0, 2.0))
    trip = hull_trips.trip(slow, course, plant=Mismatch(gust=16.0), settle=0.0, time_limit=150.0)
    assert trip.arrived


@pytest.mark.parametrize("yaw", [0.0, 2.0, math.pi])
def test_a_boat_that_only_goes_ahead_comes_round_to_the_heading(yaw):
    flown(FORWARD_WAMV, Course(LAKE, (40.0, 60.0, 0.0), (70.0, 60.0, yaw)), settle=10.0)


def test_a_boat_that_only_goes_ahead_berths_bow_first_and_no_other_way():
    """From straight ahead of the berth. The scoreboard has random starts."""
    flown(FORWARD_WAMV, tight_places.berth(0, False)._replace(start=(30.0, 15.0, QUARTER)))
    assert first_status(FORWARD_WAMV, tight_places.berth(0, True)) == "no_route"


@pytest.mark.parametrize("seed", range(3))
def test_a_coasting_boat_keeps_off_the_walls_of_rooms_too_small_for_it(trial, seed):
    boat, (grid, start, goal) = replace(SKIFF, thrusters=twin(40, 0)), tight_places.doors()
    scale = np.array([1.15, 1.15, 1.0])
    grid = GridMap(grid.cells, scale[0] * grid.resolution)
    flying = trial(boat, tuple(scale * start), tuple(scale * goal), seed, grid).fly(40)
    assert referee.least_gap(SLIM, grid, flying.states) > 0.03


def test_a_hull_that_can_no_longer_slide_goes_on_as_a_boat(trial):
    bluerov2 = Vehicle.load("bluerov2")
    grid, start, goal = worlds.pillars(bluerov2, 1)
    flying = trial(bluerov2, start, goal, grid=grid)
    for thruster in range(2):
        flying.fly(3).plant.strengths[thruster] = 0.0
    flying.fly(10)
    assert flying.planner.turn_radius > 0
    assert flying.plant.contacts == 0 and flying.plant.state[0] > start[0] + 3


@pytest.mark.parametrize("vehicle", [SLED, WAMV, FORWARD_WAMV])
def test_the_tolerance_is_at_most_a_quarter_of_the_radius(vehicle):
    assert Planner(vehicle).goal_tolerance <= vehicle.radius / 4


def test_a_narrow_door_is_found_on_a_map_that_needs_large_cells():
    cells = np.kron(np.random.default_rng(0).random((50, 50)) < 0.1, np.ones((20, 20), bool))
    cells[:100, :100] = cells[-100:, -100:] = cells[440:560, 440:560] = False
    cells[:, 500:510] = True
    cells[503:514, 500:510] = False
    course = Course(GridMap(cells, 0.05), (2.0, 2.0, 0.0), (47.0, 47.0, 0.0))
    assert first_status(SLED, course) == "navigating"

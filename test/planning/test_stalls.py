"""References on which a vehicle could stall, weave or waste fuel, and stalls that must be told."""

import math
import threading

import numpy as np
import pytest
from test_following import Flown, floor
from test_terms import make

from array_mcts_ros import GridMap, Obstacle, Planner, Status, Vehicle
from array_mcts_ros.planning import destination
from array_mcts_ros.planning.reference import detour
from array_mcts_ros.sim.plant import Plant
from benchmarks.tasks.campaign import SMALL_BOAT

ATMOS = Vehicle.load("atmos")


def until_arrived(flight, seconds):
    flight.fly(seconds, until=lambda: flight.plans and flight.plans[-1].status == "arrived")
    assert flight.plans[-1].status == "arrived"
    return np.array(flight.states)


@pytest.mark.parametrize("metres", [3.0, 7.0])
def test_a_short_path_at_the_speed_limit_takes_about_as_long_as_the_thrust_allows(metres):
    flown = Flown()
    flown.planner.set_path([(0, 0), (metres, 0)])
    assert flown.fly(1.4 * 2 * math.sqrt(metres / 0.16)).arrived_at(metres, 0)


@pytest.mark.parametrize(("name", "gap"), [("outboard", 2.0), ("ship", 3.0)])
def test_a_steered_boat_gets_on_to_a_line_that_is_inside_its_turning_circle(trial, name, gap):
    flight = trial(Vehicle.load(name))
    flight.planner.set_path([(0, 0), (15, 0), (15, gap), (0, gap)], 1.2)
    assert until_arrived(flight, 55)[:, 0].max() > 12


@pytest.mark.parametrize("radius", [1.0, 5.0])
def test_a_boat_goes_round_one_that_is_anchored_on_its_line(trial, radius):
    flight = trial(SMALL_BOAT, (-20.0, 0.0, 0.0))
    flight.planner.set_path([(-20, 0), (20, 0)], 1.5)
    flight.sense = lambda state: (
        flight.planner.set_obstacles([Obstacle(0, 0, 0, 0, radius)]) or state
    )
    assert np.hypot(*until_arrived(flight, 50)[:, :2].T).min() > radius + 0.7


def test_a_boat_slows_for_a_zone_on_its_path_and_goes_straight_through(trial):
    flight = trial(SMALL_BOAT, (-12.0, 0.0, 0.0))
    flight.planner = make(SMALL_BOAT, slow_x=0.0, speed=0.5)
    flight.planner.set_path([(-12, 0), (6, 0)], 1.4)
    states = until_arrived(flight, 45)
    inside = states[states[:, 0] > 0]
    assert np.abs(inside[:, 2]).max() < 0.15 and inside[:, 3].max() <= 0.5 < states[:, 3].max() / 2


def test_a_trajectory_that_comes_in_pieces_takes_no_more_fuel_than_the_whole():
    def fuel(ahead, once):
        def send(now):
            times = now + np.arange(0, ahead, 0.1)
            if not (once and now):
                poses = np.column_stack([np.sin(times / 8), 1 - np.cos(times / 8), 0 * times])
                flown.planner.set_trajectory(times, poses)

        flown = Flown()
        before = flown.fly(10, send, None).plant.impulse
        return flown.fly(15, send, None).plant.impulse - before

    assert fuel(5.0, False) < 1.3 * fuel(50.0, True)


def test_a_detour_on_a_large_map_searches_only_a_small_field_in_any_plan(monkeypatch):
    cells, sizes, find = np.zeros((1500, 1500), bool), [], detour.find_route
    cells[600:900, 750:754] = True
    flown = Flown((33.5, 37.5, 0.0), GridMap(cells, 0.05))
    monkeypatch.setattr(
        detour,
        "find_route",
        lambda field, *rest: sizes[-1].append(field.values.size) or find(field, *rest),
    )
    flown.planner.set_path([(33.5, 37.5), (43.5, 37.5)], 0.5)
    assert flown.fly(12, lambda _: sizes.append([])).plans[-1].following.detouring
    assert 0 < max(map(sum, sizes)) < cells.size / 10


def test_a_timed_plan_flies_on_while_its_route_is_made_again(monkeypatch):
    planner, release, route_to = (
        make(x=100.0, wide=0.25, tall=2.0),
        threading.Event(),
        destination.route_to,
    )
    planner.set_goal(3.0, 0.0)
    state = -3.0, 0.0, 0.0, 0.0, 0.0, 0.0
    straight = planner.plan(state, 0.005).cost_to_go
    monkeypatch.setattr(
        destination, "route_to", lambda *given: release.wait(20) and route_to(*given)
    )
    planner.params[0] = 0.0
    assert {planner.plan(state, 0.005).cost_to_go < straight + 0.5 for _ in range(12)} == {True}
    assert planner.pacing.ready == (False,)
    release.set()
    assert planner.plan(state, simulations=64).cost_to_go > straight + 1


@pytest.mark.parametrize("cause", ["traffic", "rules"])
def test_with_its_only_way_shut_it_says_that_it_has_stalled_and_why_and_then_goes_on(cause):
    planner = make(x=2.0, wide=0.3, tall=100.0, opens=40.0 if cause == "rules" else -1.0)
    flown = Flown(grid=floor((-3, 0.6, 9, 4), (-3, -4, 9, -0.6)), planner=planner)
    planner.set_goal(4.0, 0.0)

    def stand(time):
        planner.set_obstacles([Obstacle(2.0, 0.0, radius=0.4)] * (cause == "traffic" and time < 40))

    plan = flown.fly(39, stand).plans[-1]
    assert (plan.status, plan.stalled_by) == (Status.STALLED, cause)
    assert flown.fly(20, stand).arrived_at(4, 0) and not flown.plans[-1].stalled_by


def test_a_boat_turns_round_for_a_long_way_and_backs_for_a_short_one(trial):
    def way_astern(metres):
        flight = trial(SMALL_BOAT, goal=(-metres, 0.0, 0.0))
        states = until_arrived(flight, 60)
        surges = states[:, 3] * np.cos(states[:, 2]) + states[:, 4] * np.sin(states[:, 2])
        return -surges.clip(max=0).sum() / 10 / metres

    assert way_astern(20.0) < 0.15 and way_astern(1.0) > 0.7


@pytest.mark.parametrize("name", ["outboard", "ship"])
@pytest.mark.parametrize(("aside", "yaw"), [(-0.11, 0.118), (0.3, 0.28), (0.0, -0.5)])
def test_a_steered_boat_at_its_goal_on_the_wrong_heading_works_its_way_round(name, aside, yaw):
    boat, lake = Vehicle.load(name), GridMap(np.zeros((120, 160), bool), 0.5)
    planner, plant = Planner(boat, delay=0), Plant(boat, lake, (40, 30 + aside, yaw))
    planner.set_map(lake)
    planner.set_goal(40, 30, 0)
    while (plan := planner.plan(plant.state, simulations=128)).status != "arrived":
        assert plant.time < 25 and math.dist(plant.state[:2], (40, 30)) < boat.radius
        plant.command(plan.thrusts, 0, plan.angles)
        plant.advance(planner.period)
    assert abs(plant.state[2]) < 0.1


@pytest.mark.parametrize("gap", [0.3, 5.0], ids=["by a quay", "in the open"])
@pytest.mark.parametrize("boat", [Vehicle.load("wamv"), SMALL_BOAT], ids=["wamv", "small boat"])
def test_a_boat_with_no_goal_stops_on_its_line_and_stays_there(boat, gap):
    lake = GridMap(np.zeros((200, 400), bool), boat.radius / 8)
    start = 10 * boat.radius, max(y for _, y in boat.footprint) + gap * boat.radius, 0.0
    planner, plant = Planner(boat, delay=0), Plant(boat, lake, start)
    planner.set_map(lake)
    plant.state = (*start, speed := 0.9 * planner.max_speed, 0.0, 0.0)
    for _ in range(80):
        plant.command(planner.plan(plant.state, simulations=128).thrusts)
        plant.advance(planner.period)
    assert plant.impulse < 1.2 * boat.mass * speed
    assert plant.state[1:3] == pytest.approx(start[1:], abs=0.05)


def test_it_goes_the_long_way_round_a_gap_that_is_too_narrow_by_a_little(trial):
    cells = np.zeros((600, 400), bool)
    cells[:440, 100:105], cells[87:114] = True, False  # a gap of 0.54 m, at a height of 2.01 m
    flight = trial(ATMOS, (1.7, 2.01, 0.0), (6.0, 2.0, 0.0), grid=GridMap(cells, 0.02))
    assert until_arrived(flight, 90)[:, 1].max() > 8.8

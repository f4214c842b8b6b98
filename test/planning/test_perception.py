"""Tracks that drop out, sightings of the vehicle itself, and a map that rolls."""

import math

import numpy as np
import pytest

from array_mcts_ros import GridMap, Obstacle, Planner, Vehicle

HOVER, ROV = Vehicle.load("hover"), Vehicle.load("bluerov2")
STILL, CELL = (0.0,) * 6, 0.05


def painted(*discs, wall=False):
    """12 m square about the origin, with (x, y, radius) occupied; and a wall along x = 0."""
    y, x = (np.mgrid[-120:120, -120:120] + 0.5) * CELL
    blocked = wall & (np.abs(x) < CELL)
    for east, north, radius in discs:
        blocked |= np.hypot(x - east, y - north) < radius
    return GridMap(blocked, CELL, (-6.0, -6.0, 0.0))


@pytest.mark.parametrize("phase", range(0, 10, 3))
def test_a_person_who_is_in_four_lists_of_ten_is_not_run_into(trial, phase):
    flight, least = trial(HOVER, (-5.0, 0.0, 0.0), (5.0, 0.0, 0.0), seed=phase), math.inf
    for tick in range(80):
        person = Obstacle(6 - tick / 10, 0.05, -1.0, 0.0, 0.3)
        flight.planner.set_obstacles([person] if (tick + phase) % 10 < 4 else [])
        least = min(least, flight.fly(0.1).farthest((person.x, person.y)))
    assert least > person.radius + HOVER.radius + 0.2


def test_a_missing_track_is_carried_on_for_a_moment_and_never_counted_twice():
    planner, counts = Planner(HOVER), []
    for tick in range(40):
        listed = tick < 5 or 10 <= tick < 15
        planner.set_obstacles([Obstacle(9 - tick / 10, 4.0, -1.0, 0.0, 0.3)] * listed)
        counts.append(len(tracks := planner.plan(STILL, simulations=1).traffic.tracks))
        assert not len(tracks) or tracks[0, 0] == pytest.approx(8.9 - tick / 10)
    assert counts[:30] == [1] * 30 and not any(counts[32:])


@pytest.mark.parametrize("kind", ["exact", "late", "with no velocity"])
@pytest.mark.parametrize("vehicle", [HOVER, ROV], ids=["disc", "hull"])
def test_a_track_of_the_vehicle_itself_is_not_fled_from(trial, vehicle, kind):
    flight, states = trial(vehicle, (-5.0, 0.0, 0.0)), []
    for tick in range(150):
        if tick == 20:
            assert flight.farthest((-5.0, 0.0)) < 0.01
            flight.planner.set_goal(0.0, 0.0)
        states.append(flight.plant.state)
        x, y, _, vx, vy, _ = states[-3:][0] if kind == "late" else states[-1]
        velocity = (0.0, 0.0) if kind == "with no velocity" else (vx, vy)
        flight.planner.set_obstacles([Obstacle(x, y, *velocity, vehicle.radius)])
        assert not len(flight.fly(0.1).plans[0].traffic.tracks)
    assert flight.statuses == {"arrived"}


def test_a_neighbour_that_only_touches_the_hull_still_counts():
    planner = Planner(HOVER)
    planner.set_obstacles([Obstacle(0.55, 0.0, radius=0.3)])
    assert len(planner.plan(STILL, simulations=1).traffic.tracks) == 1


@pytest.mark.parametrize("vehicle", [HOVER, ROV], ids=["disc", "hull"])
def test_cells_that_ride_on_the_hull_are_not_fled_from(trial, vehicle):
    flight, statuses = trial(vehicle, (-4.0, 0.0, 0.0)), set()
    for tick in range(140):
        if tick % 2 == 0:
            x, y, yaw, *_ = flight.plant.state  # as of a mast that the lidar sees
            flight.planner.set_map(painted((x + 0.1 * math.cos(yaw), y + 0.1 * math.sin(yaw), 0.1)))
        if tick == 20:
            assert flight.farthest((-4.0, 0.0)) < 0.01
            flight.planner.set_goal(0.0, 0.0)
        statuses |= flight.fly(0.1).statuses
    assert flight.statuses == {"arrived"} and statuses == {"holding", "navigating", "arrived"}


def test_a_wall_through_the_hull_and_a_post_that_it_has_drifted_on_to_both_stay():
    planner = Planner(HOVER)
    planner.set_map(painted(wall=True))
    assert planner.plan(STILL, simulations=1).clearance < 0
    for x in (1.0, 1.8, 2.0):
        planner.set_map(painted((2.0, 0.0, 0.1)))
        plan = planner.plan((x, *STILL[1:]), simulations=1)
    planner.set_map(painted((2.0, 0.0, 0.1)))
    assert plan.clearance < 0 and planner.plan((x, *STILL[1:]), simulations=1).clearance < 0


@pytest.mark.parametrize(("name", "reach"), [("bluerov2", 1.5), ("wamv", 20.0)])
def test_a_hull_crosses_a_rolling_map_to_a_goal_far_beyond_it(trial, name, reach):
    flight, goal, cell = trial(Vehicle.load(name)), (4 * reach, reach, 0.0), reach / 30
    planner = flight.planner
    for _ in range(120):
        corner = np.round(np.divide(flight.plant.state[:2], cell)) * cell - reach
        field = planner.survey(GridMap(np.zeros((60, 60), bool), cell, (*corner, 0.0)))
        planner.use_field(field)
        planner.use_route(planner.route(field, goal, outside_ok=True))
        if "arrived" in flight.fly(0.5).statuses:
            break
    assert "arrived" in flight.statuses and flight.farthest(goal) < 2 * planner.goal_tolerance

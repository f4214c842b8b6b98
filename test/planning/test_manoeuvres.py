"""Backing out, braking, holding a station and giving way."""

import math

import numpy as np
import pytest
import shapely

from array_mcts_ros import GridMap, Obstacle, Planner, Status, Vehicle
from array_mcts_ros.sim.movers import Crowd, Mover
from array_mcts_ros.sim.plant import Mismatch, Plant
from array_mcts_ros.vehicle.footprint import placed
from benchmarks.tasks.tight_places import SLED

ATMOS, HOVER, WAMV = map(Vehicle.load, ("atmos", "hover", "wamv"))
ROOM = GridMap(np.zeros((100, 200), bool), 0.05)
QUAY = GridMap(np.zeros((160, 320), bool), 0.25)  # along y = 0


def fly(vehicle, grid, start, goal, seconds, mover=None):
    """(the plans, the plant). `start` is a pose or a state, and `mover` is (x, y, vx, vy)."""
    planner, crowd = Planner(vehicle), None
    planner.set_map(grid)
    if goal:
        planner.set_goal(*goal)
    if mover:
        x, y, vx, vy = mover
        crowd = Crowd([Mover([(0, x, y), (100, x + 100 * vx, y + 100 * vy)], 0.4)])
    plant = Plant(vehicle, grid, start[:3], Mismatch(0.95, 0.1), crowd=crowd)
    plant.state, plans = (*start, 0.0, 0.0, 0.0)[:6], []
    for _ in range(round(10 * seconds)):
        if mover:
            planner.set_obstacles([Obstacle(*crowd.places(plant.time)[0], vx, vy, 0.4)])
        plans.append(planner.plan(plant.measure(), simulations=512))
        plant.command(plans[-1].thrusts, planner.delay)
        plant.advance(planner.period)
    assert plant.contacts == 0
    return plans, plant


@pytest.mark.parametrize("start", [(0.26, 2.0, 0.0), (1.0, 2.0, 0.0, 0.6, 0.1, 0.3)])
def test_with_no_goal_it_comes_to_rest_outside_its_margin(start):
    plans, plant = fly(ATMOS, ROOM, start, None, 10)
    assert plans[-1].status == "holding" and np.abs(plant.state[3:]).max() < 0.01
    assert plans[-1].clearance > Planner(ATMOS).margin


def test_a_goal_within_its_own_radius_is_reached_directly():
    plans, plant = fly(ATMOS, ROOM, (2.0, 2.0, 0.0), (2.2, 2.1, 1.0), 8)
    assert plans[-1].status == "arrived"
    assert plant.state[:3] == pytest.approx((2.2, 2.1, 1.0), abs=0.05)
    assert max(math.dist(plan.path[0][:2], (2.1, 2.05)) for plan in plans) < 0.16


def test_it_passes_a_mover_that_comes_head_on():
    plans, _ = fly(HOVER, ROOM, (1.0, 2.5, 0.0), (9.0, 2.5, 0.0), 14, (12.0, 2.6, -1.0, 0.0))
    assert plans[-1].status == "arrived"


@pytest.mark.parametrize("hazard", ["none", "map", "traffic"])
def test_it_speeds_up_for_its_goal_only_where_it_could_still_stop(hazard):
    cells = np.zeros((100, 200), bool)
    cells[20:60, 112] = hazard == "map"
    planner = Planner(ATMOS, delay=0.0)
    planner.set_map(GridMap(cells, 0.05))
    planner.set_goal(9.0, 2.0)
    if hazard == "traffic":
        planner.set_obstacles([Obstacle(5.9, 2.0, radius=0.3)])
    plan = planner.plan((5.0, 2.0, 0, 0.3, 0, 0), simulations=256)
    assert plan.wrench[0] > 1 if hazard == "none" else plan.wrench[0] < 0


def test_when_no_stop_misses_a_wall_or_the_traffic_the_plan_says_which():
    planner = Planner(ATMOS, delay=0.0)
    planner.set_map(ROOM)
    plan = planner.plan((9.0, 2.0, 0.0, 1.5, 0.0, 0.0), simulations=256)
    assert (plan.status, plan.unsafe) == (Status.BRAKING, "map")
    planner.reset()
    planner.set_obstacles([Obstacle(6.0, 2.1, -2.0, 0.0, 0.5)])
    plan = planner.plan((4.0, 2.0, 0.0, 0.0, 0.0, 0.0), simulations=256)
    assert (plan.status, plan.unsafe) == (Status.EVADING, "traffic")


@pytest.mark.parametrize("goal", [None, (40.0, 4.0, 0.0)])
def test_a_boat_beside_a_quay_gives_way_to_traffic_and_returns(goal):
    plans, plant = fly(WAMV, QUAY, (40.0, 4.0, 0.0), goal, 90, (70.0, 4.5, -1.0, 0.0))
    assert math.dist(plant.state[:2], (40, 4)) < 0.8
    assert max(math.dist(plan.path[0][:2], (40, 4)) for plan in plans) > 1


def test_a_boat_beside_a_quay_stays_put_while_traffic_passes_wide():
    assert fly(WAMV, QUAY, (40.0, 4.0, 0.0), None, 30, (60.0, 16.0, -1.0, 0.0))[1].impulse < 1


@pytest.mark.parametrize("has_goal", [False, True])
@pytest.mark.parametrize(
    ("vehicle", "gap"), [(WAMV, 0.01), (WAMV, 0.03), (WAMV, 0.12), (SLED, 0.005)]
)
def test_a_hull_that_lies_on_its_fenders_never_works_itself_into_the_quay(vehicle, gap, has_goal):
    start = (20.0, gap + max(y for _, y in vehicle.footprint), 0.0)
    goal = (20 + 5 * vehicle.radius, 5 * vehicle.radius, 0.0) if has_goal else None
    grid = GridMap(np.zeros((120, 240), bool), 0.25 if vehicle is WAMV else 0.1)
    plans, _ = fly(vehicle, grid, start, goal, 20)
    hulls = [shapely.Polygon(placed(vehicle.footprint, plan.path[0])) for plan in plans]
    assert min(hull.bounds[1] for hull in hulls) > 0.5 * gap


@pytest.mark.parametrize("yaw", [-1.57, -0.5, 0.5, 1.57])
def test_a_boat_with_one_end_on_its_fenders_leaves_along_its_keel(yaw):
    lowest = min(y for _, y in placed(WAMV.footprint, (0.0, 0.0, yaw)))
    plans, _ = fly(WAMV, QUAY, (20.0, 0.02 - lowest, yaw), (35.0, 15.0, 0.0), 45)
    assert plans[0].clearance < 0 and plans[-1].status == "arrived"

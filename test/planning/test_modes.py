"""Each mode flies as the last release did, and what every one of them proposes is checked."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import shapely

from array_mcts_ros import GridMap, Obstacle, Planner, Status
from array_mcts_ros.planning.modes import MODES, Mode
from array_mcts_ros.planning.safety import Proposal
from array_mcts_ros.planning.situation import Target
from array_mcts_ros.vehicle.footprint import placed
from benchmarks.closed_loop import mode_flights
from benchmarks.closed_loop.mode_flights import ATMOS, CASES, ROOM, WAMV, Case
from benchmarks.hulls.courses import SLED

RECORD = json.loads((Path(__file__).parents[1] / "release/473a9c5/flights.json").read_text())
QUAY = GridMap(np.zeros((160, 320), bool), 0.25)  # along y = 0


def test_every_mode_has_a_flight_and_is_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text()
    newer = {"follow", "optimise"}
    assert set(CASES) == {mode.name for mode in MODES} - newer | {"disabled"}
    assert [name for name in (*CASES, *newer) if f"`{name}`" not in manual] == []


@pytest.mark.parametrize("mode", CASES)
def test_a_mode_flies_as_the_release_did(mode):
    (plans, ours), theirs = mode_flights.fly(CASES[mode]), RECORD[mode]
    assert mode in {plan.mode for plan in plans}
    assert (ours["status"], ours["contacts"]) == (theirs["status"], 0)
    assert ours["since"] <= 1.1 * theirs["since"] + 0.5 and ours["fuel"] <= 1.2 * theirs["fuel"]
    if mode != "disabled":  # which coasts
        assert math.dist(ours["end"], theirs["end"]) < 0.25 * CASES[mode].vehicle.radius


@pytest.mark.parametrize("hazard", ["none", "map", "traffic"])
def test_a_mode_of_ones_own_cannot_get_past_the_check(hazard):
    def full_ahead(now, progress):
        return Proposal(now.view(Target(progress.goal)), [np.array([[3.0, 0.0, 0.0]])])

    planner = Planner(ATMOS, delay=0.0)
    planner.set_map(ROOM)
    planner._pilot.modes.insert(0, Mode("reckless", lambda *_: True, lambda _: full_ahead))
    if hazard == "traffic":
        planner.set_obstacles([Obstacle(5.85, 2.0, radius=0.3)])
    plan = planner.plan((9.4 if hazard == "map" else 5.0, 2.0, 0, 0.3, 0, 0), simulations=256)
    assert plan.mode == {"none": "reckless", "map": "brake", "traffic": "dodge"}[hazard]


def test_when_no_stop_misses_a_wall_or_the_traffic_the_plan_says_which():
    planner = Planner(ATMOS, delay=0.0)
    planner.set_map(ROOM)
    plan = planner.plan((9.0, 2.0, 0.0, 1.5, 0.0, 0.0), simulations=256)
    assert (plan.status, plan.mode, plan.unsafe) == (Status.BRAKING, "brake", "map")
    planner.reset()
    planner.set_obstacles([Obstacle(6.0, 2.1, -2.0, 0.0, 0.5)])
    plan = planner.plan((4.0, 2.0, 0.0, 0.0, 0.0, 0.0), simulations=256)
    assert (plan.status, plan.mode, plan.unsafe) == (Status.EVADING, "dodge", "traffic")


@pytest.mark.parametrize("goal", [None, (40.0, 4.0, 0.0)])
def test_a_boat_beside_a_quay_gives_way_to_traffic_and_returns(goal):
    case = Case(WAMV, QUAY, (40.0, 4.0, 0.0), goal, 90, mover=(70.0, 4.5, -1.0, 0.0))
    plans, figures = mode_flights.fly(case)
    assert figures["contacts"] == 0 and math.dist(figures["end"], (40, 4)) < 0.8
    assert plans[0].mode == plans[-1].mode == "shunt" and "dodge" in {plan.mode for plan in plans}


def test_a_boat_beside_a_quay_stays_put_while_traffic_passes_clear():
    case = Case(WAMV, QUAY, (40.0, 4.0, 0.0), None, 30, mover=(60.0, 8.0, -1.0, 0.0))
    plans, figures = mode_flights.fly(case)
    assert {plan.mode for plan in plans} == {"shunt"} and figures["fuel"] < 1


@pytest.mark.parametrize("has_goal", [False, True])
@pytest.mark.parametrize(("vehicle", "gap"), [(WAMV, 0.03), (WAMV, 0.12), (SLED, 0.005)])
def test_a_hull_that_lies_on_its_fenders_never_works_itself_into_the_quay(vehicle, gap, has_goal):
    start = (20.0, gap + max(y for _, y in vehicle.footprint), 0.0)
    goal = (20 + 5 * vehicle.radius, 5 * vehicle.radius, 0.0) if has_goal else None
    grid = GridMap(np.zeros((120, 240), bool), 0.25 if vehicle is WAMV else 0.1)
    plans, figures = mode_flights.fly(Case(vehicle, grid, start, goal, 20))
    hulls = [shapely.Polygon(placed(vehicle.footprint, plan.path[0])) for plan in plans]
    assert figures["contacts"] == 0 and min(hull.bounds[1] for hull in hulls) > 0.5 * gap

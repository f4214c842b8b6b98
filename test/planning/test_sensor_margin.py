"""The margin follows the error of the pose."""

import math

import numpy as np
import pytest

from array_mcts_ros import GridMap, Planner, Settings, Vehicle
from array_mcts_ros.sim.plant import Plant
from benchmarks.tasks.campaign import DISCS, SMALL_BOAT

GPS = 0.7  # m; its error drifts with a time constant of a minute
START, GOAL = (18.0, 20.0, 0.0), (42.0, 20.0, 0.0)


def harbour(width):
    """A mole across the way. It has a gap so many metres wide, or with None an end to go round."""
    cells = np.zeros((80, 120), bool)
    cells[: 80 if width else 50, 56:64] = True
    cells[44 - (width or 0) : 44 + (width or 0)] = False
    return GridMap(cells, resolution=0.5)


def crossing(boat, width, seed, error=GPS):
    """(the last plan, the plant)."""
    random, kept, grid = np.random.default_rng(seed), math.exp(-0.1 / 60), harbour(width)
    planner, plant = Planner(boat, delay=0, seed=seed), Plant(boat, grid, START)
    planner.set_map(grid)
    planner.set_goal(*GOAL)
    bias = random.normal(0, error, 2)
    while plant.time < 60 and plant.state[0] < 36:
        bias = kept * bias + math.sqrt(1 - kept**2) * random.normal(0, error, 2)
        state = np.add(plant.state, (*bias, 0, 0, 0, 0))
        plan = planner.plan(state, simulations=128, pose_noise=(error, 0.02 * bool(error)))
        plant.command(plan.thrusts)
        plant.advance(0.1)
        if plan.status == "no_route":
            break
    return plan, plant


@pytest.mark.parametrize("boat", [SMALL_BOAT, DISCS["skiff"]], ids=["hull", "disc"])
@pytest.mark.parametrize("width", [None, 6])
def test_a_drifting_gps_rounds_a_mole_and_passes_a_wide_gap_without_contact(boat, width):
    for seed in range(3):
        plant = crossing(boat, width, seed)[1]
        assert plant.state[0] >= 36 and plant.contacts == 0


def test_a_gap_that_needs_a_better_fix_is_passed_only_with_one():
    assert crossing(SMALL_BOAT, 3, 0)[0].status == "no_route"
    assert crossing(SMALL_BOAT, 3, 0, error=0.02)[1].state[0] >= 36


def margins(planner, stated, seconds, noise=0.0):
    random = np.random.default_rng(0)
    for _ in range(round(10 * seconds)):
        state = (*random.normal(START[:2], noise), 0, 0, 0, 0)
        status = planner.plan(state, simulations=16, pose_noise=(stated, 0.0)).status
    return planner.margin, status


def test_it_rises_at_once_falls_slowly_and_frees_the_goal_again():
    planner = Planner(Vehicle.load("atmos"))
    planner.set_map(harbour(6))
    planner.set_goal(27.0, 5.0, 0.0)  # a metre from the mole
    usual = margins(planner, 0.001, 0.5)
    assert margins(planner, GPS, 0.1) == (pytest.approx(2.6 * GPS, rel=0.02), "no_route")
    assert margins(planner, 0.001, 3.0)[1] == "no_route"
    assert margins(planner, 0.001, 3.0) == usual == (pytest.approx(0.03), "navigating")


def test_noise_that_is_not_stated_is_measured():
    assert 0.1 < margins(Planner(Vehicle.load("atmos")), 0.0, 3.0, noise=0.2)[0] < 0.6


@pytest.mark.parametrize("when", range(1, 8))
def test_a_jump_of_the_pose_is_not_noise(when):
    planner = Planner(Vehicle.load("atmos"))
    for step in range(25):
        planner.plan((5.0 * (step >= when), 0, 0, 0, 0, 0), simulations=16)
        assert planner.margin == pytest.approx(0.03)


def test_a_margin_that_is_given_stands():
    planner = Planner(Vehicle.load("atmos"), settings=Settings(margin=0.2))
    assert margins(planner, GPS, 0.2)[0] == 0.2

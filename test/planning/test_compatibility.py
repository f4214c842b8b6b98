"""The released names that showed the planner's insides still work."""

import numpy as np
import pytest
from test_planner import ATMOS, planner_in, room

from array_mcts_ros import Obstacle, Planner

START = (1.0, 2.0, 0.0, 0.0, 0.0, 0.0)


class Spy:
    def __init__(self, inner):
        self.inner, self.calls = inner, []

    def __getattr__(self, name):
        self.calls.append(name)
        return getattr(self.inner, name)


def test_the_world_is_one_record_on_the_map():
    planner = planner_in(room(), (8.0, 2.0, 0.0))
    model, clearance, cost = planner.world((8.0, 2.0, 0.5), 0.3)
    assert (model[0].mass, *model[0].goal) == (ATMOS.mass, 8.0, 2.0, 0.5)
    assert model[0].crawl == pytest.approx(planner.tuning.crawl) and not model[0].set.any()
    assert model[0].max_speed == planner.tuning.max_speed and clearance.shape == cost.shape


@pytest.mark.parametrize("name", ["proposer", "dodger", "shield"])
def test_a_part_may_be_wrapped(name):
    plain, spied = (planner_in(room(), (8.0, 2.0, 0.0)) for _ in range(2))
    setattr(spied, name, spy := Spy(getattr(spied, name)))
    for planner in (plain, spied) if name == "dodger" else ():
        planner.set_obstacles([Obstacle(3.0, 2.0, -0.3, 0.0)])
    for _ in range(3):
        ours, theirs = (each.plan(START, simulations=128) for each in (plain, spied))
        assert theirs.thrusts == pytest.approx(ours.thrusts, abs=1e-5)
        assert theirs.path == pytest.approx(ours.path, abs=1e-5)
    assert getattr(spied, name) is spy
    assert spy.calls.count("choose" if name == "shield" else "propose") == 3


def test_a_proposer_of_ones_own_is_checked_and_flown():
    class Leftwards:
        def propose(self, world, motion, budget, simulations):
            return np.array([[0.0, 0.05 * world.model[0].mass, 0.0]]), np.zeros((0, 3)), None

        def accept(self, candidate):
            return np.zeros((0, 3))

        def forget(self):
            pass

    planner = planner_in(room(), (8.0, 2.0, 0.0))
    planner.proposer = Leftwards()
    assert planner.plan(START).wrench == pytest.approx((0, 0.89, 0), abs=1e-3)
    assert planner.plan((1.0, 4.6, 0.0, 0.0, 0.2, 0.0), stamp=100.0).wrench[1] < 0


def test_the_search_may_be_read_and_replaced():
    planner, other = Planner(ATMOS), Planner(ATMOS).proposer.search
    planner.proposer.search = other
    assert planner.proposer.search is planner._optimiser.search is other

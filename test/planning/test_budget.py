"""The keeper against a scripted clock."""

import numpy as np
import pytest

from array_mcts_ros.planning.budget import BudgetKeeper

BEFORE, AFTER = 0.0008, 0.0012  # seconds of work on either side of the search


def lateness(budget, stalls):
    """[plan] seconds past the budget, where each plan stalls for so long after its search."""
    keeper, late = BudgetKeeper(), []
    for number, stall in enumerate(stalls):
        started = 0.1 * number
        now = started + BEFORE
        now += keeper.allow(started, budget, now) + AFTER + stall
        keeper.finish(now)
        late.append(now - started - budget)
    return np.array(late)


def test_the_first_plan_is_on_time():
    assert lateness(0.02, [0.0])[0] <= 0


def test_on_a_quiet_machine_it_comes_to_use_the_whole_budget():
    assert lateness(0.02, np.zeros(600))[-1] == pytest.approx(0, abs=0.0002)


def test_stalls_in_one_plan_of_forty_make_none_late():
    assert lateness(0.02, np.tile([0.0] * 39 + [0.003], 30)).max() < 0.001


def test_a_long_stall_costs_later_plans_little():
    assert lateness(0.02, [0.0, 5.0, 0.0, 0.0])[2:].min() > -0.0035


@pytest.mark.parametrize(("budget", "seconds"), [(0.0, 0.0), (0.0002, 0.0001), (0.001, 0.0003)])
def test_a_small_budget_still_buys_some_search(budget, seconds):
    assert BudgetKeeper().allow(0.0, budget, BEFORE) == pytest.approx(seconds)

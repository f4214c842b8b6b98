"""Plans against a scripted clock."""

import time

import numpy as np
import pytest

from array_mcts_ros import GridMap, Planner, Search, Vehicle

AFTER = 0.0012  # seconds of work that follow each search


@pytest.fixture
def lateness(monkeypatch):
    """[plan] seconds past the budget, where each plan stalls for so long after its search."""
    now, allowed, stalling, run = [0.0], [], [], Search.run

    def scripted(search, state, simulations, budget, **options):
        allowed.append(budget)
        now[0] += budget + AFTER + stalling.pop()
        return run(search, state, 1, None, **options)

    def fly(budget, stalls):
        planner, late = Planner(Vehicle.load("atmos")), []
        planner.set_map(GridMap(np.zeros((20, 40), bool), 0.25))
        planner.set_goal(9.0, 2.5)
        with monkeypatch.context() as patch:
            patch.setattr(Search, "run", scripted)
            patch.setattr(time, "perf_counter", lambda: now[0])
            for stall in stalls:
                stalling[:], started = [stall], now[0]
                planner.plan((1.0, 2.5, 0.0, 0.0, 0.0, 0.0), budget)
                planner.note_command(np.zeros(8), 0.1 * (len(late) + 1))
                late.append(now[0] - started - budget)
        assert len(allowed) == len(stalls)
        return np.array(late)

    fly.allowed = allowed
    return fly


def test_the_first_plan_is_on_time(lateness):
    assert lateness(0.02, [0.0])[0] <= 0


def test_on_a_quiet_machine_it_comes_to_use_the_whole_budget(lateness):
    assert lateness(0.02, np.zeros(600))[-1] == pytest.approx(0, abs=0.0002)


def test_stalls_in_one_plan_of_forty_make_none_late(lateness):
    assert lateness(0.02, np.tile([0.0] * 39 + [0.003], 30)).max() < 0.001


def test_a_long_stall_costs_later_plans_little(lateness):
    assert lateness(0.02, [0.0, 5.0, 0.0, 0.0])[2:].min() > -0.0035


@pytest.mark.parametrize("budget", [0.0002, 0.001])
def test_a_small_budget_still_buys_some_search(lateness, budget):
    lateness(budget, [0.0])
    assert 0.25 * budget < lateness.allowed[0] < budget

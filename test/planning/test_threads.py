import os

import numpy as np
import pytest

from array_mcts_ros import InputError, Planner, Vehicle
from array_mcts_ros.control.config import Config
from array_mcts_ros.control.loop import planner_for
from array_mcts_ros.sim import flight, worlds
from array_mcts_ros.sim.scenario import Run

ATMOS = Vehicle.load("atmos")


def test_two_threads_leave_the_bug_trap_in_the_same_way_on_any_number_of_cores(monkeypatch):
    run, logs = Run("trap", 0, ATMOS, worlds.bug_trap(ATMOS), 0, simulations=512, settle=1.0), []
    for cores in ({0}, {0, 1}):
        monkeypatch.setattr(os, "sched_getaffinity", lambda _, cores=cores: cores)
        planner = Planner(ATMOS, run.rate, run.delay, threads=2)
        logs.append(flight.fly(run, planner))
    assert logs[0].score.succeeded and logs[0].score.simulations == 512
    assert np.array_equal(logs[0].thrusts, logs[1].thrusts)


def test_each_thread_grows_a_tree_and_the_first_is_drawn():
    planner, (grid, start, goal) = planner_for(Config(threads=3), ATMOS), worlds.bug_trap(ATMOS)
    planner.set_map(grid)
    planner.set_goal(*goal)
    assert planner.plan((*start, 0.0, 0.0, 0.0), simulations=768).simulations == 768
    assert planner.branches().visits.max() <= 256
    assert len(planner.branches().values) > 16
    assert "each of 3 threads" in planner.search_summary


@pytest.mark.parametrize("threads", [0, 1.5, 65])
def test_a_bad_count_is_refused(threads):
    with pytest.raises(InputError, match="threads"):
        Planner(ATMOS, threads=threads)

"""The planner's rivals are fair ones."""

import numpy as np
import pytest

from array_mcts_ros import Settings, Vehicle
from array_mcts_ros.compile.vector import is_vectorised
from array_mcts_ros.sim import flight, worlds
from array_mcts_ros.sim.scenario import Run, load_runs
from benchmarks.closed_loop import mppi
from benchmarks.closed_loop.model_share import TimedSearch
from benchmarks.closed_loop.rivals import Mppi, flat_sampling, ilqr_alone

ATMOS = Vehicle.load("atmos")
RUN = Run("test", 0, ATMOS, worlds.pillars(ATMOS, 1), simulations=512, settings=Settings(0.4))


@pytest.mark.parametrize(
    "rival", [Mppi(0.2, 0.01), flat_sampling, ilqr_alone], ids=["mppi", "flat", "ilqr"]
)
def test_a_rival_arrives_within_the_speed_limit_and_grows_no_tree(monkeypatch, rival):
    flights, fly = [], flight.fly

    def watched(run, planner=None):
        planner = planner or flight.planner_for(run)
        flights.append((fly(run, planner), planner._search.search))
        return flights[0][0]

    monkeypatch.setattr(flight, "fly", watched)
    assert rival(RUN).succeeded
    ((flown, search),) = flights
    assert 0.36 < np.hypot(*flown.states[:, 3:5].T).max() < 0.42
    if rival is flat_sampling:
        assert search.root().outcomes(0) == []
    else:
        assert flown.score.searches == 0
    if isinstance(rival, Mppi):
        kernel = mppi.kernel_for(search)
        assert len(kernel.overloads) == 1 and is_vectorised(kernel)  # no plan had to compile it


@pytest.mark.parametrize("rival", [Mppi(0.3, 0.03, 3), flat_sampling], ids=["mppi", "flat"])
def test_a_rival_dodges_too(tmp_path, rival):
    (scenario := tmp_path / "s.yaml").write_text(
        "vehicle: hover\nsimulations: 512\nsettle: 0\ncourse: hall\n"
        "movers: [{t: [0, 20], x: [9, -9], y: [0, 0]}]"
    )
    assert rival(*load_runs(scenario)).succeeded


def test_the_timed_search_stands_in_for_the_planners():
    planner = flight.planner_for(RUN)
    planner._search.search = timed = TimedSearch(planner._search.search)
    planner.set_map(RUN.course.grid), planner.set_goal(*RUN.course.goal)
    assert planner.plan((*RUN.course.start, 0, 0, 0), simulations=512).simulations == 512
    assert 0 < timed.spent[0] < 1e9 * timed.seconds

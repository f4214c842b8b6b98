"""A scenario file names a user's costs and rules, and the control loop flies them."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from array_mcts_ros import InputError
from array_mcts_ros.sim import digests, flight
from array_mcts_ros.sim.evaluation import evaluate
from array_mcts_ros.sim.scenario import load_runs
from examples import own_terms

SCENARIO = """
course: bug_trap
start: [2, -1.5, 0]
goal: [2, 1.5, 0]
simulations: 256
settle: 0
params: [0, -10, 0.2]
scenarios:
  - {name: slow, costs: [mine:glare], rules: mine.py:slow}
  - {name: control}
"""


@pytest.fixture
def path(tmp_path):
    shutil.copy(own_terms.__file__, tmp_path / "mine.py")
    (path := tmp_path / "zones.yaml").write_text(SCENARIO)
    return path


def fastest(log):
    assert log.score.succeeded, log.score
    return np.hypot(*log.states[:, 3:5].T).max()


def test_the_rule_binds_only_the_run_that_names_it(path):
    slow, control = map(flight.fly, load_runs(path))
    assert fastest(slow) <= 0.2 and fastest(control) > 0.4


def test_a_stored_row_is_not_reused_once_the_code_or_the_params_have_changed(path):
    run = load_runs(path)[0]
    key, mine = run.key, path.with_name("mine.py")
    assert key == load_runs(path)[0].key != replace(run, params=(0, -10, 0.3)).key
    mine.write_text(mine.read_text().replace("params[1] -", "params[1] +"))
    assert load_runs(path)[0].key != key


def test_a_wrong_name_is_refused_with_its_key(path):
    path.write_text(SCENARIO.replace("mine:glare", "mine:glow"))
    with pytest.raises(InputError, match=r"zones.yaml.*costs.*has no function glow"):
        load_runs(path)


def test_a_nan_in_flight_is_named_and_the_vehicle_holds(path):
    run = replace(load_runs(path)[0], params=(0, -10, 0.4))
    flying = flight.ScenarioLoop(run, flight.planner_for(run))
    for step in range(100):
        if step == 30:
            assert np.hypot(*flying.plant.state[3:5]) > 0.2
            flying.config = replace(flying.config, params=(np.nan, -10, 0.4))
        flying.step()
    assert "cost glare" in flying.notices.recent()["search failed"]
    assert "mine.py, line 10" in flying.notices.recent()["search failed"]
    assert np.hypot(*flying.plant.state[3:5]) < 0.02
    assert flying.loop.health.text == "braking to hold: the search failed"


def test_eval_flies_again_once_a_cost_or_the_planner_has_changed(path, monkeypatch):
    def flown():
        evaluate(load_runs(path), results := path.with_name("results.csv"), jobs=1)
        return [line.partition(",")[0] for line in results.read_text().splitlines()[1:]]

    assert flown() == flown() == ["slow", "control"]
    mine = path.with_name("mine.py")
    mine.write_text(mine.read_text().replace("params[1] -", "params[1] + 0.0 -"))
    assert flown() == ["slow", "control", "slow"]
    (copy := path.with_name("package")).mkdir()
    (copy / "planner.py").write_text("# another version")
    monkeypatch.setattr(digests, "_PACKAGE", copy)
    monkeypatch.setattr(digests, "_package_digest", digests._package_digest.__wrapped__)
    assert flown() == ["slow", "control", "slow", "slow", "control"]


def test_a_cost_whose_changes_cannot_be_seen_is_never_taken_from_a_stored_row(path):
    path.with_name("hidden.py").write_text(
        "import numba\n@numba.vectorize\ndef twice(x): return 2 * x\n"
        "def cost(state, t, params): return twice(state[0])"
    )
    run = replace(load_runs(path)[1], costs=(f"{path.with_name('hidden.py')}:cost",))
    assert digests.code_digest(run) != digests.code_digest(run)

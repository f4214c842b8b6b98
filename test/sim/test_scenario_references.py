"""Paths, trajectories and targets in scenario files."""

import pytest

from array_mcts_ros import InputError
from array_mcts_ros.resources import share_directory
from array_mcts_ros.sim import flight
from array_mcts_ros.sim.scenario import load_runs

SUITE = """
course: open
simulations: 128
settle: 3
path: {x: [0, 2, 2], y: [0, 0, 1], speed: 0.3}
scenarios:
  - {name: path}
  - {name: faster, path: {x: [0, 2, 2], y: [0, 0, 1], speed: 0.4}}
  - name: timed
    trajectory: {t: [0, 3, 13, 16], x: [0, 0, 1, 1], y: [0, 0, 0, 0]}
    look_at: [9, 1]
  - {name: target, target: {state: [2, 0, 3.1, 0, 0.02, 0], position_noise: 0.002, delay: 0.2}}
  - {name: goal, goal: [1, 1, 1]}
  - {name: patient, goal: [1, 1, 1], settings: {target_timeout: 9}}
"""


def runs_of(folder, text):
    (path := folder / "following.yaml").write_text(text)
    return load_runs(path)


def test_each_kind_is_flown_and_has_its_own_key(tmp_path):
    runs = runs_of(tmp_path, SUITE)
    assert len({run.key for run in runs}) == len(runs)
    for score in map(flight.score, runs):
        assert score.succeeded and score.hold_error < 0.035 and score.time > 5, score


def test_a_target_that_runs_the_vehicle_down_is_a_contact(tmp_path):
    text = "{course: open, simulations: 128, time_limit: 4, target: {state: [1, 0, 0, -2, 0, 0]}}"
    assert flight.score(runs_of(tmp_path, text)[0]).contacts == 1


@pytest.mark.parametrize("name", ["rendezvous", "survey"])
def test_the_demos_scenarios_are_sound(name):
    (run,) = load_runs(share_directory() / "config" / "scenarios" / f"{name}.yaml")
    assert run.task and not run.needs_map


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("path: {x: [0, 1], y: [0]}", "path: y must be 2 numbers"),
        ("path: {x: [0, 1], y: [0, 0], pace: 1}", "pace"),
        ("trajectory: {t: [1, 0], x: [0, 1], y: [0, 0]}", "times go back"),
        ("target: {state: [2, 0, 0, 0, 0, 0], offset: [0.1, 0, 0]}", "inside the target"),
        ("path: {x: [0], y: [0]}\ntarget: {state: [2, 0, 0, 0, 0, 0]}", "only one of"),
        ("path: {x: [0], y: [0]}\ngoal: [1, 1, 0]", "only one of goal"),
    ],
)
def test_a_bad_one_is_refused_with_its_cause(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        runs_of(tmp_path, f"course: open\n{text}")

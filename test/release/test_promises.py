"""Programs and files made for the release fa48ce7 keep working. `stored/` came from it."""

import ast
import json
import shutil
import sys
from dataclasses import asdict, fields
from pathlib import Path

import pytest
import surface

from array_mcts_ros import Vehicle
from array_mcts_ros.cli.main import main
from array_mcts_ros.control.config import Config, read_config
from array_mcts_ros.sim.results import ResultsFile
from array_mcts_ros.sim.scenario import load_runs

STORED = Path(__file__).with_name("stored")
ROOT = Path(__file__).parents[2]
RELEASED, VEHICLES, PARAMETERS = (
    json.loads((STORED / f"{name}.json").read_text())
    for name in ("surface", "vehicles", "parameters")
)


def test_every_name_takes_the_arguments_that_it_took():
    today = surface.names()
    assert RELEASED["names"].keys() - today.keys() == set()
    for name, old in RELEASED["names"].items():
        new = today[name]
        positional = [argument for argument in old if argument[1] != "KEYWORD_ONLY"]
        required = [argument[0] for argument in old if argument[2] is None]
        # One that had to be given may have gained a default.
        new = [[*each[:2], None] if each[0] in required else each for each in new]
        assert new[: len(positional)] == positional, name
        assert all(argument in new for argument in old), name
        assert all(argument[2] is not None for argument in new if argument not in old), name


def test_every_command_keeps_its_flags():
    today = surface.flags()
    assert {flag: today.get(flag) for flag in RELEASED["flags"]} == RELEASED["flags"]


def test_every_message_has_exactly_its_fields():
    today = surface.interfaces(ROOT)
    assert {name: today.get(name) for name in RELEASED["interfaces"]} == RELEASED["interfaces"]


def test_a_seeded_search_gives_the_same_tree(monkeypatch):
    monkeypatch.setattr(sys, "path", [str(ROOT / "test" / "search"), *sys.path])
    assert surface.trees() == RELEASED["trees"]


def test_every_parameter_keeps_its_default_and_takes_what_it_took():
    today = {row.name: row for row in fields(Config)}
    for name, (default, limits, choices, live) in PARAMETERS.items():
        row = today[name].metadata
        assert today[name].default == default
        assert not limits or row["limits"][0] <= limits[0] <= limits[1] <= row["limits"][1]
        assert set(choices) <= set(row["choices"]) and row["live"] >= live


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("planner", "namespace params_file vehicle backend use_sim_time autostart"),
        ("planner", "odom_topic map_topic"),
        ("sim", "map start goal speed rviz vehicle use_sim_time"),
        ("gazebo", "world map vehicle namespace gui rviz"),
    ],
)
def test_every_launch_argument_is_still_declared(name, arguments):
    """From the source, for `launch` may not be installed: each begins a row, or is a key."""
    nodes = list(ast.walk(ast.parse((ROOT / "launch" / f"{name}.launch.py").read_text())))
    heads = [node.elts[0] for node in nodes if isinstance(node, ast.Tuple) and len(node.elts) == 3]
    heads += [key for node in nodes if isinstance(node, ast.Dict) for key in node.keys]
    assert set(arguments.split()) <= {getattr(head, "value", None) for head in heads}


@pytest.mark.parametrize("name", VEHICLES)
def test_a_vehicle_file_opens_whole(name):
    def then(**values):
        return values

    def assert_holds(new, old):
        for key, value in old.items():
            if key == "thrusters":
                for pair in zip(new[key], value, strict=True):
                    assert_holds(*pair)
            else:
                assert new[key] == value

    released = eval(VEHICLES[name], {"Vehicle": then, "Thruster": then})
    assert_holds(asdict(Vehicle.load(STORED / f"{name}.yaml")), released)


def test_a_parameter_file_opens_whole():
    config = asdict(read_config(STORED / "planner.yaml"))
    assert {name: config[name] for name in PARAMETERS} == {n: v[0] for n, v in PARAMETERS.items()}


def test_a_scenario_gives_the_same_runs_and_resumes_from_its_results(tmp_path, capsys):
    results = Path(shutil.copy(STORED / "results.csv", tmp_path))
    scores = ResultsFile(results).scores
    assert [run.key for run in load_runs(STORED / "scenario.yaml")] == list(scores)
    assert [score.time for score in scores.values()] == [5.8, 5.4, 3.5, float("inf")]
    assert main(["eval", str(STORED / "scenario.yaml"), "--out", str(tmp_path)]) == 1
    assert '| a "quoted", name | 1 of 1 | 0 | 0.550 | 3.5 |' in capsys.readouterr().out
    assert results.read_bytes() == (STORED / "results.csv").read_bytes()

"""Programs and files made for each release keep working. Its folder here came from it."""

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
from array_mcts_ros.fitting.bag_log import read_bag
from array_mcts_ros.recording.playback import Tick
from array_mcts_ros.recording.rerun import Rerun
from array_mcts_ros.sim.results import ResultsFile
from array_mcts_ros.sim.scenario import load_runs

HERE, ROOT = Path(__file__).parent, Path(__file__).parents[2]
CHANGED_DEFAULTS = {"brake_on_exit": True}  # each has its upgrade step in CHANGELOG.md


@pytest.fixture(params=["fa48ce7", "473a9c5"])
def stored(request):
    return HERE / request.param


@pytest.fixture
def released(stored):
    return record(stored, "surface")


def record(folder, name):
    return json.loads((folder / f"{name}.json").read_text())


def test_every_name_takes_the_arguments_that_it_took(released):
    today = surface.names()
    assert released["names"].keys() - today.keys() == set()
    for name, old in released["names"].items():
        new = today[name]
        positional = [argument for argument in old if argument[1] != "KEYWORD_ONLY"]
        required = [argument[0] for argument in old if argument[2] is None]
        # One that had to be given may have gained a default.
        new = [[*each[:2], None] if each[0] in required else each for each in new]
        assert new[: len(positional)] == positional, name
        assert all(argument in new for argument in old), name
        assert all(argument[2] is not None for argument in new if argument not in old), name


def test_every_command_keeps_its_flags(released):
    today = surface.flags()
    assert {flag: today.get(flag) for flag in released["flags"]} == released["flags"]


def test_every_message_has_exactly_its_fields(released):
    today = surface.interfaces(ROOT)
    assert {name: today.get(name) for name in released["interfaces"]} == released["interfaces"]


def test_a_seeded_search_gives_the_same_tree(monkeypatch, released):
    monkeypatch.setattr(sys, "path", [str(ROOT / "test" / "search"), *sys.path])
    assert surface.trees() == released["trees"]


def test_every_parameter_keeps_its_default_and_takes_what_it_took(stored):
    today = {row.name: row for row in fields(Config)}
    for name, (default, limits, choices, live) in record(stored, "parameters").items():
        row = today[name].metadata
        assert json.dumps(today[name].default) == json.dumps(CHANGED_DEFAULTS.get(name, default))
        assert not limits or row["limits"][0] <= limits[0] <= limits[1] <= row["limits"][1]
        assert set(choices) <= set(row["choices"]) and row["live"] >= live


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("planner", "namespace params_file vehicle backend use_sim_time autostart"),
        ("planner", "odom_topic map_topic"),
        ("planner", "pose_topic goal_topic waypoints_topic plan_topic namespaced_tf brake_on_exit"),
        ("planner", "explore traffic_topics traffic_radius"),
        ("sim", "scenario clock_topic base_frame"),
        ("gazebo", "sensor_range"),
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


def test_a_vehicle_file_opens_whole(stored):
    def then(**values):
        return values

    def assert_holds(new, old):
        for key, value in old.items():
            if key == "thrusters":
                for pair in zip(new[key], value, strict=True):
                    assert_holds(*pair)
            else:
                assert new[key] == value

    for name, text in record(stored, "vehicles").items():
        released = eval(text, {"Vehicle": then, "Thruster": then})
        assert_holds(asdict(Vehicle.load(stored / f"{name}.yaml")), released)


def test_a_parameter_file_opens_whole(stored):
    config = json.loads(json.dumps(asdict(read_config(stored / "planner.yaml"))))
    defaults = {name: row[0] for name, row in record(stored, "parameters").items()}
    assert {name: config[name] for name in defaults} == defaults


def test_a_scenario_is_flown_again_and_its_stored_results_stay(stored, tmp_path, capsys):
    times, row = {
        "fa48ce7": ([5.8, 5.4, 3.5, float("inf")], '| a "quoted", name | 1 of 1 | 0 |'),
        "473a9c5": ([15.2, 11.8], "| unmapped | 1 of 1 | 0 |"),
    }[stored.name]
    results = Path(shutil.copy(stored / "results.csv", tmp_path))
    scores = ResultsFile(results).scores
    assert [run.key for run in load_runs(stored / "scenario.yaml")] == list(scores)
    assert [score.time for score in scores.values()] == times
    assert main(["eval", str(stored / "scenario.yaml"), "--out", str(tmp_path), "--jobs", "1"]) < 2
    assert row in capsys.readouterr().out
    assert results.read_bytes().startswith((stored / "results.csv").read_bytes())
    assert len(ResultsFile(results).scores) == 2 * len(times)


def test_a_recording_opens_whole(tmp_path, capsys):
    """A later planner may command otherwise, but must plan from all of it."""
    path = HERE / "recordings" / "format_1.mcap"
    rerun = Rerun(path)
    ticks = [item for item in rerun if isinstance(item, Tick)]
    assert len(ticks) == 27 and not rerun.file.damage and not rerun.hindrance
    assert ticks[5].cycle["thrusts"][5] == 0.5275591358252217
    assert ticks[5].replayed.thrusts[0] > 1.0, "it is setting off for the goal"
    assert {tick.plan.mode for tick in ticks if tick.plan} >= {"search", "follow"}
    assert rerun.planner.settings.max_speed == 0.8 and rerun.planner.findings.strengths[2] < 1
    assert len(read_bag(path).thrusts) == 28
    assert main(["replay", str(path), "--report", str(tmp_path / "r.html")]) in (0, 1)
    assert "no usable odometry" in (tmp_path / "r.html").read_text()

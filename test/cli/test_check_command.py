import re
from pathlib import Path

import numpy as np
import pytest

from array_mcts_ros import GridMap, Planner, Vehicle
from array_mcts_ros.cli.main import build_parser, main
from array_mcts_ros.control.config import Config, read_config
from array_mcts_ros.sim.plant import Plant


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    """Runs in a folder with split.yaml: a 10 m by 5 m room, walled across at x = 5 m."""
    monkeypatch.chdir(tmp_path)
    GridMap(np.tile(np.arange(100) == 50, (50, 1)), 0.1, (0, 0, 0)).save("split.yaml")

    def run(line, parameters=None):
        if parameters:
            Path("p.yaml").write_text(f"planner:\n  ros__parameters: {{{parameters}}}\n")
            line += " --params p.yaml"
        return main(["check", *line.split()]), *capsys.readouterr()

    return run


def test_atmos_matches_its_figures(check):
    status, output, _ = check("", "max_speed: 1")
    assert status == 0
    assert "0.169 forward, 0.169 left" in output and re.search(r"2\.2[89] anticlockwise", output)
    distance = float(re.search(r"stopping distance from that: (\S+) m", output)[1])
    assert distance == pytest.approx(17.8 / (2 * 3) + 0.05, abs=0.03)
    assert "cannot" not in output.partition("Backends")[0]


def test_the_boats_limits_are_named(check):
    output = check("--vehicle wamv")[1]
    assert "cannot push left or backward or right" in output and "heading is ignored" in output


@pytest.mark.parametrize(
    ("trip", "status", "message"),
    [
        ("--start 1 1 0 --goal 3 3 0", 0, "the goal can be reached"),
        ("--start 1 1 0 --goal 8 3 0", 1, "Problem: the goal cannot be reached"),
        ("--start 5 1 0 --goal 8 3 0", 1, "overlaps an obstacle"),
        ("--start -5 1 0 --goal 8 3 0", 1, "the start (-5, 1) is off the map"),
        ("--goal 5 3 0", 1, "is in an obstacle"),
        ("--goal 50 3 0", 1, "is off the map"),
    ],
)
def test_trips(check, trip, status, message):
    result = check(f"--map split.yaml {trip}")
    assert result[0] == status and message in result[1]


@pytest.mark.parametrize(
    ("line", "parameters", "message"),
    [
        ("--vehicle atmoss", None, "did you mean 'atmos'"),
        ("--map none.yaml", None, "none.yaml"),
        ("--goal 1 1 0", None, "--goal needs --map"),
        ("", "max_sped: 1", "max_sped: unknown key; did you mean 'max_speed'"),
        ("", "rate: 1000", "p.yaml: parameter rate must be from 0.5 to 200"),
        ("", "rate: 100", "p.yaml: budget (0.02 s) is longer than the period"),
    ],
)
def test_bad_input_is_one_line(check, line, parameters, message):
    status, _, errors = check(line, parameters)
    assert status == 2 and message in errors and errors.count("\n") == 1


def test_the_shipped_parameters_are_the_defaults():
    assert read_config(Path(__file__).parents[2] / "config" / "planner.yaml") == Config()


def test_every_option_has_help():
    commands = build_parser()._subparsers._group_actions[0].choices
    assert set(commands) == {"check", "demo", "eval", "world"}
    assert all(action.help for parser in commands.values() for action in parser._actions)


def test_the_stop_is_that_of_the_worst_direction(check):
    """Three fans push less hard between two of them than along a body axis."""
    guide = (Path(__file__).parents[2] / "docs" / "own-vehicle.md").read_text()
    Path("sled.yaml").write_text(guide.split("<<EOF\n")[1].split("EOF")[0])
    output = check("--vehicle sled.yaml")[1]
    distance = float(re.search(r"stopping distance from that: (\S+) m", output)[1])
    sled, flown = Vehicle.load("sled.yaml"), []
    for angle in np.radians([0, 30, 70]):
        planner, plant = Planner(sled, delay=0.05), Plant(sled, GridMap([[0]]), (0, 0, 0))
        plant.state = (
            0.0,
            0.0,
            0.0,
            *(planner.tuning.max_speed * f(angle) for f in (np.cos, np.sin)),
            0.0,
        )
        for _ in range(80):
            plant.command(planner.plan(plant.state).thrusts, planner.delay)
            plant.advance(planner.period)
        flown.append(np.hypot(*plant.state[:2]))
    assert distance == pytest.approx(max(flown), rel=0.01) and min(flown) < 0.9 * distance

import re
from pathlib import Path

import numpy as np
import pytest

from array_mcts_ros import GridMap, Planner, Vehicle
from array_mcts_ros.cli.main import build_parser, main
from array_mcts_ros.control.config import Config, read_config
from array_mcts_ros.sim.plant import Plant

FORWARD_BOAT = Path(__file__).parents[2] / "benchmarks" / "scenarios" / "forward_boat.yaml"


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
    along_axis = 17.8 / (2 * 3)  # it may turn, to brake on two pairs of valves
    assert along_axis / 2**0.5 < distance < along_axis + 0.08
    assert "cannot" not in output.partition("Backends")[0]


def test_the_boats_limits_are_named(check):
    output = check(f"--vehicle {FORWARD_BOAT}")[1]
    assert "cannot push left or backward or right" in output and "heading is ignored" in output


def test_a_footprint_is_described(check):
    output = check("--vehicle wamv")[1]
    assert "cannot push left or right" in output and "ignored" not in output
    assert "footprint of 8 corners, 5.35 m long and 2.46 m wide" in output
    assert f"overhang it by {Vehicle.load('wamv').cover.overhang:.2g} m" in output
    assert re.search(r"goal tolerance \S+ m and 0.1 rad", output)


@pytest.mark.parametrize("name", ["bluerov2", "wamv"])
def test_a_hull_passes_the_gap_that_is_reported_and_not_one_a_fifth_narrower(check, name):
    gap = float(re.search(r"gaps of about (\S+) m", check(f"--vehicle {name}")[1])[1])
    ends = f"--start {2 * gap} {2 * gap} 0 --goal {7 * gap} {2 * gap} 0"
    for share, status in ((1.0, 0), (0.8, 1)):
        cells = np.zeros((80, 180), bool)
        cells[:30, 88:92] = cells[30 + round(20 * share) :, 88:92] = True
        GridMap(cells, gap / 20).save("door.yaml")
        assert check(f"--vehicle {name} --map door.yaml {ends}")[0] == status


@pytest.mark.parametrize(
    ("trip", "message"),
    [
        ("--start 4 2 0 --goal 30 2 0", "the goal can be reached"),
        ("--start 4 2 1.57 --goal 30 2 0", "overlaps an obstacle"),
        ("--start 4 2 0 --goal 30 2 3.14", "can be reached, but not at the heading 3.14"),
        ("--goal 30 2 1.57", "it would fit at heading"),
    ],
)
def test_trips_along_a_canal_that_is_narrower_than_the_boat_is_long(check, trip, message):
    GridMap(np.zeros((40, 360), bool), 0.1).save("canal.yaml")
    assert message in check(f"--vehicle wamv --map canal.yaml {trip}")[1]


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
    assert " ".join(commands) == "bench check demo eval fit identify replay world"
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
            *(planner.max_speed * f(angle) for f in (np.cos, np.sin)),
            0.0,
        )
        for _ in range(80):
            plant.command(planner.plan(plant.state).thrusts, planner.delay)
            plant.advance(planner.period)
        flown.append(np.hypot(*plant.state[:2]))
    assert max(flown) <= distance < 1.1 * max(flown) and min(flown) < 0.96 * distance


def test_steering_is_described(check):
    output = check("--vehicle ship")[1]
    assert "rudder 0 steers from -34 to 34 degrees, at up to 29 a second" in output
    assert "only while water flows past it" in output and "it turns only under way" in output
    assert "thruster 0 steers" in check("--vehicle outboard")[1]

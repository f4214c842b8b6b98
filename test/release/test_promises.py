"""What the release's manual shows keeps working, and stored files open whole.

Each folder here has sample files from a commit, and the record that record.py made of them.
"""

import ast
import json
import re
import shutil
from pathlib import Path

import pytest
import record

from array_mcts_ros.cli.main import main
from array_mcts_ros.control.config import read_config
from array_mcts_ros.fitting.bag_log import read_bag
from array_mcts_ros.recording.playback import Tick
from array_mcts_ros.recording.rerun import Rerun
from array_mcts_ros.sim.results import ResultsFile

HERE, ROOT = Path(__file__).parent, Path(__file__).parents[2]
RELEASE = HERE / "91a9a9d"
CHANGED_DEFAULTS = {"brake_on_exit": True}  # each has its upgrade step in CHANGELOG.md
DROPPED_ARGUMENTS = {"Planner": "traffic"}  # likewise


@pytest.fixture(params=["fa48ce7", "473a9c5", "91a9a9d"])
def stored(request):
    return HERE / request.param


def recorded(folder, name):
    return json.loads((folder / f"{name}.json").read_text())


def short(name):
    """Planner.plan, for array_mcts_ros.planning.Planner.plan."""
    return re.sub(r"^array_mcts_ros\.(files|maps|planning|search|vehicle)?\.?", "", name)


def documented():
    """Today's names, less the members that the API page leaves out of their class."""
    page = (ROOT / "docs" / "api.md").read_text()
    lists = re.findall(r"autoclass:: \S+\.(\w+)\n +:members: (.*?)\n(?:```|\n)", page, re.DOTALL)
    shown = {owner: re.findall(r"\w+", members) for owner, members in lists}
    today = record.names()
    assert {f"{o}.{member}" for o in shown for member in shown[o]} - set(map(short, today)) == set()
    for name, arguments in today.items():
        owner, _, member = short(name).partition(".")
        if not member or member in shown.get(owner, [member]):
            yield name, arguments


def test_a_name_that_has_left_the_api_page_is_in_the_changelog():
    section = (ROOT / "CHANGELOG.md").read_text().split("### Names that have left")[1]
    rows = [set(re.findall(r"`(\w+)", row)) for row in section.split("\n#")[0].splitlines()]
    gone = set(map(short, recorded(RELEASE, "names").keys() - dict(documented()).keys()))
    for name in gone:
        owner = name.partition(".")[0]
        assert any({*([owner] if owner in gone else name.split("."))} <= row for row in rows), name


def test_every_other_name_takes_the_arguments_that_it_took():
    today, released = dict(documented()), recorded(RELEASE, "names")
    for name in today.keys() & released.keys():
        old = [each for each in released[name] if each[0] != DROPPED_ARGUMENTS.get(short(name))]
        positional = [argument for argument in old if argument[1] != "KEYWORD_ONLY"]
        required = [argument[0] for argument in old if argument[2] is None]
        # One that had to be given may have gained a default.
        new = [[*each[:2], None] if each[0] in required else each for each in today[name]]
        # A record that is a default may have gained a last field.
        new = json.loads(json.dumps(new).replace(", encounters=())", ")"))
        assert new[: len(positional)] == positional, name
        assert all(argument in new for argument in old), name
        assert all(argument[2] is not None for argument in new if argument not in old), name


def assert_holds(new, old):
    """A later version may have more keys."""
    if isinstance(old, dict):
        for key in old:
            assert_holds(new[key], old[key])
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair)
    else:
        assert new == old


def test_every_command_keeps_its_flags():
    assert_holds(record.flags(), recorded(RELEASE, "flags"))


def test_every_message_has_exactly_its_fields():
    assert_holds(record.interfaces(ROOT), recorded(RELEASE, "interfaces"))


def test_every_parameter_keeps_its_default_and_takes_what_it_took():
    today = record.plain(record.parameters())
    for name, (default, limits, choices, live) in recorded(RELEASE, "parameters").items():
        new_default, new_limits, new_choices, is_live = today[name]
        assert new_default == CHANGED_DEFAULTS.get(name, default)
        assert not limits or new_limits[0] <= limits[0] <= limits[1] <= new_limits[1]
        assert set(choices) <= set(new_choices) and is_live >= live


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("planner", "namespace params_file vehicle backend use_sim_time autostart"),
        ("planner", "odom_topic map_topic"),
        ("planner", "pose_topic goal_topic waypoints_topic plan_topic namespaced_tf brake_on_exit"),
        ("planner", "explore traffic_topics traffic_radius"),
        ("planner", "threads costs rules params needs_map path_speed prepare_to_follow"),
        ("planner", "record record_path"),
        ("px4", "fmu odom_frame base_frame absorb_resets max_position_error odom_topic"),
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


@pytest.mark.parametrize("part", [record.vehicles, record.runs])
def test_vehicle_and_scenario_files_open_whole(stored, part):
    assert_holds(part(stored), recorded(stored, part.__name__))


def test_a_parameter_file_opens_whole(stored):
    defaults = {name: row[0] for name, row in recorded(stored, "parameters").items()}
    assert_holds(record.plain(read_config(stored / "planner.yaml")), defaults)


def test_stored_results_are_read_and_added_to(stored, tmp_path):
    results = Path(shutil.copy(stored / "results.csv", tmp_path))
    scores, rows = ResultsFile(results).scores.values(), results.read_text().splitlines()[1:]
    for score, row in zip(scores, rows, strict=True):
        assert f",{score.time:g},{score.fuel:g},{score.plans}," in row and row.endswith(score.key)
    scenario = tmp_path / "more.yaml"
    scenario.write_text("{course: hall, simulations: 16, time_limit: 0.5}")
    assert main(["eval", str(scenario), "--out", str(tmp_path), "--jobs", "1"]) == 1
    assert results.read_bytes().startswith((stored / "results.csv").read_bytes())
    assert len(ResultsFile(results).scores) == len(rows) + 1


def test_a_recording_opens_whole(tmp_path, capsys):
    """A later planner may command otherwise, but must plan from all of it."""
    path = HERE / "recordings" / "format_1.mcap"
    rerun = Rerun(path)
    ticks = [item for item in rerun if isinstance(item, Tick)]
    assert len(ticks) == 27 and not rerun.file.damage and not rerun.hindrance
    assert ticks[5].cycle["thrusts"][5] == 0.5275591358252217
    assert ticks[5].replayed.thrusts[0] > 1.0, "it is setting off for the goal"
    assert {bool(tick.plan.following) for tick in ticks if tick.plan} == {False, True}
    assert rerun.planner.settings.max_speed == 0.8 and rerun.planner.findings.strengths[2] < 1
    assert len(read_bag(path).thrusts) == 28
    assert main(["replay", str(path), "--report", str(tmp_path / "r.html")]) in (0, 1)
    assert "no usable odometry" in (tmp_path / "r.html").read_text()

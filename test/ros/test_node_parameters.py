"""Parameters: their types, ranges, live changes and reference."""

import math
import re
from dataclasses import asdict
from pathlib import Path

import pytest
import rclpy
import yaml
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters
from rclpy.parameter import parameter_value_to_python
from small_room import FAR

from array_mcts_ros.control.config import Config, read_config
from array_mcts_ros.files.ros_parameters import names_node
from array_mcts_ros.resources import share_directory

SHIPPED = share_directory() / "config" / "planner.yaml"
MANUAL = Path(__file__).parents[2] / "docs" / "parameters.md"
RCLPY_OWN = {"use_sim_time", "start_type_description_service"}


def values(rig, names):
    answer = rig.call(GetParameters, "get_parameters", names=names)
    return [parameter_value_to_python(value) for value in answer.values]


def test_the_shipped_file_holds_every_default():
    (section,) = yaml.safe_load(SHIPPED.read_text()).values()
    assert section["ros__parameters"] == asdict(Config()) | {
        "traffic_topics": [""],
        "costs": [""],
        "rules": [""],
        "params": [0],
        "pose_offset": [0, 0, 0],
    }


def test_integers_and_the_shipped_file_apply_in_a_namespace(make_rig, tmp_path):
    edited = tmp_path / "planner.yaml"
    edited.write_text(SHIPPED.read_text().replace("rate: 10.0", "rate: 5"))
    rig = make_rig(start=(1, 2))
    planner = rig.start_process("--params-file", str(edited), max_speed=1, max_sped=2)
    rig.hear("waiting for a goal")
    assert repr(values(rig, ["rate", "max_speed"])) == "[5.0, 1.0]"
    assert rig.until(lambda: rig.robot.commands)[-1].valid_for.nanosec == pytest.approx(0.6e9)
    assert "max_sped is ignored; did you mean 'max_speed'?" in planner.output()
    opening = next(line for line in planner.output().splitlines() if "[INFO]" in line)
    assert all(words in opening for words in ("vehicle agile", "max_speed 1 m/s", "backend cpu"))


def test_a_file_that_misses_the_node_is_an_error(make_rig, tmp_path):
    (path := tmp_path / "slow.yaml").write_text("/planner: {ros__parameters: {max_speed: 0.1}}")
    rig = make_rig()
    planner = rig.start_process("--params-file", str(path))
    assert planner.process.wait(120) == 2 and not rig.robot.commands
    assert (
        f"no parameters for the node {rig.namespace}/planner; it is for /planner"
        in planner.output()
    )


def test_keys_match_a_node_as_they_do_in_ros(tmp_path):
    keys = ["/**", "/*", "/planner", "/a/b/planner", "/**/planner", "/*/planner", "/*/*/planner"]
    keys += ["/a/**", "/a/*", "/a/b/*", "/**/b/planner", "/a/planner", "/a/b/sim", "/a/**/b/*"]
    document = {key: {"ros__parameters": {f"key{n}": True}} for n, key in enumerate(keys)}
    (path := tmp_path / "keys.yaml").write_text(yaml.safe_dump(document))
    context = rclpy.Context()
    context.init(args=["--ros-args", "--params-file", str(path)])
    for namespace in ("/", "/a", "/a/b"):
        options = {"context": context, "automatically_declare_parameters_from_overrides": True}
        node = rclpy.create_node("planner", namespace=namespace, **options)
        applied = [key for n, key in enumerate(keys) if node.has_parameter(f"key{n}")]
        assert [key for key in keys if names_node(key, node.get_fully_qualified_name())] == applied
        node.destroy_node()
    context.shutdown()


def test_every_parameter_of_the_node_can_be_read_back_from_a_file(rig, tmp_path):
    names = rig.call(ListParameters, "list_parameters").result.names
    dump = {"ros__parameters": dict(zip(names, values(rig, names), strict=True))}
    (path := tmp_path / "dump.yaml").write_text(yaml.safe_dump({f"{rig.namespace}/planner": dump}))
    assert read_config(path) == Config(vehicle=rig.vehicle, budget=0.005)


def test_tuning_changes_live(rig):
    assert rig.set("max_speed", 0.3).successful and rig.set("budget", 0.002).successful
    rig.send(FAR)
    rig.wait(3.0)
    assert 0.1 < max(math.hypot(*state[3:5]) for state in list(rig.robot.track)) < 0.4
    assert rig.stats[-1].budget == 0.002
    assert rig.set("max_speed", 1).successful
    rig.until(lambda: rig.speed > 0.6)


def test_other_changes_are_refused_with_a_reason(rig):
    for name, value, words in [
        ("rate", 20, "rate cannot change while the planner is configured"),
        ("use_sim_time", False, "use_sim_time cannot change"),
        ("budget", 0.5, "longer than the period"),
        ("margin", -1.0, "out of range"),
        ("margin", math.nan, "out of range"),
        ("margin", "wide", "type"),
    ]:
        before = values(rig, [name])
        answer = rig.set(name, value)
        assert not answer.successful and words in answer.reason
        assert values(rig, [name]) == before
    assert rig.set("rate", 10).successful, "loading the same file again must work"


def test_the_reference_matches_the_declarations(rig):
    names = rig.call(ListParameters, "list_parameters").result.names
    names = [name for name in names if name not in RCLPY_OWN]
    declared = {}
    for item in rig.call(DescribeParameters, "describe_parameters", names=names).descriptors:
        row = Config.__dataclass_fields__[item.name]
        limits = [*item.floating_point_range, *item.integer_range]
        allowed = [f"{span.from_value:.10g} to {span.to_value:.10g}" for span in limits]
        declared[item.name] = [
            "none"
            if row.default in ((), "")
            else str(row.default).lower().replace(",)", ")").replace("(", "[").replace(")", "]"),
            "".join(allowed) or item.additional_constraints.replace(" |", ","),
            "yes" if row.metadata["live"] else "",
            item.description,
        ]
    table = MANUAL.read_text()
    rows = re.findall(r"^\| `(\w+)` \|(.*)\|$", table, re.MULTILINE)
    assert {name: [cell.strip() for cell in rest.split("|")] for name, rest in rows} == declared

"""Imports point one way, as docs/architecture.md draws them."""

import ast
import graphlib
from collections import Counter
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parents[1] / "array_mcts_ros"
LEVELS = [
    {"errors", "resources"},
    {"checks", "compile"},
    {"files"},
    {"search", "maps", "vehicle"},
    {"estimation"},
    {"planning"},
    {"control"},
    {"sim"},
    {"recording"},
    {"fitting"},
    {"msg", "action"},
    {"ros"},
    {"cli"},
    {"__init__", "__main__"},
]
LEVEL = {name: level for level, names in enumerate(LEVELS) for name in names}
PLANNING_LEVELS = [
    {"settings", "plan", "budget", "sensor_margin", "context"},
    {"costs", "derivation", "mobility", "threats", "actuators"},
    {"vehicle_model"},
    {"situation"},
    {"reference", "mpc"},
    {"formulation", "input_gate", "economy", "stall", "destination", "colregs"},
    {"safety"},
    {"explanation"},
    {"pilot", "rehearsal"},
    {"planner"},
    {"__init__"},
]
PLANNING_LEVEL = {name: level for level, names in enumerate(PLANNING_LEVELS) for name in names}


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("path", sorted(SOURCE.rglob("*.py")), ids=lambda path: path.name)
def test_imports_point_down(path):
    own = path.relative_to(SOURCE).parts[0].removesuffix(".py")
    for name in imported_names(path):
        top, inner, *_ = (*name.split("."), "")
        if top == SOURCE.name:
            assert inner == own or LEVEL[inner] < LEVEL[own], f"{own} imports {name}"
        elif top in ("rclpy", "tf2_ros") or top.endswith(("_msgs", "_interfaces")):
            assert own == "ros", f"{own} imports {name}"


@pytest.mark.parametrize(
    "path", sorted(SOURCE.glob("planning/**/*.py")), ids=lambda path: path.name
)
def test_imports_point_down_inside_planning(path):
    own = path.relative_to(SOURCE).parts[1].removesuffix(".py")
    for name in imported_names(path):
        if name.startswith(f"{SOURCE.name}.planning."):
            other = name.split(".")[2]
            assert other == own or PLANNING_LEVEL[other] < PLANNING_LEVEL[own], f"{own}: {name}"


def test_no_two_modules_share_a_name():
    names = Counter(path.name for path in SOURCE.rglob("*.py") if path.stem != "__init__")
    assert [name for name, count in names.items() if count > 1] == []


def test_no_imports_go_in_a_circle():
    """Those inside functions count too."""
    modules = {
        ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts): path
        for path in SOURCE.rglob("*.py")
    }
    modules = {name.removesuffix(".__init__"): path for name, path in modules.items()}

    def module_of(name):
        return name if name in modules else name.rpartition(".")[0]

    graph = {name: set(map(module_of, imported_names(path))) for name, path in modules.items()}
    assert "array_mcts_ros.maps.map_server" in graph["array_mcts_ros.maps.grid"]
    graphlib.TopologicalSorter(graph).prepare()  # raises CycleError, which names the circle

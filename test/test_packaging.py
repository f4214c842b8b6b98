"""The manifests agree with the code, and the install under test is whole."""

import ast
import os
import re
import shutil
import socket
import subprocess
import sys
import tomllib
from importlib import import_module
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from rclpy.serialization import deserialize_message, serialize_message

from array_mcts_ros import Problem, Search
from array_mcts_ros.msg import ThrustCommand
from array_mcts_ros.resources import VERSION, share_directory

ROOT = Path(__file__).resolve().parents[1]
MANIFEST = ElementTree.parse(ROOT / "package.xml").getroot()
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
RUN_KEYS = {element.text for element in MANIFEST if element.tag in ("depend", "exec_depend")}

# Import name: PyPI name, rosdep key. Ubuntu 24.04 lacks those with none, or is too old.
LIBRARIES = {
    "PIL": ("pillow", "python3-pil"),
    "chardet": ("chardet", None),
    "matplotlib": ("matplotlib", "python3-matplotlib"),
    "mcap": ("mcap", None),
    "numba": ("numba", None),
    "numpy": ("numpy", "python3-numpy"),
    "pydantic": ("pydantic", None),
    "rosbags": ("rosbags", None),
    "scipy": ("scipy", "python3-scipy"),
    "shapely": ("shapely", "python3-shapely"),
    "tqdm": ("tqdm", "python3-tqdm"),
    "yaml": ("pyyaml", "python3-yaml"),
}
PROVIDED_BY = {"bond": "bondpy", "llvmlite": "numba", "tf2_ros": "tf2_ros_py", "zstandard": "mcap"}
OPTIONAL = {"cuda", "cupy", "dask", "distributed", "numba_cuda"}
OPTIONAL |= {"actuator_msgs", "derived_object_msgs"}


def imported_packages():
    for path in [*ROOT.glob("array_mcts_ros/**/*.py"), *ROOT.glob("launch/*.py")]:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                yield node.module.partition(".")[0]


def install_prefix():
    """Where the generated interfaces went: colcon's install folder, or the virtual environment."""
    prefixes = Path(import_module("array_mcts_ros.msg").__file__).parents
    return next(prefix for prefix in prefixes if (prefix / "share" / "ament_index").is_dir())


@pytest.mark.parametrize("field", ["name", "version", "description", "license"])
def test_the_two_manifests_agree(field):
    assert MANIFEST.findtext(field) == PROJECT[field]


def test_the_code_knows_its_version():
    assert PROJECT["version"] == VERSION


def test_pip_and_rosdep_install_the_same_libraries():
    required = {re.match(r"[\w-]+", line).group() for line in PROJECT["dependencies"]}
    assert required == {name for name, _ in LIBRARIES.values()}
    keys = {key for key in RUN_KEYS if key.startswith("python3-")}
    assert keys == {key for _, key in LIBRARIES.values() if key}


def test_both_cuda_extras_take_the_same_versions_of_numba_cuda():
    extras = PROJECT["optional-dependencies"]
    assert {line.replace("12", "13") for line in extras["cuda"]} <= set(extras["cuda13"])


@pytest.mark.parametrize(
    "command",
    [
        ["make", "--file", ROOT / "Makefile", ".venv/bin/pip", "PYTHON={python}"],
        ["cmake", "-S", ROOT, "-B", "build", "-DPython3_EXECUTABLE={python}"],
    ],
    ids=["make", "cmake"],
)
def test_a_build_stops_at_once_on_too_old_a_python(command, tmp_path):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    least = PROJECT["requires-python"].removeprefix(">=")
    older = 3, int(least.removeprefix("3.")) - 1, 0
    python = tmp_path / "python3"  # this one, but for the version that it gives
    python.write_text(
        f"#!/bin/sh\nexec '{sys.executable}' -S -c "
        f"'import sys; sys.version_info = {older}; exec(sys.argv[2])' \"$@\"\n"
    )
    python.chmod(0o755)
    arguments = [str(each).replace("{python}", str(python)) for each in command]
    done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)
    said = " ".join(done.stderr.split())
    assert done.returncode and f"needs Python {least} or later, but {python} is 3." in said
    assert not (tmp_path / ".venv").exists()


def test_every_import_is_declared():
    imported = {PROVIDED_BY.get(name, name) for name in imported_packages()}
    declared = {PROJECT["name"], *sys.stdlib_module_names, *LIBRARIES, *RUN_KEYS, *OPTIONAL}
    assert "rclpy" in imported
    assert imported - declared == set()


@pytest.mark.parametrize(
    "definition", [*ROOT.glob("msg/*.msg"), *ROOT.glob("action/*.action")], ids=lambda p: p.name
)
def test_every_interface_is_built(definition):
    interface = getattr(import_module(f"array_mcts_ros.{definition.parent.name}"), definition.stem)
    type(interface).__import_type_support__()
    assert type(interface)._TYPE_SUPPORT is not None


def test_a_message_passes_through_this_ros():
    command = ThrustCommand()
    command.header.frame_id = "base_link"
    command.wrench.torque.z = 0.25
    assert deserialize_message(serialize_message(command), ThrustCommand) == command


@pytest.mark.parametrize(("name", "target"), PROJECT["scripts"].items())
def test_executables_are_where_ros2_run_looks(name, target):
    module, function = target.split(":")
    script = install_prefix() / "lib" / "array_mcts_ros" / name
    assert os.access(script, os.X_OK)
    assert f"from {module} import {function}" in script.read_text()
    assert callable(getattr(import_module(module), function))


@pytest.mark.parametrize(
    "name", ["config/vehicles/atmos.yaml", "launch/planner.launch.py", "worlds/bug_trap.sdf"]
)
def test_data_files_are_installed(name):
    assert (install_prefix() / "share" / "array_mcts_ros" / name).is_file()
    assert (share_directory() / name).is_file()


def test_this_numba_compiles_a_search():
    def step(state, action, noise, params):
        return (state[0] + action - 1.0,)

    def reward(state, params):
        return -abs(state[0] - 3.0)

    problem = Problem(
        step=step, reward=reward, n_actions=3, state_dim=1, n_noise=1, params=np.zeros(1)
    )
    search = Search(problem, depth=3, exploration=2.0, state_branching=1, max_simulations=500)
    assert search.run((0.0,), simulations=500).action == 2


def isolated(*command):
    environment = os.environ | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}
    return subprocess.run(
        [ROOT / "scripts" / "isolated", *command], env=environment, capture_output=True, text=True
    )


def test_isolation_limits_discovery_and_passes_the_exit_status_on():
    result = isolated("sh", "-c", 'echo "$ROS_AUTOMATIC_DISCOVERY_RANGE" "$0"; exit 3', "a  b")
    assert (result.stdout, result.returncode) == ("LOCALHOST a  b\n", 3)


def test_isolation_has_a_working_loopback_of_its_own():
    if isolated("readlink", "/proc/self/ns/net").stdout.strip() == os.readlink("/proc/self/ns/net"):
        pytest.skip("network namespaces are not permitted here")
    with socket.create_server(("127.0.0.1", 0)) as taken_outside:
        address = taken_outside.getsockname()
        code = f"from socket import *; s = create_server({address}); create_connection({address})"
        result = isolated(sys.executable, "-c", code)
    assert result.returncode == 0, result.stderr

"""A parameter file must name the node that it is given to."""

import pytest

from array_mcts_ros import InputError
from array_mcts_ros.files.ros_parameters import require_node


def files(folder, keys):
    paths = [folder / f"{number}.yaml" for number in range(len(keys))]
    for path, key in zip(paths, keys, strict=True):
        path.write_text(f"{key}: {{ros__parameters: {{rate: 5}}}}" + "}" * key.count("{"))
    return paths


@pytest.mark.parametrize(
    "keys", [[], ["/**"], ["robot/planner"], ["/robot: {planner"], ["/amcl", "/*/planner"]]
)
def test_files_that_reach_the_node_are_taken(tmp_path, keys):
    assert require_node(files(tmp_path, keys), "/robot/planner") is None


@pytest.mark.parametrize("keys", [["planner"], ["/robot/planer"], ["/*"], ["/planner", "/**"]])
def test_a_file_that_misses_it_is_named(tmp_path, keys):
    with pytest.raises(InputError, match=r"0\.yaml: has no parameters for the node /robot/planner"):
        require_node(files(tmp_path, keys), "/robot/planner")


def test_bare_parameters_are_not_for_any_node(tmp_path):
    (path := tmp_path / "bare.yaml").write_text("max_speed: 0.1\n")
    with pytest.raises(InputError, match="it has no ros__parameters"):
        require_node([path], "/planner")

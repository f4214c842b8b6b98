"""No command destroys a file, whether it was named or lies beside one that was."""

from pathlib import Path

import numpy as np
import pytest

from array_mcts_ros import GridMap
from array_mcts_ros.cli.main import main
from array_mcts_ros.cli.output_files import saving

RECORDING = Path(__file__).parents[1] / "release" / "recordings" / "format_1.mcap"
SCENARIO = "course: bug_trap\nstart: [2, 0, 0]\nsimulations: 50\nsettle: 0\n"


def contents(folder):
    return {path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("command", "written"),
    [
        ("world boat.sdf", "boat.sdf boat_map.yaml"),
        ("replay flight.mcap", "flight.html"),
        ("eval trip.yaml --out . --jobs 1", "summary.md summary.png"),
    ],
)
def test_what_had_the_name_is_kept_under_another(tmp_path, monkeypatch, capsys, command, written):
    monkeypatch.chdir(tmp_path)
    Path("flight.mcap").write_bytes(RECORDING.read_bytes())
    Path("trip.yaml").write_text(SCENARIO)
    for name in (*written.split(), "boat_map.pgm", "flight.old1.html"):
        Path(name).write_text(f"my own {name}")
    before = contents(tmp_path)
    assert main(command.split()) in (0, 1)
    said = capsys.readouterr().out
    for name in written.split():
        assert f"{name} as " in said and not Path(name).read_bytes().startswith(b"my own")
    assert before < (after := contents(tmp_path))
    count = len(list(tmp_path.iterdir()))
    main(command.split())
    assert contents(tmp_path) == after and len(list(tmp_path.iterdir())) == count, "no copies"


def test_a_map_that_a_world_displaces_still_opens(tmp_path):
    (own := GridMap(np.eye(5, dtype=bool), 0.5)).save(tmp_path / "boat_map.yaml")
    assert main(["world", str(tmp_path / "boat.sdf")]) == 0
    assert GridMap.load(tmp_path / "boat_map.old1.yaml").same_as(own)
    assert GridMap.load(tmp_path / "boat_map.yaml").cells.size > 1000


def test_saving_a_map_replaces_no_image_but_its_own(tmp_path):
    (tmp_path / "room.pgm").write_text("a photograph")
    for size in (4, 5):
        GridMap(np.eye(size, dtype=bool), 0.5).save(tmp_path / "room.yaml")
    assert (tmp_path / "room.pgm").read_text() == "a photograph"
    assert GridMap.load(tmp_path / "room.yaml").cells.shape == (5, 5)
    assert len(list(tmp_path.iterdir())) == 3


def test_a_write_that_fails_leaves_all_as_it_was(tmp_path):
    (path := tmp_path / "fitted.yaml").write_text("mine")
    with pytest.raises(OSError), saving(path) as draft:
        draft.write_text("half")
        raise OSError
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "mine"

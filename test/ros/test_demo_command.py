"""array-mcts demo, run as a user runs it."""

import subprocess
import sys

import pytest
from PIL import Image
from rig import VEHICLE
from small_room import room


def demo(folder, *arguments):
    command = [sys.executable, "-m", "array_mcts_ros", "demo", *map(str, arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)


@pytest.fixture
def in_room(tmp_path):
    room((4, 1, 5, 3)).save(tmp_path / "a room.yaml")
    return "--vehicle", VEHICLE, "--map", "a room.yaml"


def test_it_flies_out_of_the_bug_trap_and_saves_pictures(tmp_path):
    (out := tmp_path / "out").mkdir()
    (out / "demo.mcap").write_text("a real flight")
    done = demo(tmp_path, "--vehicle", VEHICLE, "--animation", "flight.gif")
    assert done.returncode == 0, done.stderr
    assert (out / "demo.old1.mcap").read_text() == "a real flight"
    assert (out / "demo.mcap").stat().st_size > 10_000
    assert "m to go" in done.stdout and "with 0 contacts" in done.stdout
    assert "in vector lanes" in done.stdout
    assert Image.open(tmp_path / "out" / "demo.png").width > 300
    assert Image.open(tmp_path / "flight.gif").n_frames > 10


@pytest.mark.parametrize(
    ("trip", "words"),
    [
        ("--start 1 2 0 --goal 4.5 2 0", "obstacle"),
        ("--start 1 2 0 --goal 9 2 0 --timeout 1", "not at the goal after 1 s"),
        ("--start 3.9 2 0 --goal 1 2 0", "touched"),
    ],
)
def test_a_failed_flight_exits_1(tmp_path, in_room, trip, words):
    done = demo(tmp_path, *in_room, *trip.split())
    assert done.returncode == 1 and words in done.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "--start"),
        ("--traffic", "its own map"),
        ("--params missing.yaml", "missing.yaml"),
        ("--start 1 2 0 --goal nan 2 0", "finite"),
        ("--start 1 2 0 --goal 2 2 0 --animation flight.mp4", ".gif"),
        ("--start 1 2 0 --goal 2 2 0 --speed 0", "speed"),
    ],
)
def test_bad_input_is_one_line(tmp_path, in_room, arguments, words):
    (recording := tmp_path / "flight.mcap").write_text("a real flight")
    done = demo(tmp_path, *in_room, "--picture", "flight.png", *arguments.split())
    assert done.returncode == 2 and recording.read_text() == "a real flight"
    assert len(done.stderr.splitlines()) == 1 and words in done.stderr


def test_it_flies_a_rendezvous(tmp_path):
    done = demo(tmp_path, "--rendezvous", "--speed", 3)
    assert done.returncode == 0, done.stderr
    assert "arrived, and holding" in done.stdout and "with 0 contacts" in done.stdout
    assert Image.open(tmp_path / "out" / "demo.png").width > 300

"""Fits `wamv` from its own identification flight in Harmonic, and surveys with guess and fit.

After `make test-sim`:  scripts/isolated .venv/bin/python test/gazebo/fit_a_boat.py
"""

import math
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from gazebo_rig import PERIOD, Rig
from test_gazebo_following import follow

from array_mcts_ros import GridMap, Vehicle
from array_mcts_ros.cli.main import main
from array_mcts_ros.sim.flight import rms
from array_mcts_ros.sim.marine import Water
from array_mcts_ros.sim.references import PathTask, errors_from
from array_mcts_ros.sim.sdf import world_sdf
from array_mcts_ros.sim.worlds import Course, room
from array_mcts_ros.vehicle.writer import vehicle_text

OUT = Path("out/fit_a_boat").absolute()
TRUTH, LAKE = Vehicle.load("wamv"), GridMap(room(280, 200), 0.5)
# Gazebo has the forces of added mass wrong in a current, so only the survey has one.
STILL, FLOWING = Water(), Water(current=(0.0, 0.3))
GUESS = replace(
    TRUTH,
    **{name: np.multiply(getattr(TRUTH, name), 2) for name in ("mass", "inertia", "added_mass")},
    **{name: np.divide(getattr(TRUTH, name), 2) for name in ("linear_drag", "quadratic_drag")},
)
LINES = PathTask(((30.0, 30.0), (70.0, 30.0), (70.0, 42.0), (30.0, 42.0)), 1.5)


def started(rig, vehicle, start, water, **parameters):
    world, course = world_sdf(TRUTH, LAKE, start, water=water), Course(LAKE, start, None)
    return rig.start(OUT, course, str(vehicle), world, prepare_to_follow=True, **parameters)


def identify(guess, recording):
    with Rig() as rig:
        started(rig, guess, (70.0, 50.0, 0.0), STILL, record_path=str(recording))
        command = [sys.executable, "-m", "array_mcts_ros", "identify", "--namespace", rig.namespace]
        client = subprocess.Popen([*command, "--box", "5", "5", "135", "95"])
        rig.callback(client.kill)
        rig.run(400, lambda: client.poll() is not None)
        assert client.poll() == 0 and not rig.touched, rig.report()


def survey(vehicle):
    with Rig() as rig:
        _client = follow(started(rig, vehicle, (30.0, 30.0, 0.0), FLOWING), LINES)
        assert rig.run(200, lambda: math.dist(rig.pose[:2], LINES.end[:2]) < 1.5), rig.report()
        track = np.array(rig.track)
    errors = errors_from(LINES, (), None, track)[0]
    print(
        f"{Path(vehicle).stem}: {rms(errors[np.abs(track[:, 0] - 50) < 10]):.3f} m on the lines,"
        f" {rms(errors):.3f} m with the turns, in {PERIOD * len(track):.0f} s"
    )


if __name__ == "__main__":
    OUT.mkdir(parents=True, exist_ok=True)
    guess, fitted, recording = (OUT / name for name in ("guess.yaml", "fit.yaml", "flight.mcap"))
    guess.write_text(vehicle_text(GUESS))
    recording.unlink(missing_ok=True)
    identify(guess, recording)
    assert main(["fit", str(recording), "--vehicle", str(guess), "--out", str(fitted)]) == 0
    for each in (guess, fitted, "wamv"):
        survey(each)

"""`array-mcts eval`: scenario files, contacts, resuming, and a Dask cluster on loopback."""

import csv
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from array_mcts_ros import GridMap, InputError, Vehicle
from array_mcts_ros.cli.main import main
from array_mcts_ros.sim.plant import Mismatch, Plant
from array_mcts_ros.sim.scenario import load_runs

SHORT = (
    "course: bug_trap\nstart: [2, 0, 0]\nsimulations: 50\nsettle: 2\nplant: {thrust_noise: 0.1}\n"
)


def write(folder, text):
    (folder / "trip.yaml").write_text(text)
    return str(folder / "trip.yaml")


def rows(folder):
    if not (folder / "results.csv").exists():
        return []
    with (folder / "results.csv").open() as file:
        return list(csv.DictReader(file))


def start_eval(folder, scenario, *options):
    command = [sys.executable, "-m", "array_mcts_ros", "eval", scenario, "--out", folder, *options]
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True)
    while not rows(folder) and process.poll() is None:
        time.sleep(0.02)
    return process


@pytest.mark.parametrize(("offset", "contacts"), [(1e-6, 0), (-1e-6, 1)])
def test_grazing_a_corner_by_a_micron_is_a_contact(offset, contacts):
    cells = np.zeros((3, 3), np.int8)
    cells[0, 0] = 100
    side = 1 + (0.25 + offset) / np.sqrt(2)  # the nearest point of a diagonal past the corner
    plant = Plant(Vehicle.load("atmos"), GridMap(cells, 1.0, (0, 0, 0)), (side - 1, side + 1, 0))
    plant.state = (side - 1, side + 1, 0.0, 3.3, -3.3, 0.0)
    plant.advance(0.6)
    assert plant.contacts == contacts
    assert plant.least_clearance == pytest.approx(offset, abs=1e-9)


def test_a_suite_inherits_and_overrides(tmp_path):
    suite = "runs: 2\nscenarios:\n- {name: a, vehicle: unit, plant: {mass_scale: 2}}\n"
    suite += "- {course: pillars, runs: 1, seed: 5, dead_thrusters: [3], settings: {margin: 0.1}}\n"
    first, second, third = load_runs(write(tmp_path, SHORT + suite))
    assert [(run.scenario, run.seed) for run in (second, third)] == [("a", 1), ("trip-1", 5)]
    assert (first.vehicle.name, first.plant) == ("unit", Mismatch(thrust_noise=0.1, mass_scale=2))
    assert third.vehicle.thrusters[3].dead and third.settings.margin == 0.1
    assert third.course.start == (2, 0, 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SHORT + "vehicel: unit", "vehicel: unknown key; did you mean 'vehicle'"),
        (SHORT + "version: 2", "version: is 2"),
        (SHORT + "map: a.yaml", "exactly one of course, map, barn"),
        (SHORT + "settings: {margin: -1}", "margin must be at least 0"),
        (SHORT + "dead_thrusters: [8]", "dead_thrusters must be from 0 to 7"),
        ("course: pillars\nbudget: 0.2", "budget 0.2 s is longer than the period"),
        ("barn: trip.yaml", "not an archive of BARN worlds"),
    ],
)
def test_a_bad_scenario_names_the_file_and_the_key(tmp_path, text, message):
    with pytest.raises(InputError, match=f"trip.yaml.*{message}"):
        load_runs(write(tmp_path, text))


def test_random_trips_on_a_map_file_arrive(tmp_path):
    GridMap(np.eye(30, 40, dtype=bool) * (np.arange(40) < 15), 0.1, (1, 2, 0.5)).save(
        tmp_path / "m.yaml"
    )
    scenario = write(tmp_path, "map: m.yaml\nruns: 3\nsimulations: 50\nsettle: 2")
    assert main(["eval", scenario, "--out", str(tmp_path), "--jobs", "1"]) == 0
    assert len({row["time"] for row in rows(tmp_path)}) == 3
    assert "| trip | 3 of 3 | 0 |" in (tmp_path / "summary.md").read_text()
    assert (tmp_path / "summary.png").stat().st_size > 5000


def test_failures_are_reported_and_an_edited_scenario_is_flown_again(tmp_path, capsys):
    for extra, reason in (
        ("time_limit: 1", "still navigating at the time limit"),
        ("goal: [0.9, 0, 0]", "is in an obstacle"),
    ):
        assert main(["eval", write(tmp_path, SHORT + extra), "--out", str(tmp_path)]) == 1
        assert reason in capsys.readouterr().out
    assert [row["arrived"] for row in rows(tmp_path)] == ["False", "False"]


def test_it_resumes_after_ctrl_c_and_a_torn_row(tmp_path):
    scenario = write(tmp_path, SHORT + "runs: 40")
    process = start_eval(tmp_path, scenario, "--jobs", "2")
    os.killpg(process.pid, signal.SIGINT)
    assert "Traceback" not in process.communicate(timeout=120)[1]
    assert process.returncode == 130
    before = rows(tmp_path)
    assert 0 < len(before) < 40
    with (tmp_path / "results.csv").open("a") as file:
        file.write("trip,39,Tr")
    assert main(["eval", scenario, "--out", str(tmp_path), "--jobs", "1"]) == 0
    after = [row for row in rows(tmp_path) if row["key"]]
    assert after[: len(before)] == before
    assert sorted(int(row["run"]) for row in after) == list(range(40))


def test_another_file_called_results_is_left_alone(tmp_path, capsys):
    (tmp_path / "results.csv").write_text("my,own\n")
    assert main(["eval", write(tmp_path, SHORT), "--out", str(tmp_path)]) == 2
    assert "not a results file" in capsys.readouterr().err
    assert (tmp_path / "results.csv").read_text() == "my,own\n"


def test_dask_survives_a_killed_worker_and_agrees_with_a_local_run(tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    scenario = write(tmp_path, SHORT + "runs: 30")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    options |= {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(**options) as cluster:
        process = start_eval(tmp_path / "dask", scenario, "--scheduler", cluster.scheduler_address)
        os.kill(cluster.workers[0].pid, signal.SIGKILL)
        assert len(rows(tmp_path / "dask")) < 30
        errors = process.communicate(timeout=300)[1]
    assert process.returncode == 0, errors
    assert main(["eval", scenario, "--out", str(tmp_path / "local"), "--jobs", "1"]) == 0
    assert sorted(rows(tmp_path / "dask"), key=lambda row: int(row["run"])) == rows(
        tmp_path / "local"
    )

"""Movers and the revealing sensor, in the plant and in scenario files."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from array_mcts_ros import GridMap, InputError, Vehicle
from array_mcts_ros.sim import flight, worlds
from array_mcts_ros.sim.movers import Crowd, Mover, Walkers
from array_mcts_ros.sim.plant import Plant
from array_mcts_ros.sim.scenario import load_runs
from array_mcts_ros.sim.sensors import RevealedMap, Sensor
from benchmarks.tasks import encounters, fleet, public, ship_encounters
from benchmarks.tasks.campaign import FORWARD_BOAT

HOVER = Vehicle.load("hover")
HALL = worlds.hall(HOVER)


def runs_of(folder, text):
    (folder / "s.yaml").write_text(f"vehicle: hover\nsimulations: 512\nsettle: 0\n{text}")
    return load_runs(folder / "s.yaml")


def test_a_mover_retraces_its_path_for_ever():
    crowd = Crowd([Mover([(0, 0, 0), (1, 2, 0), (3, 2, 4)]), Mover([(0, 7, 7)])], start_time=600)
    places = [crowd.places(time) for time in (0.5, 2, 3, 4, 5.5)]
    assert [place[0].tolist() for place in places] == [[1, 0], [2, 2], [2, 4], [2, 2], [1, 0]]
    assert places[2][1].tolist() == [7, 7] and crowd.velocities(4, 0.5)[0].tolist() == [0, -2]


@pytest.mark.parametrize(("aside", "contacts"), [(0.79, 1), (0.81, 0)])
def test_even_a_very_fast_mover_is_a_contact(aside, contacts):
    plant = Plant(
        HOVER, HALL.grid, (0, 0, 0), crowd=Crowd([Mover([(0, -97, aside), (1, 100, aside)])])
    )
    plant.advance(1.0)
    assert plant.contacts == contacts and plant.least_clearance == pytest.approx(aside - 0.8)


def test_walkers_keep_their_speed_wander_and_stay_on_the_map():
    crowd = Crowd(Walkers(20).movers(HALL.grid, (0, 0, 0.3), 60, seed=1))
    places = np.array([crowd.places(time) for time in np.arange(0, 60, 0.2)]) @ (1, 1j)
    steps = np.diff(places, axis=0)
    assert np.median(abs(steps)) == pytest.approx(0.26) and abs(places[0]).min() > 3.2
    assert 0.1 < np.median(abs(np.angle(steps[1:] / steps[:-1]))) < 0.3
    assert abs(places.real).max() <= 10.8 and abs(places.imag).max() <= 9


def test_rays_reveal_up_to_the_first_occupied_cell_and_no_further():
    cells = np.zeros((60, 60), bool)
    cells[:, 40:42] = True
    truth, revealed = GridMap(cells, 0.1, (2.0, 1.0, 0.7)), RevealedMap(Sensor(2.0))
    pose = (*truth.to_map(3.05, 3.05), 0.3)
    seen = revealed.scan(truth, pose, 0.0).cells
    assert (
        seen[30, [9, 10, 39, 40, 41]].tolist() == [-1, 0, 0, 100, -1] and (seen[:, 41:] < 0).all()
    )
    assert revealed.scan(truth, pose, 0.1) is None
    assert (revealed.scan(truth, (*truth.to_map(1, 1), 0), 0.2).cells >= seen).all()


def test_a_scenario_with_everything_flies_and_each_part_changes_its_key(tmp_path):
    parts = [
        "movers: [{t: [0, 20], x: [9, -9], y: [0, 0], radius: 0.4}]",
        "walkers: {count: 3}",
        "start_time: 2",
        "tracking: {delay: 0.2}",
        "sensor: {range: 4}",
        "settings: {caution: 2}",
    ]
    runs = [runs_of(tmp_path, "\n".join(["course: hall", *parts[:n]]))[0] for n in range(7)]
    assert len({run.key for run in runs}) == 7 and flight.score(runs[-1]).succeeded


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("movers: [{t: [0, 1], x: [1], y: [1, 2]}]", "movers.0.: x must be 2 numbers"),
        ("movers: [{t: [1, 0], x: [1, 1], y: [1, 2]}]", "order of time"),
        ("movers: [{t: [], x: [], y: []}]", "key frames"),
        ("movers: [{t: [0], x: [1], y: [1], radius: 0}]", "radius"),
        ("encounters: [{distance: 900, course_deg: 0, speed: 1}]", r"encounters\[0\].*beyond"),
        ("encounters: [{distance: 9, course_deg: 0, speed: -1}]", "speed"),
        ("encounters: [{distance: 9, speed: 1}]", "course_deg"),
        ("walkers: {count: 2.5}", "count"),
        ("tracking: {delay: -1}", "delay"),
        ("sensor: {rnage: 1}", "did you mean 'range'"),
        ("start_time: -1", "start_time"),
    ],
)
def test_a_bad_scenario_is_refused_by_name(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        runs_of(tmp_path, f"course: hall\n{text}")


@pytest.mark.parametrize(
    ("document", "words"),
    [
        ([], "w.json: expected 'key: value'"),
        ({"paths": [[[0, 1]]], "worlds": [[0]]}, r"paths\[0\]\[0\]: expected 3 numbers"),
        ({"paths": [[[0, 1, 1]]], "worlds": [[-1]]}, "a path of world 0 must be from 0 to 0"),
        ({"paths": [[[0, math.nan, 1]]], "worlds": [[0]]}, "expected a finite number"),
        ({"paths": [], "worlds": []}, "no world 0"),
    ],
)
def test_a_bad_dynabarn_file_is_refused(tmp_path, document, words):
    (tmp_path / "w.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=words):
        runs_of(tmp_path, "dynabarn: w.json")


@pytest.mark.parametrize("task", [public.dynabarn, public.unmapped_barn])
def test_the_first_world_of_a_public_task(shared_data, task):
    assert flight.score(task(0)).succeeded


@pytest.mark.parametrize("seed", range(3))
def test_the_boat_passes_boats(seed):
    run = encounters.encounter(seed, FORWARD_BOAT, run_up=2.0)
    assert flight.score(replace(run, simulations=512)).succeeded


def test_every_boat_would_hit_one_that_held_its_course():
    alone = replace(encounters.encounter(0), movers=(), simulations=256)
    track = np.array(flight.fly(alone)[1])[:, :2]
    half_beam = np.array(encounters.WAMV.footprint)[:, 1].max()
    for seed in range(60):
        crowd = Crowd(encounters.encounter(seed).movers)
        gaps = [crowd.gaps((n / alone.rate,) * 2, at, at) for n, at in enumerate(track)]
        assert (np.min(gaps, axis=0) < half_beam).all(), seed


def test_a_scenarios_vessels_would_hit_a_boat_that_kept_to_its_path():
    (run,) = load_runs(Path(__file__).parents[2] / "config" / "scenarios" / "encounters.yaml")
    track, crowd = flight.fly(replace(run, movers=(), simulations=16, time_limit=110)), run.crowd()
    gaps = [crowd.gaps((n / run.rate,) * 2, at, at) for n, at in enumerate(track.states[:, :2])]
    assert len(crowd) == 3 and (np.min(gaps, axis=0) < -1.0).all()


@pytest.mark.parametrize("seed", [0, 23, 46, 14, 37])  # one ship of each kind
def test_dnvs_situations_with_one_ship(shared_data, seed):
    run = replace(ship_encounters.scaled(seed, "small boat"), simulations=64, time_limit=60.0)
    score, (verdict,) = ship_encounters.judged(run)
    assert verdict.is_right and not score.contacts and verdict.gap > 1.5
    assert not any(wrong for wrong, _ in ship_encounters.tally(run, [verdict]).values())


def test_a_boat_with_a_footprint_passes_boats():
    assert flight.score(replace(encounters.encounter(1), simulations=512)).succeeded


@pytest.mark.parametrize(("name", "count"), [("hover", 2), ("atmos", 2), ("hover", 4)])
def test_a_fleet_that_is_exactly_symmetric_keeps_right(name, count):
    swap = fleet.swap(0, Vehicle.load(name), count)
    assert math.isfinite(swap.time) and not swap.touched and swap.kept_right

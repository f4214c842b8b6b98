"""A GPS that is noisy and slow, a costmap that goes stale, and a lap that is sent twice."""

from dataclasses import replace

import numpy as np
import pytest
from small_room import FAR, START, room
from stepped_rig import Rig

from array_mcts_ros.control.config import Config
from array_mcts_ros.control.odometry import OdometryGate, Sample
from array_mcts_ros.errors import InputError
from benchmarks.tasks.campaign import SMALL_BOAT, gps_run
from benchmarks.tasks.verdicts import outcome_of

LAP = [(4.0, 1.0, 0.0), (4.0, 3.0, 0.0), (1.0, 3.0, 0.0), START]


def test_a_boat_with_an_ordinary_gps_keeps_its_pace_and_truly_arrives():
    exact, noisy = ([outcome_of(gps_run(seed, gps)) for seed in range(3)] for gps in (False, True))
    assert all(each.score.succeeded and not each.false_arrival for each in exact + noisy)
    # One flight's ratio spreads by 0.18 about 1.16. The benchmark `gps` has the mean of twenty.
    assert sum(each.score.time for each in noisy) < 1.35 * sum(each.score.time for each in exact)


@pytest.mark.parametrize("stated", [0.0, 0.3, 20.0])
def test_noise_is_not_taken_for_jumps_but_a_jump_still_is(stated):
    gate, random = OdometryGate(SMALL_BOAT, Config), np.random.default_rng(0)

    def is_dropped(tick, x):
        pose = (*random.normal((x, 0), 0.3), 0.0)
        sample = Sample(tick / 5, "map", "", pose, (0.0, 0.0, 0.0), pose_noise=(stated, 0.0))
        try:
            gate.offer(sample, tick / 5)
        except InputError:
            return True
        return False

    dropped = [is_dropped(tick, 0.0) for tick in range(300)]
    assert not any(dropped[0 if stated else 20 :]) and not gate.twist_check.wrong
    before = gate.latest.jumps
    assert [is_dropped(tick, 6.0) for tick in (300, 301)] == [True, False]
    assert gate.latest.jumps == before + 1


def test_a_stated_noise_reaches_the_planner(monkeypatch):
    rig, heard = Rig(), []
    rig.tamper, plan = lambda sample: replace(sample, pose_noise=(0.1, 0.02)), rig.loop.planner.plan
    monkeypatch.setattr(rig.loop.planner, "plan", lambda *a, **k: heard.append(k) or plan(*a, **k))
    assert rig.wait(0.5) and heard[-1]["pose_noise"] == (0.1, 0.02)


@pytest.mark.parametrize("renew", ["the same map", "an empty patch"])
def test_a_stale_map_stops_the_vehicle_until_its_source_is_heard_again(renew):
    rig = Rig(map_timeout=1.0).aim(FAR).hear("no new map for over 1 s")
    assert rig.speed > 0.3
    rig.holds()
    while not rig.endings and rig.time < 60:
        rig.loop.take_map("map", room()) if renew == "the same map" else rig.loop.renew_map()
        rig.wait(0.5)
    assert rig.distance_to(FAR) < 0.15 and rig.last_words == "arrived"


def test_a_costmap_that_marks_the_vehicle_itself_does_not_drive_it_off():
    rig = Rig(room((0.95, 1.95, 1.05, 2.05)))
    rig.plant.grid = room()
    assert rig.wait(3.0).distance_to(START) < 0.05 and "waiting for a goal" in rig.said


def metres_flown(rig):
    return np.hypot(*np.diff(np.array(rig.track)[:, :2], axis=0).T).sum()


def test_a_lap_that_is_sent_twice_is_flown_twice():
    rig = Rig()
    for laps in (1, 2):
        rig.aim(*LAP).arrives(START)
        assert metres_flown(rig) > 7 * laps


def test_waypoints_that_keep_coming_are_flown_once():
    rig = Rig()
    for _ in range(25):
        rig.aim(*LAP).wait(1.0)
    assert 7 < metres_flown(rig) < 12 and rig.distance_to(START) < 0.15

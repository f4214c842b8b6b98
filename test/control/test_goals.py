"""Goals that come again and again, and paths of many close waypoints."""

import math

import numpy as np
import pytest
from small_room import FAR, START, room
from stepped_rig import Rig

from array_mcts_ros.control.endings import Ending

WALLED = room((4, 0, 4.2, 2.6))


def time_to(*places, grid=WALLED):
    rig = Rig(grid).aim(*places)
    rig.arrives(places[-1])
    return rig.time, rig


def dense(*corners):
    """Waypoints 5 cm apart."""
    lines = [
        np.linspace(a, b, math.ceil(math.dist(a, b) / 0.05), endpoint=False)
        for a, b in zip(corners, corners[1:], strict=False)
    ]
    return [(x, y, 0.0) for x, y in [*np.concatenate(lines).tolist(), corners[-1]]]


@pytest.mark.parametrize("jitter", [0.0, 0.02])
def test_a_goal_that_keeps_coming_keeps_its_speed_though_routes_are_slow(jitter):
    rig, random = Rig(WALLED), np.random.default_rng(0)
    worker = rig.workers["route"]
    while rig.distance_to(FAR) > 0.2 and rig.time < 60:
        worker.held = True
        for _ in range(5):  # a route takes this many goals' time
            rig.aim((FAR[0] + random.normal(0, jitter), FAR[1], 0.0)).step()
        worker.release()
    assert rig.time < time_to(FAR)[0] + 0.7 and rig.plant.contacts == 0


def test_a_route_that_was_begun_for_a_goal_serves_its_near_twin_but_no_other(monkeypatch):
    for moved, serves in ((0.1, True), (-5.0, False)):
        rig = Rig().hear("waiting for a goal")
        planner, route = rig.loop.planner, rig.loop.planner.route

        def overtaken(*arguments, rig=rig, route=route, moved=moved, **options):
            rig.workers["route"].held = True
            rig.aim((FAR[0] + moved, FAR[1], 0.0))
            return route(*arguments, **options)

        rig.workers["route"].held = True
        rig.aim(FAR)
        monkeypatch.setattr(planner, "route", overtaken)
        rig.workers["route"].run_one()
        assert (rig.wait(1.0).speed > 0.1) == serves


def test_a_repeated_goal_preempts_the_last_and_still_arrives():
    rig = Rig().cruise()
    rig.loop.set_goal(list(rig.loop.mission.places), lambda ending, _: rig.endings.append(ending))
    assert rig.until(lambda: len(rig.endings) == 2).endings == [Ending.PREEMPTED, Ending.NONE]


def test_a_repeated_path_does_not_send_it_back_to_its_first_place():
    rig, places = Rig(), [(2.0, 3.2, 0.0), (4.0, 0.8, 0.0), (6.0, 2.0, 0.0)]
    rig.until(lambda: rig.aim(*places).distance_to(places[-1]) < 0.1)
    assert rig.time < time_to(*places, grid=room())[0]


def test_a_dense_path_costs_at_most_a_tenth_more_time():
    path = dense(START[:2], (3.9, 3.1), (4.3, 3.1), FAR[:2])
    assert time_to(*path)[0] <= 1.1 * time_to(FAR)[0]


def test_a_dense_path_that_is_not_the_shortest_is_still_followed():
    path = dense(START[:2], (1, 3), (8, 3), (8, 1), (1, 1), START[:2])
    _, rig = time_to(*path, grid=room())
    track = np.array(rig.track)[:, None, :2]
    distances = np.linalg.norm(track - np.array(path)[:, :2], axis=2).min(axis=0)
    assert distances.max() < 0.6
    assert max(math.hypot(*state[3:5]) for state in rig.track) > 0.8

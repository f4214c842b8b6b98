"""Paths, trajectories and targets in the control loop: frames, faults, and what replaces what."""

import math

import numpy as np
import pytest
from small_room import FAR, NEAR, START, room
from stepped_rig import AGILE, Rig

from array_mcts_ros.control.endings import Ending
from array_mcts_ros.control.following_mission import Assignment
from array_mcts_ros.control.poses import Place
from array_mcts_ros.planning.reference.path import Path
from array_mcts_ros.planning.reference.rendezvous import Rendezvous, port_for

BEND = [(1.0, 2.0), (4.0, 2.0), (6.0, 3.0)]


def following(rig, reference, frame="map", **more):
    rig.loop.follow(Assignment([reference], frame, **more), rig._on_end)
    rig.endings.clear()
    return rig


def ready(**options):
    return Rig(prepare_to_follow=True, **options).wait(0.5)


def progress(rig):
    return rig.cycles[-1].decision.plan.following.progress


def test_a_path_that_is_sent_all_the_time_is_flown_once_and_later_again():
    rig, lap = ready(), [(1.0, 2.0), (3.0, 2.0), (3.0, 3.0), (1.0, 3.0), (1.0, 2.0)]
    for _ in range(30):
        following(rig, Path(lap, 0.8)).wait(0.5)
    assert rig.endings == [Ending.NONE] and max(x for x, *_ in rig.track[-150:]) < 1.2
    following(rig.wait(4.0), Path(lap, 0.8)).until(lambda: rig.plant.state[0] > 2.5).arrives(START)


def test_after_lost_odometry_it_goes_on_from_where_it_was():
    rig = following(ready(), Path(BEND, 0.6)).wait(4.0)
    before, rig.tamper = progress(rig), lambda sample: None
    rig.wait(3.0)
    assert rig.speed < 0.05
    rig.tamper = lambda sample: sample
    assert 0.2 < before <= progress(rig.wait(2.0))
    rig.arrives(BEND[-1])


def test_goals_and_paths_replace_one_another_and_cancelling_brakes():
    rig, ended = ready().cruise(), []
    rig.loop.follow(Assignment([Path(BEND, 0.6)]), lambda ending, _: ended.append(ending))
    assert rig.endings == [Ending.PREEMPTED] and progress(rig.wait(2.0)) > 0
    rig.aim(NEAR).arrives(NEAR)
    assert ended == [Ending.PREEMPTED]
    following(rig, Path(BEND, 0.6)).wait(2.0).loop.end_goal(Ending.CANCELED, "")
    rig.holds()
    assert rig.endings == [Ending.CANCELED] and rig.plant.state[0] < 4


def test_a_path_in_another_frame_stays_there_while_the_map_drifts():
    rig = ready(global_frame="earth")
    rig.transform = lambda: ((0.0, 0.04 * min(rig.time, 5.0), 0.0), None)  # its pose on the map
    following(rig, Path([(1.0, 2.0), (7.0, 2.0)], 0.6), "earth")
    rig.arrives((7.0, 2.2))


def test_a_path_with_no_transform_is_refused():
    rig = following(ready(), Path(BEND), "elsewhere")
    assert rig.ending() is Ending.NO_TRANSFORM and rig.distance_to(START) < 0.05


def test_a_path_that_stays_closed_is_given_up():
    rig = following(
        ready(grid=room((5, 0, 5.2, 4)), blocked_timeout=2.0), Path([START[:2], FAR[:2]])
    )
    assert rig.ending() is Ending.UNREACHABLE and "no way leads round" in rig.last_words
    rig.holds()


def test_a_target_that_is_a_frame_is_met_and_one_that_is_never_seen_is_waited_for():
    rig = ready()
    target = Rendezvous(port_for(rig.plant.vehicle, (-1.0, 0.0, 0.0), 0.3))
    following(rig, target, "", target_frame="buoy").hear("no sighting of the target")
    assert rig.wait(2.0).distance_to(START) < 0.05
    rig.transform = lambda: ((4.0 + 0.1 * rig.time, 2.5, 0.0), rig.time)
    assert (
        rig.ending() is Ending.NONE and rig.wait(3.0).distance_to((3 + 0.1 * rig.time, 2.5)) < 0.05
    )


def test_a_sighting_with_a_wrong_clock_or_a_nan_is_dropped():
    rig = ready()
    following(rig, Rendezvous(port_for(rig.plant.vehicle, (-1.0, 0.0, 0.0), 0.3)), "")
    rig.loop.take_target(lambda: (1e9, "map", (5.0, 2.0, 0.0)))
    assert "use_sim_time" in rig.said
    rig.loop.take_target(lambda: (rig.time, "map", (math.nan, 2.0, 0.0)))
    assert "finite" in rig.said and rig.wait(2.0).distance_to(START) < 0.05


def test_with_no_map_goals_and_waypoints_are_flown_if_it_needs_none():
    rig = Rig(mapped=False, needs_map=False).hear("waiting for a goal")
    rig.aim((3.0, 3.0, 0.0), (6.0, 1.0, 1.0)).arrives((6.0, 1.0))
    assert min(math.dist(state[:2], (3, 3)) for state in rig.track) < 2 * AGILE.radius
    assert rig.plant.state[2] == pytest.approx(1.0, abs=0.1)


def test_look_at_turns_a_goal_that_has_been_reached():
    rig = Rig().aim(NEAR)
    rig.arrives(NEAR)
    rig.loop.look_at(Place("map", (2.0, 3.5, 0.0)))
    assert rig.wait(5.0).plant.state[2] == pytest.approx(math.pi / 2, abs=0.1)


def test_waypoints_that_come_before_any_odometry_are_all_passed():
    rig = Rig(waypoint_tolerance=0.6).aim((7.0, 1.0, 0.0), (7.0, 2.1, 0.0), (2.0, 3.0, 0.0))
    rig.arrives((2.0, 3.0))
    assert np.hypot(*(np.array(rig.track)[:, :2] - (7.0, 1.0)).T).min() < 0.65

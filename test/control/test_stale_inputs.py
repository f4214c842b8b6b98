"""Maps that stop, clocks that jump, and references from another frame."""

from dataclasses import replace

import numpy as np
import pytest
from small_room import FAR, NEAR, START, room
from stepped_rig import AGILE, Rig
from test_following_missions import BEND, following, progress, ready

from array_mcts_ros.control.endings import Ending
from array_mcts_ros.control.following_mission import Assignment
from array_mcts_ros.control.mission import MAX_WAYPOINTS
from array_mcts_ros.control.poses import IDENTITY
from array_mcts_ros.planning.reference.path import Path
from array_mcts_ros.planning.reference.rendezvous import Rendezvous, port_for
from array_mcts_ros.planning.reference.trajectory import Trajectory

UTM = 500_000.0, 5_400_000.0, 0.0


def stream(rig, gap, count):
    for _ in range(count):
        rig.wait(gap).loop.take_map("map", room())
    return rig


@pytest.mark.parametrize("kind", ["rolling_map", "costmap"])
@pytest.mark.parametrize(("gap", "timeout"), [(0.2, 2.0), (1.5, 4.5)])
def test_a_costmap_that_stops_is_given_up_after_a_few_of_its_gaps(kind, gap, timeout):
    rig = stream(Rig(max_speed=0.3, **{kind: True}).aim(FAR), gap, 6)
    assert not any(cycle.decision.trouble for cycle in rig.cycles[2:])
    last = rig.time
    assert rig.hear("no new map").time - last == pytest.approx(timeout, abs=0.25)
    rig.holds()
    assert stream(rig, 1.0, 3).speed > 0.2


@pytest.mark.parametrize(("options", "count"), [({}, 6), ({"costmap": True}, 0)])
def test_a_map_that_comes_once_or_only_when_it_changes_never_expires(options, count):
    stream(Rig(**options), 0.2, count).wait(20.0).aim(NEAR).arrives(NEAR)


@pytest.mark.parametrize("leap", [-500.0, -2.0, 5.0, 500.0])
def test_a_trajectory_goes_on_from_where_it_was_when_the_clock_jumps(leap):
    rig = ready()
    corners = [START, (4.0, 3.0, 0.0), (7.0, 1.0, 0.0)]
    following(rig, Trajectory(rig.time + np.array([0.0, 8.0, 16.0]), corners)).wait(4.0)
    before, began = progress(rig), rig.time
    rig.offset += leap
    assert progress(rig.wait(1.0)) == pytest.approx(before + 1 / 16, abs=0.03)
    rig.arrives(corners[-1])
    assert rig.time - began == pytest.approx(12.0, abs=1.5)


def test_a_trajectory_still_catches_up_after_a_long_loss_of_odometry():
    rig = ready()
    following(rig, Trajectory(rig.time + np.array([0.0, 20.0]), [START, (7.0, 2.0, 0.0)])).wait(2.0)
    rig.tamper = lambda sample: None
    rig.wait(6.0).tamper = lambda sample: sample
    assert progress(rig.wait(2.0)) == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("reference", [Path([UTM[:2]]), Trajectory([0.0], [UTM])])
def test_a_reference_in_utm_is_refused_with_the_cause_and_the_old_one_goes_on(reference):
    rig, ended = following(ready(), Path(BEND, 0.6)).wait(1.0), []
    rig.loop.follow(Assignment([reference]), lambda *ending: ended.append(ending))
    ((ending, message),) = ended
    assert ending is Ending.INVALID_GOAL and "5,423 km from the vehicle" in message
    rig.arrives(BEND[-1])


@pytest.mark.parametrize("options", [{"rolling_map": True}, {"needs_map": False, "mapped": False}])
def test_so_is_a_goal_even_before_any_odometry(options):
    rig = Rig(**options).aim(UTM)
    assert rig.ending() is Ending.INVALID_GOAL and "UTM" in rig.last_words
    rig.holds()
    assert rig.distance_to(START) < 0.05


def test_so_is_a_target():
    rig = following(ready(), Rendezvous(port_for(AGILE, (-1.0, 0.0, 0.0), 0.3)), "").wait(0.3)
    rig.loop.take_target(lambda: (rig.time, "map", UTM))
    assert rig.endings == [Ending.INVALID_GOAL] and "the target is 5,423 km" in rig.last_words


def test_too_many_waypoints_are_refused_and_the_old_goal_goes_on():
    rig = Rig().aim(NEAR).aim(*[FAR] * (MAX_WAYPOINTS + 1))
    assert "10,001 waypoints, and the limit is 10,000" in rig.last_words
    rig.arrives(NEAR)


@pytest.mark.parametrize(("stamp", "margin"), [(None, 0.26), ("now", 0.024)])
def test_a_stated_error_counts_unless_a_localiser_corrects_it(stamp, margin):
    rig = Rig()
    rig.tamper = lambda sample: replace(sample, frame="odom", pose_noise=(0.1, 0.01))
    rig.transform = lambda: (IDENTITY, stamp and rig.now())
    rig.aim(NEAR).arrives(NEAR)
    assert rig.loop.planner.margin == pytest.approx(margin, abs=0.01)

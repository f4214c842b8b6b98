"""The rows of docs/safety.md, on a stepped clock. test/ros flies them over DDS."""

import math
from dataclasses import replace

import numpy as np
import pytest
from small_room import FAR, NEAR, START, room
from stepped_rig import Rig

from array_mcts_ros import InputError
from array_mcts_ros.control.config import Config
from array_mcts_ros.control.endings import Ending
from array_mcts_ros.control.health import Level
from array_mcts_ros.control.poses import compose, rotate

ODOM_IN_MAP, MAP_IN_ODOM = (3.0, -1.0, math.pi / 2), (1.0, 3.0, -math.pi / 2)


@pytest.fixture
def rig():
    return Rig().hear("waiting for a goal")


def gaps(rig):
    return np.diff([time for time, _ in rig.sent])


def test_with_no_odometry_yet_it_sends_zero():
    rig = Rig()
    rig.tamper = lambda sample: None
    rig.aim(NEAR).wait(1.0).hear("thrusters off: waiting for odometry")
    assert rig.loop.health.level is Level.ERROR
    assert len(rig.sent) > 9 and not np.any([thrusts for _, thrusts in rig.sent])


def test_without_odometry_it_stops_blind_then_resumes(rig):
    rig.cruise().tamper = lambda sample: None
    rig.hear("following the stopping manoeuvre: no usable odometry")
    rig.hear("thrusters off: no usable odometry")
    assert rig.speed < 0.02 and not rig.sent[-1][1].any()
    rig.tamper = lambda sample: sample
    rig.arrives(FAR)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda sample: {"stamp": sample.stamp - 1}, "s old"),
        (lambda sample: {"stamp": sample.stamp + 1000}, "in the future"),
        (lambda sample: {"stamp": sample.stamp - 0.05}, "out of order"),
        (lambda sample: {"twist": (0.0, 0.0, 300.0)}, "a spike"),
        (lambda sample: {"pose": (3.0, 2.0, 0.0)}, "a spike"),
        (lambda sample: {"twist": (math.nan, 0.0, 0.0)}, "a spike"),
    ],
)
def test_a_bad_sample_is_dropped_and_counted(rig, change, words):
    rig.tamper = lambda sample: sample if len(rig.track) % 7 else replace(sample, **change(sample))
    rig.aim(NEAR).hear(words).arrives(NEAR)
    assert rig.notices.counts()["odometry dropped"] == pytest.approx(len(rig.track) / 7, abs=2)


def test_a_shove_costs_one_sample(rig):
    rig.plant.state = (*START, 0.0, 0.6, 0.0)
    rig.wait(8.0).holds()
    assert rig.distance_to(START) < 0.02
    assert rig.notices.counts()["odometry dropped"] == 1


def localised(rig, lateness=0.0, error=0.0):
    def in_odom(sample):
        pose, twist = compose(MAP_IN_ODOM, sample.pose), rotate(sample.twist, MAP_IN_ODOM[2])
        return replace(sample, frame="odom", pose=pose, twist=twist)

    rig.tamper = in_odom
    rig.transform = lambda: (compose((0, error, 0), ODOM_IN_MAP), rig.now() - lateness)
    return rig


def test_it_carries_on_through_a_late_transform_and_a_small_jump():
    rig = localised(Rig(), lateness=0.9).cruise()
    localised(rig, lateness=0.9, error=0.1).arrives((FAR[0], FAR[1] - 0.1))
    assert not any(cycle.decision.trouble for cycle in rig.cycles[2:])


@pytest.mark.parametrize("fault", ["late", "gone"])
def test_it_holds_on_the_last_transform_and_resumes(fault):
    rig = localised(Rig()).cruise()
    localised(rig, lateness=1.1)
    if fault == "gone":  # as when one from the future is discarded
        rig.transform = None
    rig.hear("braking to hold").holds()
    assert rig.distance_to(FAR) > 3
    localised(rig).arrives(FAR)


@pytest.mark.parametrize("what", ["transform", "odometry"])
def test_after_a_large_jump_it_brakes_waits_and_resumes(what):
    rig = localised(Rig()).cruise() if what == "transform" else Rig().cruise()
    if what == "transform":
        localised(rig, error=0.6)
    else:
        rig.tamper = lambda sample: replace(sample, pose=compose((0, 0.6, 0), sample.pose))
    rig.hear("the pose jumped").until(lambda: rig.speed < 0.02)
    assert rig.distance_to(FAR) > 3
    rig.arrives((FAR[0], FAR[1] - 0.6))


def test_with_no_transform_it_holds_in_the_odometrys_frame():
    rig = localised(Rig())
    rig.transform = None
    rig.aim(NEAR).hear("no transform from 'odom' to 'map'").holds()
    assert rig.distance_to(START) < 0.01 and rig.cycles[-1].decision.place.frame == "odom"


def test_a_pause_sends_nothing_and_is_not_made_up(rig):
    count, began, heard = len(rig.cruise().sent), rig.real, []
    rig.pause = lambda: heard.append((len(rig.sent), rig.said)) or rig.real < began + 5
    rig.arrives(FAR)
    assert heard[-1] == (count, "waiting for /clock to advance")
    assert gaps(rig) == pytest.approx(0.1)


@pytest.mark.parametrize("leap", [-500.0, 500.0])
def test_a_jump_in_time_brings_no_stall_and_no_burst(rig, leap):
    rig.cruise().offset += leap
    rig.sent.clear()
    rig.arrives(FAR)
    assert gaps(rig) == pytest.approx(0.1)
    assert rig.notices.counts()["clock went back"] == (leap < 0)


def test_a_simulation_that_began_long_before_the_planner_costs_no_command():
    """ROS's clock reads zero until the first message on /clock."""
    rig = Rig()
    rig.offset, nap = -rig.time, rig.nap

    def first_message(*_):
        rig.offset, rig.nap = 33.0, nap

    rig.nap = first_message
    rig.wait(1.0)
    assert rig.cycles[0].tick > 32 and gaps(rig) == pytest.approx(0.1)
    assert "overran" not in rig.said


def test_on_a_fast_clock_the_budget_fits_the_real_period():
    rig = Rig(budget=0.08)
    rig.pace = 5.0
    rig.aim(FAR).arrives(FAR)
    assert rig.cycles[-1].decision.budget == pytest.approx(0.4 * 0.1 / 5)
    assert gaps(rig) == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("goal", "frame", "ending"),
    [
        ((4.5, 2.0, 0.0), "map", Ending.IN_OBSTACLE),
        ((-3.0, 2.0, 0.0), "map", Ending.OFF_MAP),
        (FAR, "map", Ending.UNREACHABLE),
        (NEAR, "moon", Ending.NO_TRANSFORM),
    ],
)
def test_an_impossible_goal_is_refused_by_name(goal, frame, ending):
    rig = Rig(room((4, 1, 5, 3), (7, 0, 7.2, 4)))
    assert rig.aim(goal, frame=frame).ending() is ending
    rig.holds()
    assert rig.distance_to(START) < 0.01


@pytest.mark.parametrize("x", [3.205, 2.97], ids=["in the margin", "in an occupied cell"])
def test_a_start_too_close_backs_out_slowly(x):
    rig = Rig(start=(x, 2.0, 0.0), mapped=False)
    rig.loop.take_map("map", room((2, 1, 3, 3)))
    rig.hear("backing out").hear("waiting for a goal").holds()
    assert 3.2 < rig.plant.state[0] < 3.8
    assert max(math.hypot(*state[3:5]) for state in rig.track) < 0.3


def test_a_new_obstacle_counts_at_once_while_the_route_is_rebuilt(rig):
    rig.cruise().workers["route"].held = True
    rig.change_map(room((4.0, 0, 4.2, 3)))
    rig.wait(8.0)
    assert rig.plant.contacts == 0
    rig.workers["route"].release()
    rig.arrives(FAR)


@pytest.mark.parametrize("seconds", [1.0, 3.0])
def test_a_blocked_way_is_waited_out_up_to_the_timeout(seconds):
    rig = Rig(blocked_timeout=2.0).cruise()
    rig.change_map(room((5.5, 0, 5.7, 4)))
    rig.wait(seconds).change_map(room())
    assert rig.ending() is (Ending.NONE if seconds < 2 else Ending.UNREACHABLE)
    rig.holds()


def test_a_budget_longer_than_the_period_is_refused():
    with pytest.raises(InputError, match="longer than the period"):
        Config(rate=20.0, budget=0.08)


def test_a_command_that_cannot_be_made_leaves_the_thrusters_off(rig, monkeypatch):
    rig.cruise()
    monkeypatch.setattr("array_mcts_ros.control.scheduler.fit_search", None)
    rig.hear("command failed")
    assert not rig.sent[-1][1].any()


def test_a_cancelled_goal_brakes_and_holds(rig):
    rig.cruise().loop.end_goal(Ending.CANCELED, "canceled")
    rig.holds()
    assert rig.endings == [Ending.CANCELED] and rig.distance_to(FAR) > 3


def test_stopping_the_loop_ends_with_zero_thrust(rig):
    assert rig.cruise().sent[-1][1].any()
    rig.loop.stop()
    assert not rig.sent[-1][1].any() and rig.endings == [Ending.INACTIVE]


def test_waypoints_are_passed_in_order_and_a_goal_waits_for_the_map():
    rig, places = Rig(mapped=False), [(2.0, 3.2, 0.0), (3.0, 0.8, 0.0), (4.0, 2.0, 0.0)]
    rig.aim(*places).wait(1.0).hear("waiting for a map").change_map(room())
    rig.arrives(places[-1])
    distances = [[math.dist(state[:2], place[:2]) for state in rig.track] for place in places]
    assert np.min(distances, axis=1).max() < 0.45
    assert (np.diff(np.argmin(distances, axis=1)) > 0).all()

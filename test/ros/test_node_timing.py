"""Simulated time, and searches that fail or run late."""

import threading
import time

import numpy as np
import pytest
from rclpy.task import Task
from small_room import FAR, NEAR

from array_mcts_ros.control import runtime
from array_mcts_ros.msg import SearchStats
from array_mcts_ros.planning import Planner
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.conversions import seconds
from array_mcts_ros.ros.executors import with_info


def gaps(commands):
    return np.diff([seconds(command.header.stamp) for command in commands])


def test_it_flies_on_the_wall_clock(make_rig):
    rig = make_rig(speed=None).start_planner()
    rig.arrives(rig.send(NEAR), NEAR)
    assert np.median(gaps(rig.commands_since(0))) == pytest.approx(0.1, abs=0.01)


def test_it_flies_at_50_hz(make_rig):
    rig = make_rig(speed=None).start_planner(rate=50)
    rig.arrives(rig.send(NEAR), NEAR)
    assert np.median(gaps(rig.commands_since(0))) == pytest.approx(0.02, abs=0.002)


def test_reports_leave_the_driver_time_to_take_each_command(make_rig):
    rig, ages = make_rig(speed=None), []

    def note_age(stats, info):
        ages.append(info["source_timestamp"] / 1e9 - seconds(stats.header.stamp))

    rig.robot.create_subscription(SearchStats, "search_stats", with_info(note_age), qos.newest(10))
    rig.start_planner().until(lambda: len(ages) >= 10)
    assert min(ages) > 0.0025  # a slow machine can only add to it


def test_a_search_thread_that_wakes_late_gets_less_budget(make_rig, monkeypatch):
    class Drowsy(runtime.ThreadPoolExecutor):
        def submit(self, *call):
            super().submit(time.sleep, 0.03)
            return super().submit(*call)

    monkeypatch.setattr(runtime, "ThreadPoolExecutor", Drowsy)
    rig = make_rig(speed=None).start_planner(budget=0.05)
    rig.until(lambda: len(rig.stats) >= 5)
    assert all(0 < stats.budget < 0.04 for stats in list(rig.stats))


def test_a_pause_sends_nothing_and_is_not_made_up(rig):
    handle = rig.cruise()
    rig.robot.paused = True
    rig.hear("waiting for /clock")
    count = len(rig.robot.commands)
    time.sleep(0.5)
    assert len(rig.robot.commands) == count
    rig.robot.paused = False
    rig.arrives(handle, FAR)
    assert gaps(rig.commands_since(0)).min() > 0.019


@pytest.mark.parametrize("leap", [-500.0, 500.0])
def test_a_jump_in_time_brings_no_stall_and_no_burst(make_rig, leap):
    rig = make_rig()

    def jump(by):
        def once():
            rig.robot.time += by
            rig.robot.commands.clear()
            rig.robot.each_step.clear()

        rig.robot.each_step.append(once)
        rig.until(lambda: not rig.robot.each_step)

    jump(1000.0)
    handle = rig.start_planner().cruise()
    jump(leap)
    began = rig.robot.time
    rig.arrives(handle, FAR)
    assert len(rig.robot.commands) <= (rig.robot.time - began) / 0.1 + 4


def test_at_five_times_real_time_the_budget_fits_the_real_period(make_rig):
    rig = make_rig(speed=5.0).start_planner(budget=0.08)
    rig.arrives(rig.send(FAR), FAR)
    began, clock_began, count = time.monotonic(), rig.robot.time, len(rig.stats)
    rig.until(lambda: len(rig.stats) > count + 30)
    real_period = 0.1 * (time.monotonic() - began) / (rig.robot.time - clock_began)
    assert np.median([stats.budget for stats in rig.stats[count:]]) < real_period
    assert np.median(gaps(rig.commands_since(0))) == pytest.approx(0.1, abs=0.021)


@pytest.mark.parametrize("fault", ["raises", "hangs"])
def test_a_broken_search_brakes_and_holds_on_time(rig, monkeypatch, fault):
    broken, mended, plan = threading.Event(), threading.Event(), Planner.plan
    rig.callback(mended.set)

    def faulty(planner, *args, **options):
        result = plan(planner, *args, **options)
        if not broken.is_set() or mended.is_set():
            return result
        if fault == "raises":
            raise RuntimeError("on purpose")
        mended.wait()
        return result

    monkeypatch.setattr(Planner, "plan", faulty)
    handle = rig.cruise()
    since = rig.robot.time
    broken.set()
    rig.robot.plant.push[0] = 0.1
    rig.hear("braking to hold: the search " + ("overran" if fault == "hangs" else "failed"))
    rig.holds()
    assert np.median(gaps(rig.commands_since(since))) == pytest.approx(0.1, abs=0.021)
    assert rig.distance_to(FAR) > 3
    mended.set()
    rig.arrives(handle, FAR)


def test_a_goal_under_way_does_not_keep_the_executor_busy(make_rig, monkeypatch):
    rig, resumed, resume = make_rig().start_planner(), [], Task.__call__
    rig.cruise()
    monkeypatch.setattr(Task, "__call__", lambda task: resumed.append(1) or resume(task))
    samples = len(rig.robot.track)
    rig.wait(1.0)
    assert 0 < len(resumed) < 20 * (len(rig.robot.track) - samples), "once for each message"

"""Odometry, map and goal in different frames."""

import math

import pytest
from geometry_msgs.msg import TransformStamped
from rig import Result
from small_room import FAR, NEAR, START

from array_mcts_ros.control.config import Config
from array_mcts_ros.control.localiser import Localiser
from array_mcts_ros.control.odometry import Sample
from array_mcts_ros.control.poses import compose
from array_mcts_ros.recording.playback import Tick
from array_mcts_ros.recording.rerun import Rerun
from array_mcts_ros.ros import transforms
from array_mcts_ros.ros.conversions import header, pose_message

needs_tf = pytest.mark.skipif(transforms.tf2_ros is None, reason="tf2_ros is not installed")
ODOM_IN_MAP, MAP_IN_ODOM = (3.0, -1.0, math.pi / 2), (1.0, 3.0, -math.pi / 2)


def use_odom_frame(rig):
    def in_odom(message):
        message.header = header(rig.robot.time, "odom")
        message.pose.pose = pose_message(compose(MAP_IN_ODOM, rig.state[:3]))
        return message

    rig.robot.tamper = in_odom


class Localisation:
    """Broadcasts map -> odom, late or wrong as told."""

    def __init__(self, rig, static=False):
        self.lateness, self.error, self.silent = 0.0, 0.0, False
        self._robot = rig.robot
        use_odom_frame(rig)
        if static:
            self._broadcaster = transforms.tf2_ros.StaticTransformBroadcaster(rig.robot)
            self._send()
        else:
            self._broadcaster = transforms.tf2_ros.TransformBroadcaster(rig.robot)
            rig.robot.each_step.append(self._send)

    def _send(self):
        stamp = max(self._robot.time - self.lateness, 0.001)
        link = TransformStamped(header=header(stamp, "map"), child_frame_id="odom")
        link.transform.translation.x = ODOM_IN_MAP[0]
        link.transform.translation.y = ODOM_IN_MAP[1] + self.error
        link.transform.rotation = pose_message(ODOM_IN_MAP).orientation
        if not self.silent:
            self._broadcaster.sendTransform(link)


@pytest.mark.parametrize("installed", [pytest.param(True, marks=needs_tf), False])
def test_with_no_transform_it_says_so_and_holds(make_rig, monkeypatch, installed):
    if not installed:
        monkeypatch.setattr(transforms, "tf2_ros", None)
    rig = make_rig()
    use_odom_frame(rig)
    rig.start_planner(ready="no transform from 'odom' to 'map'")
    assert ("tf2_ros is not installed" in rig.said[0]) != installed
    rig.send(NEAR)
    rig.holds()
    assert rig.distance_to(START) < 0.1


@needs_tf
def test_a_static_transform_never_ages_and_carries_a_goal(make_rig):
    rig = make_rig()
    Localisation(rig, static=True)
    rig.start_planner()
    rig.wait(1.5)
    rig.arrives(rig.send(compose(MAP_IN_ODOM, NEAR), frame="odom"), NEAR)


@needs_tf
def test_it_carries_on_through_a_late_transform_and_a_small_jump(make_rig):
    rig = make_rig()
    localisation = Localisation(rig)
    localisation.lateness = 0.5
    handle = rig.start_planner().cruise()
    localisation.error = 0.1
    rig.arrives(handle, (FAR[0], FAR[1] - 0.1))
    assert not any("braking to hold" in text for text in rig.said)


@needs_tf
def test_a_flight_through_transforms_replays_exactly(make_rig, tmp_path):
    rig = make_rig()
    localisation = Localisation(rig)
    handle = rig.start_planner(record_path=str(tmp_path / "flight.mcap")).cruise()
    localisation.error = 0.1
    rig.arrives(handle, (FAR[0], FAR[1] - 0.1))
    assert rig.transition("deactivate") and rig.transition("cleanup")
    ticks = [item for item in Rerun(tmp_path / "flight.mcap") if isinstance(item, Tick)]
    assert len(ticks) > 50 and all(tick.same for tick in ticks)


@needs_tf
def test_it_brakes_for_a_lost_transform_and_a_large_jump(make_rig):
    rig = make_rig()
    localisation = Localisation(rig)
    handle = rig.start_planner().cruise()
    localisation.silent = True
    rig.hear("is more than 1 s late")
    rig.holds()
    localisation.silent = False
    rig.until(lambda: rig.speed > 0.5)
    localisation.error = 0.6
    rig.hear("the pose jumped")
    rig.until(lambda: rig.speed < 0.2)
    rig.arrives(handle, (FAR[0], FAR[1] - 0.6))


@needs_tf
def test_transforms_are_taken_again_after_the_clock_goes_back(make_rig):
    rig = make_rig()
    localisation = Localisation(rig)
    rig.robot.each_step.append(lambda: setattr(rig.robot, "time", max(rig.robot.time, 500.0)))
    rig.start_planner()
    rig.robot.each_step[-1] = lambda: setattr(rig.robot, "time", rig.robot.time % 400)
    rig.hear("clock went back")
    localisation.error = 0.2
    assert rig.result(rig.send(NEAR)).error_code == Result.NONE
    assert rig.distance_to((NEAR[0], NEAR[1] - 0.2)) < 0.1


@needs_tf
def test_a_transform_from_the_future_does_not_hide_the_ones_after_it(make_rig):
    rig = make_rig()
    localisation = Localisation(rig)
    rig.start_planner()
    localisation.lateness = -400.0
    rig.hear("s in the future")
    localisation.lateness, localisation.error = 0.0, 0.2
    assert rig.result(rig.send(NEAR)).error_code == Result.NONE
    assert rig.distance_to((NEAR[0], NEAR[1] - 0.2)) < 0.1


def test_the_localiser_turns_velocity_and_applies_its_tolerances():
    link = [ODOM_IN_MAP, 9.5]
    localiser = Localiser(lambda target, source: tuple(link), Config)
    sample = Sample(10.0, "odom", "base_link", (20.0, 0.0, 0.0), (1.0, 0.0, 0.3))
    fix = localiser.fix(sample, "map", 10.0)
    assert fix.state == pytest.approx((3, 19, math.pi / 2, 0, 1, 0.3))
    assert not (fix.trouble or fix.jumped)
    assert "late" in localiser.fix(sample, "map", 10.6).trouble
    link[0] = (3.2, -1.0, math.pi / 2)
    assert not localiser.fix(sample, "map", 10.0).jumped
    link[0] = (3.2, -1.0, math.pi / 2 + 0.02)  # 0.4 m at the vehicle
    assert localiser.fix(sample, "map", 10.0).jumped

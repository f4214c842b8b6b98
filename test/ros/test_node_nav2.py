"""What Nav2 sends and expects: patches of a costmap, a drifting frame, and a bond."""

import array
import sys
from pathlib import Path
from subprocess import PIPE, Popen

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from small_room import FAR, NEAR, room
from std_msgs.msg import Empty

from array_mcts_ros.ros import qos, transforms
from array_mcts_ros.ros.conversions import grid_message, header
from array_mcts_ros.ros.planner import manager_bond, map_inputs

needs_map_msgs = pytest.mark.skipif(
    map_inputs.OccupancyGridUpdate is None, reason="map_msgs is not installed"
)


def patch(grid, x, y, width, height):
    cells = grid.cells[y : y + height, x : x + width]
    data = array.array("b", cells.tobytes())
    return map_inputs.OccupancyGridUpdate(
        header=header(0.0, "map"), x=x, y=y, width=width, height=height, data=data
    )


@needs_map_msgs
def test_a_patch_that_changes_nothing_still_keeps_the_map_fresh(make_rig):
    rig = make_rig().start_planner(ready="no new map for over 2 s", map_timeout=2.0)
    patches = rig.publisher(map_inputs.OccupancyGridUpdate, "map_updates", qos.newest())
    patches.publish(patch(room(), 10, 10, 5, 5))
    rig.hear("waiting for a goal")


@needs_map_msgs
@pytest.mark.parametrize("profile", [qos.latched(), qos.newest()], ids=["latched", "volatile"])
def test_it_goes_round_an_obstacle_that_only_a_patch_shows(rig, profile):
    patches = rig.publisher(map_inputs.OccupancyGridUpdate, "map_updates", profile)
    handle = rig.cruise()
    rig.robot.plant.grid = blocked = room((6, 1, 6.5, 3))
    patches.publish(patch(blocked, 110, 10, 30, 60))
    rig.arrives(handle, FAR)
    assert max(abs(state[1] - 2) for state in list(rig.robot.track)) > 1.2


@needs_map_msgs
def test_bad_patches_are_refused(rig):
    patches = rig.publisher(map_inputs.OccupancyGridUpdate, "map_updates")
    full = room((0, 0, 10, 4))
    for changes, words in [
        ({"width": 7}, "data length is 8000, not 7 x 80"),
        ({"data": array.array("b", np.full(8000, 101, np.int8))}, "0 to 100"),
        ({"header": header(0.0, "odom")}, "in the frame 'odom'"),
        ({"y": 1}, "lie outside the map's 200 x 80"),
    ]:
        message = patch(full, 0, 0, 100, 80)
        for name, value in changes.items():
            setattr(message, name, value)
        patches.publish(message)
        assert "map update refused" in rig.hear(words)
    rig.arrives(rig.send(NEAR), NEAR)


def test_without_map_msgs_it_warns_of_patches_beside_a_remapped_map(make_rig, monkeypatch):
    monkeypatch.setattr(map_inputs, "OccupancyGridUpdate", None)
    rig = make_rig(remaps=["map:=costmap"]).start_planner()
    rig.wait(0.5)
    assert rig.count("map updates unread") == 0
    rig.robot.create_publisher(Empty, "costmap_updates", qos.latched())
    assert "costmap_updates are not seen" in rig.hear("map_msgs is not installed")


@pytest.mark.skipif(transforms.tf2_ros is None, reason="tf2_ros is not installed")
def test_a_goal_in_map_stays_there_while_the_costmap_drifts(make_rig):
    rig = make_rig(latch_map=False)
    broadcaster, drift = transforms.tf2_ros.TransformBroadcaster(rig.robot), [0.0]

    def in_odom(message):
        message.header.frame_id = "odom"
        link = TransformStamped(header=header(rig.robot.time, "map"), child_frame_id="odom")
        if rig.speed > 0.3:
            drift[0] += 0.002
        link.transform.translation.y = drift[0]
        broadcaster.sendTransform(link)
        return message

    rig.robot.tamper = in_odom
    rig.start_planner(ready="waiting for a map", rolling_map=True, map_timeout=1e9)
    costmap = grid_message(rig.grid, header(0.0, "odom"))
    rig.publisher(type(costmap), "map").publish(costmap)
    handle = rig.send(FAR)
    rig.result(handle)
    assert drift[0] > 0.4
    rig.arrives(handle, (FAR[0], FAR[1] - drift[0]))


@pytest.mark.skipif(manager_bond.Bond is None, reason="bondpy is not installed")
def test_it_keeps_a_bond_for_as_long_as_it_is_active(make_rig):
    rig = make_rig()
    planner = rig.start_process(autostart=False, brake_on_exit=True)
    rig.hear("waiting to be configured")
    script = Path(__file__).with_name("bond_partner.py")
    command = [sys.executable, script, "--ros-args", "-r", f"__ns:={rig.namespace}"]
    for killed in (False, True):
        manager = rig.enter_context(Popen(command, stdin=PIPE, stdout=PIPE, text=True))
        rig.callback(manager.kill)
        assert manager.stdout.readline() == "ready\n"
        assert rig.transition("configure") and rig.transition("activate")
        print(file=manager.stdin, flush=True)
        assert [manager.stdout.readline() for _ in range(2)] == ["formed\n", "kept\n"]
        if killed:
            planner.process.kill()
        else:
            rig.cruise()
            assert rig.transition("deactivate") and rig.transition("cleanup")
        assert manager.stdout.readline() == "broken\n"
    assert "Traceback" not in planner.output()


def test_a_bond_that_cannot_start_does_not_ground_it(make_rig, monkeypatch, capfd):
    def broken(*arguments):
        raise TypeError("on purpose")

    monkeypatch.setattr(manager_bond, "Bond", broken)
    rig = make_rig().start_planner(ready="waiting to be configured", autostart=False)
    assert rig.transition("configure") and rig.transition("activate")
    rig.arrives(rig.send(NEAR), NEAR)
    assert rig.transition("deactivate") and "set bond_timeout to 0" in capfd.readouterr().err

"""Flights over DDS are recorded, replayed and fitted."""

import signal
import subprocess
import sys

import numpy as np
import pytest
from rig import VEHICLE
from small_room import FAR, NEAR, room

from array_mcts_ros import Vehicle
from array_mcts_ros.cli.main import main
from array_mcts_ros.msg import Obstacle, ObstacleArray, ThrustCommand
from array_mcts_ros.recording import topics
from array_mcts_ros.recording.mcap_file import McapFile
from array_mcts_ros.recording.playback import Event, Tick
from array_mcts_ros.recording.rerun import Rerun
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.conversions import header, seconds

PILLAR = (4.0, 1.7, 4.4, 2.3)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_killed_flight_with_traffic_new_maps_and_a_failure_replays_exactly(
    make_rig, tmp_path, threads
):
    rig = make_rig(speed=None)
    planner = rig.start_process(record_path=str(tmp_path / "flight.mcap"), threads=threads)
    rig.hear("waiting for a goal")
    traffic, began = rig.publisher(ObstacleArray, "obstacles", qos.sensor()), rig.robot.time

    def walk():
        walker = Obstacle(x=7.0 - 0.3 * (rig.robot.time - began), y=3.0, vx=-0.3, radius=0.2)
        traffic.publish(ObstacleArray(header=header(rig.robot.time, "map"), obstacles=[walker]))

    rig.robot.each_step.append(walk)
    rig.cruise()
    rig.robot.publish_map(room(PILLAR))
    rig.robot.plant.strengths[0] = 0.0
    rig.until(lambda: rig.state[0] > 5.0)
    rig.robot.publish_map(room(PILLAR, (7.5, 0.0, 7.8, 1.2)))
    rig.until(lambda: rig.distance_to(FAR) < 1.5)
    planner.process.kill()
    planner.process.wait()

    items = list(rerun := Rerun(tmp_path / "flight.mcap"))
    ticks = [item for item in items if isinstance(item, Tick)]
    assert all(tick.same for tick in ticks) and rerun.file.cut_short
    assert any(tick.plan and tick.plan.traffic.near for tick in ticks)
    assert len({sum(c) for t in ticks if t.search for c in t.search["simulations"]}) > 5
    found = [e.content for e in items if isinstance(e, Event) and e.kind == "findings"]
    assert any(min(each["strengths"]) < 1 for each in found)
    heard = rig.commands_since(began)
    assert seconds(heard[-1].header.stamp) - ticks[-1].cycle["tick"] < 1.0
    replayed = {tuple(tick.replayed.thrusts) for tick in ticks}
    early = [c for c in heard if seconds(c.header.stamp) < ticks[-1].cycle["tick"]]
    # It flies for five or six seconds, of which the last may not have reached the file.
    assert len(early) > 30 and all(tuple(each.force) in replayed for each in early)


def test_ros_reads_each_recorded_message_as_the_type_that_it_names(make_rig, tmp_path):
    from rclpy.serialization import deserialize_message

    rig = make_rig().start_planner(record_path=str(tmp_path))
    rig.arrives(rig.send(NEAR), NEAR)
    rig.transition("deactivate")
    rig.transition("cleanup")
    (path,), last = tmp_path.glob("*.mcap"), {}
    for entry in (file := McapFile(path)):
        package, _, name = entry.type.split("/")
        kind = getattr(__import__(f"{package}.msg", fromlist=[name]), name)
        last[entry.topic] = deserialize_message(entry.data, kind)
    assert not file.cut_short and last["/odom"].pose.pose.position.x == pytest.approx(2, abs=0.15)
    assert isinstance(last["/cmd_thrust"], ThrustCommand) and len(last["/cmd_thrust"].force) == 8
    ours = topics.typestore().types[topics.TYPES[topics.THRUST]].__dataclass_fields__
    assert [*ThrustCommand.get_fields_and_field_types(), "__msgtype__"] == list(ours)


def start_identify(rig, *arguments):
    command = [sys.executable, "-m", "array_mcts_ros", "identify", "--namespace", rig.namespace]
    process = subprocess.Popen(
        [*command, "--box", "0", "0", "10", "4", *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    rig.callback(process.kill)
    return process


def test_an_identification_flight_is_flown_and_fitted(make_rig, tmp_path):
    rig = make_rig(start=(3.0, 2.0, 0.0))
    rig.start_planner(record_path=str(tmp_path / "flight.mcap"), prepare_to_follow=True)
    identify = start_identify(rig, "--seconds", "40")
    rig.until(lambda: rig.speed > 0.05)
    with rig.stepping():
        assert "Done." in identify.communicate(timeout=120)[0] and identify.returncode == 0
    rig.transition("deactivate")
    rig.transition("cleanup")
    assert np.ptp(rig.robot.track, axis=0)[0] > 2 and not rig.robot.plant.contacts
    out = tmp_path / "fitted.yaml"
    assert (
        main(["fit", str(tmp_path / "flight.mcap"), "--vehicle", VEHICLE, "--out", str(out)]) == 0
    )
    assert Vehicle.load(out).inertias == pytest.approx(Vehicle.load(VEHICLE).inertias, rel=0.15)


@pytest.mark.parametrize("cause", ["the edge", "Ctrl-C"])
def test_an_identification_flight_brakes_when_it_must(make_rig, cause):
    rig = make_rig(start=(3.0, 2.0, 0.0)).start_planner(prepare_to_follow=True)
    if cause == "the edge":
        assert "not recording" in start_identify(rig).communicate(timeout=60)[0]
    identify = start_identify(rig, "--unrecorded")
    rig.until(lambda: rig.distance_to((3.0, 2.0)) > 0.5)
    if cause == "the edge":
        rig.robot.each_step.append(
            lambda: (
                setattr(rig.robot.plant, "state", (3.0, 0.5, 0.0, 0.0, 0.0, 0.0)),
                rig.robot.each_step.clear(),
            )
        )
    else:
        identify.send_signal(signal.SIGINT)
    said = identify.communicate(timeout=60)[0]
    assert ("too near the box's edge" if cause == "the edge" else "interrupted") in said
    rig.holds()

"""What a boat's loop says of an encounter, and of a berth that it cannot hold."""

import numpy as np
from stepped_rig import Rig
from test_recording import closed, replay

from array_mcts_ros import GridMap, Obstacle
from array_mcts_ros.control.endings import Ending
from array_mcts_ros.control.poses import Place
from array_mcts_ros.control.traffic_gate import Sighting
from array_mcts_ros.ros.planner.markers import Markers
from array_mcts_ros.sim.plant import Mismatch, Plant
from benchmarks.tasks.campaign import SMALL_BOAT

LAKE = GridMap(np.zeros((40, 80), bool), 1.0, (-10.0, -20.0, 0.0))


def boat_under_way(**parameters):
    return Rig(LAKE, (0.0, 0.0, 0.0), craft=SMALL_BOAT, **parameters).cruise((60.0, 0.0, 0.0))


def meeting(rig, seconds=6.0):
    """Head-on. Gives how far the boat has gone to starboard."""
    began = rig.time
    while rig.time < began + seconds:
        vessel = Obstacle(90.0 - 2.0 * (rig.time - began), 0.0, -2.0, 0.0, 1.0)
        rig.loop.take_obstacles("ais", lambda now, seen=vessel: Sighting(now, "map", [seen]))
        rig.step()
    return -rig.plant.state[1]


def test_an_encounter_is_in_the_health_the_markers_and_the_report(tmp_path, capsys):
    rig = boat_under_way(record_path=str(tmp_path / "flight.mcap"))
    assert meeting(rig) > 2 and "head-on: give way" in rig.said
    array = Markers(SMALL_BOAT, 0.1).build(rig.cycles[-1], Place("map", (0.0, 0.0, 0.0)), None)
    (label,) = [each for each in array.markers if each.ns == "encounters" and each.text]
    assert label.text == "head-on: give way" and abs(label.pose.position.x - 78) < 1
    status, said = replay(capsys, closed(rig), "--at", 5, "--report", page := tmp_path / "a.html")
    assert status == 0 and "bit for bit" in said and "head-on: give way; CPA" in said
    assert page.read_text().count("head-on: give way; CPA") == 2  # the decision, and the event


def test_a_berth_that_it_cannot_hold_ends_the_goal_with_the_cause():
    cells = np.zeros((40, 60), bool)
    cells[:4] = True
    rig = Rig(jetty := GridMap(cells, 0.5, (-15.0, -2.0, 0.0)), (-8.0, 9.0, 0.0), craft=SMALL_BOAT)
    rig.plant = Plant(SMALL_BOAT, jetty, (-8.0, 9.0, 0.0), Mismatch(current=(0.0, -0.6)))
    assert rig.aim((5.0, 0.8, 0.0)).ending() is Ending.UNREACHABLE
    assert "current or wind at the berth" in rig.last_words and rig.distance_to((5.0, 0.8)) > 2

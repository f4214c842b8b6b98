"""Maps that come late, change, roll or are broken."""

import array
import math
import threading

import numpy as np
import pytest
from nav_msgs.msg import OccupancyGrid
from scipy.ndimage import distance_transform_edt
from small_room import FAR, NEAR, START, room

from array_mcts_ros.maps import GridMap
from array_mcts_ros.maps.cells import MAX_CELLS
from array_mcts_ros.planning import Planner
from array_mcts_ros.ros.conversions import grid_message, header, seconds


def change_map(rig, grid):
    rig.robot.plant.grid = grid
    rig.robot.publish_map(grid)


def test_a_map_latched_before_the_start_is_received(rig):
    assert rig.until(lambda: rig.stats and rig.stats[-1].clearance < 1)
    assert rig.stats[-1].clearance == pytest.approx(0.75, abs=0.06)


def test_a_volatile_map_is_received(make_rig):
    rig = make_rig(latch_map=False).start_planner(ready="waiting for a map")
    rig.publisher(OccupancyGrid, "map").publish(grid_message(rig.grid, header(0.0, "map")))
    rig.arrives(rig.send(NEAR), NEAR)


def test_broken_maps_are_refused_and_the_last_good_one_stays(make_rig):
    rig = make_rig(grid=room((1.4, 1.3, 1.6, 2.7))).start_planner()
    maps = rig.publisher(OccupancyGrid, "map")
    short, flat, huge = (grid_message(room(), header(0.0, "map")) for _ in range(3))
    short.data = array.array("b", bytes(10))
    flat.info.resolution = 0.0
    huge.info.width = huge.info.height = 2 * math.isqrt(MAX_CELLS)
    for message, words in [
        (OccupancyGrid(), "empty"),
        (short, "data length is 10"),
        (flat, "resolution"),
        (huge, "over the limit"),
    ]:
        maps.publish(message)
        assert "map refused" in rig.hear(words)
    rig.arrives(rig.send((2.3, 2.0, 0.0)), (2.3, 2.0))


def test_a_wall_across_the_path_is_flown_round(rig):
    handle = rig.cruise()
    change_map(rig, room((5.5, 0, 5.7, 3)))
    rig.arrives(handle, FAR)


def test_a_new_obstacle_counts_within_two_cycles_while_the_route_is_rebuilt(make_rig, monkeypatch):
    # A slow clock keeps a busy machine out of the count of cycles.
    rig, release, survey = make_rig(speed=0.5).start_planner(), threading.Event(), Planner.survey
    rig.callback(release.set)
    wholes = []

    def slow_survey(planner, grid, around=None):
        if around is None:
            wholes.append(grid)
            release.wait()
        return survey(planner, grid, around)

    monkeypatch.setattr(Planner, "survey", slow_survey)
    rig.robot.publish_map(room((8, 1, 9, 2)))
    rig.until(lambda: wholes)
    rig.robot.publish_map(room((1.5, 1, 2, 3)))
    sent = rig.robot.time
    first = rig.until(lambda: next((s for s in list(rig.stats) if s.clearance < 0.4), None))
    assert seconds(first.header.stamp) - sent <= 0.2 + 1e-6
    release.set()  # the older whole field, which lacks the obstacle, now finishes
    rig.until(lambda: len(wholes) == 2)
    rig.robot.publish_map(room((1.5, 1, 2, 3)))
    rig.wait(0.5)
    assert all(stats.clearance < 0.4 for stats in rig.stats[rig.stats.index(first) :])
    assert len(wholes) == 2, "an unchanged map was surveyed again"


def test_a_rolling_costmap_is_not_inflated_twice(make_rig):
    world = room((4, 0, 4.2, 1.65), (4, 2.35, 4.2, 4))  # a 0.7 m door for a 0.4 m vehicle
    distance = distance_transform_edt(world.cells == 0) * 0.05
    costs = np.select([distance == 0, distance <= 0.2], [100, 99], 98 * np.exp(0.6 - 3 * distance))
    rig = make_rig(grid=world, latch_map=False)

    def roll():
        if len(rig.robot.track) % 10 == 0:  # 5 Hz
            left = max(0, round(rig.state[0] / 0.05) - 50)
            window = costs[:, left : left + 100].astype(np.int8)
            rig.robot.publish_map(GridMap(window, 0.05, (left * 0.05, 0.0, 0.0)))

    rig.robot.each_step.append(roll)
    rig.start_planner(costmap=True, rolling_map=True)
    goal = (START[0] + 6, 2.0, 0.0)
    rig.arrives(rig.send(goal), goal)

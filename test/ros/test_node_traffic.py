"""Moving obstacles and unknown space, over DDS."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import Point32
from nav_msgs.msg import OccupancyGrid, Odometry
from rig import VEHICLE
from small_room import FAR, START
from test_node_frames import MAP_IN_ODOM, Localisation, needs_tf
from visualization_msgs.msg import Marker, MarkerArray

from array_mcts_ros import InputError, Obstacle
from array_mcts_ros.control.poses import compose
from array_mcts_ros.msg import ObstacleArray
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.conversions import grid_from, header
from array_mcts_ros.ros.sightings import obstacles_message, sighting_from_objects


def drawn_centres(arrays):
    markers = (m for array in list(arrays) for m in array.markers if m.action == Marker.ADD)
    rims = [[(p.x, p.y) for p in m.points] for m in markers if m.ns == "obstacles"]
    return [tuple(np.mean(rim, axis=0)) for rim in rims]


def test_the_simulators_mover_is_dodged_on_a_map_that_is_revealed(make_rig):
    rig = make_rig(
        scenario=f"vehicle: {VEHICLE}\nmap: room.yaml\nstart: [1, 2, 0]\ngoal: [9, 2, 0]\n"
        "sensor: {range: 3}\n"
        "movers: [{t: [0, 8, 100], x: [12, 12, -34], y: [2, 2, 2], radius: 0.3}]"
    )
    maps = []
    rig.robot.create_subscription(OccupancyGrid, "map", maps.append, qos.latched())
    arrays = rig.listen(MarkerArray, "markers")
    handle = rig.start_planner(explore=True).send(FAR)
    rig.hear("keeping clear of traffic")
    rig.arrives(handle, FAR)
    first, last = (np.mean(grid_from(maps[index]).cells < 0) for index in (0, -1))
    assert first > 0.5 > last and drawn_centres(arrays)
    assert any(m.ns == "predictions" and m.points for a in list(arrays) for m in a.markers)


def test_bad_and_stale_obstacles_are_reported(rig):
    publisher = rig.publisher(ObstacleArray, "obstacles")
    assert rig.set("obstacle_timeout", 1.0).successful
    publisher.publish(
        obstacles_message([Obstacle(math.nan, 0.0), Obstacle(8.0, 3.0)], header(0, ""))
    )
    rig.hear("obstacles dropped")
    rig.hear("obstacles stale")
    assert (rig.count("obstacles dropped"), rig.count("obstacles stale")) == (1, 1)


@needs_tf
def test_obstacles_come_through_tf(make_rig):
    rig = make_rig()
    Localisation(rig)
    arrays = rig.listen(MarkerArray, "markers")
    publisher = rig.start_planner().publisher(ObstacleArray, "obstacles")
    x, y, _ = compose(MAP_IN_ODOM, (8.0, 3.0, 0.0))
    publisher.publish(obstacles_message([Obstacle(x, y)], header(rig.robot.time, "odom")))
    assert rig.until(lambda: drawn_centres(arrays))[0] == pytest.approx((8, 3), abs=0.01)


def test_derived_objects_are_heard_where_they_are_installed(make_rig):
    messages = pytest.importorskip("derived_object_msgs.msg")
    box, outline, bare = objects = [messages.Object() for _ in range(3)]
    box.shape.type, box.shape.dimensions = box.shape.BOX, [0.6, 0.8, 2.0]
    outline.polygon.points = [Point32(x=8.0, y=3.25), Point32(x=8.0, y=2.9)]
    for each in objects:
        each.pose.position.x, each.pose.position.y = 8.0, 3.0
    array = messages.ObjectArray(objects=objects)
    assert [o.radius for o in sighting_from_objects(array, 0.7, 1.0).obstacles] == [0.5, 0.25, 0.7]
    rig = make_rig().start_planner()
    rig.publisher(messages.ObjectArray, "objects").publish(array)
    rig.until(lambda: rig.count("tracks") == 3)


def test_the_radius_of_other_vehicles_changes_in_flight(make_rig):
    rig = make_rig().start_planner(traffic_topics=["other"])
    others, arrays = rig.publisher(Odometry, "other"), rig.listen(MarkerArray, "markers")
    seen = Odometry()
    seen.pose.pose.position.x, seen.pose.pose.position.y = 8.0, 3.0

    def sight():
        seen.header = header(rig.robot.time, "map")
        others.publish(seen)

    def widest():
        rims = (m.points for a in list(arrays) for m in a.markers if m.ns == "obstacles")
        return max((point.x - 8.0 for rim in rims for point in rim), default=0.0)

    rig.robot.each_step.append(sight)
    assert rig.until(widest) == pytest.approx(0.2, abs=0.02)
    assert rig.set("traffic_radius", 0.7).successful
    rig.until(lambda: widest() > 0.68)


def test_a_bad_traffic_topic_is_refused(make_rig):
    with pytest.raises(InputError, match="traffic_topics: 'no good'"):
        make_rig().start_planner(traffic_topics=["no good"])


def test_two_craft_swap_places_on_each_others_odometry(make_rig):
    ends = START, (5.0, 2.0, 0.0)
    first, second = rigs = [make_rig(start=end, speed=None, vehicle="atmos") for end in ends]
    for rig in rigs:
        rig.start_planner(traffic_topics=[f"{each.namespace}/odom" for each in rigs])
    for rig in rigs:
        rig.until(lambda rig=rig: rig.count("tracks") == 1)
    gaps = []
    first.robot.each_step.append(lambda: gaps.append(first.distance_to(second.state)))
    trips = [(rig, rig.send(end), end) for rig, end in zip(rigs, ends[::-1], strict=True)]
    for rig, handle, end in trips:
        rig.arrives(handle, end)
    assert 0.5 < min(gaps) < 2.5

"""Obstacles as the loop gets them: from several sources, in any frame, late or bad."""

import math

import numpy as np
import pytest
from small_room import FAR, room
from stepped_rig import Rig

from array_mcts_ros import InputError, Obstacle
from array_mcts_ros.control.config import read_config
from array_mcts_ros.control.traffic_gate import Sighting
from array_mcts_ros.planning.threats import MAX_TRACKS


def tell(rig, *obstacles, frame="map", age=0.0, source="radar", body=""):
    rig.loop.take_obstacles(source, lambda now: Sighting(now - age, frame, obstacles, body))


def tracks(rig):
    return rig.wait(0.1).cycles[-1].decision.plan.traffic.tracks


@pytest.fixture
def rig():
    return Rig(start=(1.0, 2.0, math.pi / 2)).wait(1.0)


@pytest.mark.parametrize(
    ("frame", "seen"),
    [
        ("map", Obstacle(8, 3, 0.1, 0)),
        ("", Obstacle(8, 3, 0.1, 0)),
        ("base_link", Obstacle(1, -7, 0, -0.1)),
        ("mast", Obstacle(2, -3, -0.1, 0)),
    ],
)
def test_any_frame_is_carried_into_the_maps(rig, frame, seen):
    rig.transform = lambda: ((10.0, 0.0, math.pi), None)
    tell(rig, seen, frame=frame)
    assert tracks(rig)[0] == pytest.approx((8, 3, 0.1, 0, 0.5), abs=0.02)


def test_the_body_frame_is_taken_as_it_was_at_the_stamp():
    rig = Rig().cruise()
    x, _, yaw, *_ = rig.plant.state
    tell(rig.wait(0.2), Obstacle(3, 1.5, radius=0.1), frame="base_link", age=0.2)
    assert tracks(rig)[0, 0] == pytest.approx(x + 3 * np.cos(yaw) - 1.5 * np.sin(yaw), abs=0.04)


def test_each_source_and_body_replaces_only_its_own(rig):
    tell(rig, Obstacle(5, 1), Obstacle(6, 1))
    for body, x in (("a", 7), ("b", 8), ("a", 9)):
        tell(rig, Obstacle(x, 3), source="fleet", body=body)
    assert sorted(tracks(rig)[:, 0]) == [5, 6, 8, 9]
    tell(rig)
    rig.wait(1.6)  # for which a missing track is still allowed for
    assert sorted(tracks(rig)[:, 0]) == [8, 9]


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"frame": "mast"}, "no transform from 'mast'"),
        ({"age": 60.0}, "60.00 s old"),
        ({"age": -9.0}, "in the future"),
        ({"age": 0.5}, "out of order"),
    ],
)
def test_a_list_that_cannot_be_used_is_named_and_the_last_one_stays(rig, how, words):
    tell(rig, Obstacle(5, 1))
    tell(rig, Obstacle(6, 1), **how)
    assert words in rig.said and tracks(rig)[:, 0].tolist() == [5]


def test_bad_ones_are_counted_each(rig):
    tell(rig, Obstacle(math.nan, 1), Obstacle(5, 1), Obstacle(1, 1, radius=-2))
    assert rig.notices.counts()["obstacles dropped"] == 2 and len(tracks(rig)) == 1


def test_a_silent_source_is_forgotten_with_a_warning(rig):
    tell(rig, Obstacle(5, 1))
    assert len(tracks(rig.wait(4.5))) == 1
    assert len(tracks(rig.hear("nothing from radar for 5 s"))) == 0


def test_it_says_when_there_are_too_many_and_when_it_keeps_clear(rig):
    tell(rig, Obstacle(3, 2, -0.5, 0), *(Obstacle(50 + n, 9) for n in range(MAX_TRACKS)))
    assert "keeping clear of traffic" in rig.hear(f"only the {MAX_TRACKS} most threatening").said


def test_a_tracked_obstacle_in_the_map_does_not_seal_the_goal_off():
    walls = (3, 0, 7, 1.6), (3, 2.4, 7, 4)
    rig = Rig(room(*walls)).aim(FAR)
    while not rig.endings:
        x = 4 + 0.5 * max(rig.time, 0)
        tell(rig, Obstacle(x, 2, 0.5, 0, 0.3))
        rig.loop.take_map(
            "map", room(*walls, (x - 0.2, 1.8, x + 0.2, 2.2)) if x < 9.7 else room(*walls)
        )
        assert "no way" not in rig.wait(0.1).said and rig.time < 40
    assert rig.distance_to(FAR) < 0.15


@pytest.mark.parametrize(
    ("text", "topics"),
    [
        ("[/a/odom, /b/odom, /a/odom]", ("/a/odom", "/b/odom")),
        ('[""]', ()),
        ("[]", ()),
        ("b", ("b",)),
    ],
)
def test_a_parameter_file_lists_traffic_topics(tmp_path, text, topics):
    (path := tmp_path / "p.yaml").write_text(
        f"/**:\n  ros__parameters:\n    traffic_topics: {text}"
    )
    assert read_config(path).traffic_topics == topics
    path.write_text("/**:\n  ros__parameters:\n    traffic_topics: {a: b}")
    with pytest.raises(InputError, match="traffic_topics"):
        read_config(path)

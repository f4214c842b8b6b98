"""Each live parameter is changed in flight, and must show in what the loop then does."""

import math
from dataclasses import fields, replace

import numpy as np
import pytest
from small_room import FAR, NEAR, START, room
from stepped_rig import AGILE, Rig
from test_encounters import boat_under_way, meeting
from test_fault_table import localised
from test_following_missions import following, progress, ready

from array_mcts_ros import Obstacle
from array_mcts_ros.control.config import Config
from array_mcts_ros.control.endings import Ending
from array_mcts_ros.control.traffic_gate import Sighting
from array_mcts_ros.planning.reference.path import Path
from array_mcts_ros.planning.reference.rendezvous import Rendezvous, port_for

LINE = [START[:2], (2.0, 2.0), (2.0, 3.0), (9.0, 3.0)]
PILLAR = 5.0, 1.0, 5.6, 2.2
# The node itself reads these. test/ros changes them in flight.
IN_THE_NODE = {"brake_on_exit", "traffic_radius"}


def with_terms(folder):
    (code := folder / "wall.py").write_text("def wall(s, t, params): return params[0] - s[0]")
    return Rig(rules=(f"{code}:wall",), params=(99.0,))


def gap_to_pillar(rig):
    x0, y0, x1, y1 = PILLAR
    gaps = (math.hypot(max(x0 - x, x - x1, 0), max(y0 - y, y - y1, 0)) for x, y, *_ in rig.track)
    return min(gaps) - AGILE.radius


def trip(rig):
    """The seconds until its goal ends."""
    began = rig.time
    rig.ending()
    return rig.time - began


def until_said(rig, words):
    began = rig.time
    return rig.hear(words).time - began


def without_odometry(rig):
    rig.tamper = lambda sample: None
    return until_said(rig, "no usable odometry")


def dropped(rig, part, step):
    """How many samples are dropped when one is off by that step."""
    rig.tamper = lambda sample: replace(sample, **{part: tuple(np.add(vars(sample)[part], step))})
    rig.nap(rig.time + 0.02, 1.0, None)
    rig.tamper = lambda sample: sample
    return rig.wait(0.3).notices.counts()["odometry dropped"]


def walled_in(rig):
    rig.change_map(room((7.5, 0, 7.7, 4)))
    return trip(rig)


def late_transform(rig):
    localised(rig, lateness=0.6)
    return "late" in rig.wait(0.3).said


def tracks_kept(rig):
    rig.loop.take_obstacles(
        "radar", lambda now: Sighting(now, "map", [Obstacle(9, 0.5, 0, 0, 0.1)])
    )
    return len(rig.wait(3.0).cycles[-1].decision.plan.traffic.tracks)


def passing_distance(rig):
    while not rig.endings:
        rig.loop.take_obstacles(
            "radar", lambda t: Sighting(t, "map", [Obstacle(6, 2.2, 0, 0, 0.3)])
        )
        rig.step()
    return min(math.dist(state[:2], (6, 2.2)) for state in rig.track)


def losing_a_target(rig):
    rig.loop.take_target(lambda: (rig.time, "map", (7.0, 2.0, 0.0)))
    return until_said(rig.wait(0.3), "no sighting")


def to_a_target():
    rig = following(ready(), Rendezvous(port_for(AGILE, (-1.0, 0.0, 0.0), 0.3)), "").wait(0.2)
    rig.loop.take_target(lambda: (rig.time, "map", (7.0, 2.0, 0.0)))
    return rig.wait(1.0)


def cruising():
    return Rig().cruise()


def stopped_at(axis):
    return lambda rig: trip(rig) and rig.plant.state[axis]


# Each name has (a flight under way, the new value, a measure, the least change in that measure).
CASES = {
    "budget": (cruising, 0.005, lambda rig: rig.wait(0.2).cycles[-1].decision.budget, -0.01),
    "max_speed": (cruising, 0.3, lambda rig: rig.wait(3.0).speed, -0.5),
    "margin": (
        lambda: Rig(room(PILLAR)).cruise(),
        0.5,
        lambda rig: trip(rig) and gap_to_pillar(rig),
        0.15,
    ),
    "goal_tolerance": (cruising, 1.0, stopped_at(0), -0.1),
    "yaw_tolerance": (lambda: Rig().aim((*START[:2], 3.0)).wait(0.2), 0.005, stopped_at(2), 0.01),
    "fuel_weight": (cruising, 10.0, lambda rig: trip(rig) and rig.plant.impulse, -3.0),
    "spare_thrust": (lambda: Rig(spare_thrust=0.7).cruise((9.6, 2.0, 0.0)), 0.0, trip, -0.3),
    "waypoint_tolerance": (
        lambda: Rig().aim((5.0, 3.4, 0.0), NEAR).wait(0.5),
        2.0,
        lambda rig: trip(rig) and max(x for x, *_ in rig.track),
        -0.5,
    ),
    "blocked_timeout": (cruising, 1.0, walled_in, -3.5),
    "odom_timeout": (cruising, 1.0, without_odometry, 0.6),
    "speed_spike": (cruising, 2.0, lambda rig: dropped(rig, "twist", (1, 0, 0)), -1),
    "yaw_rate_spike": (cruising, 5.0, lambda rig: dropped(rig, "twist", (0, 0, 2)), -1),
    "jump_tolerance": (cruising, 1.0, lambda rig: dropped(rig, "pose", (0, 0.5, 0)), -1),
    "yaw_jump_tolerance": (cruising, 1.0, lambda rig: dropped(rig, "pose", (0, 0, 0.5)), -1),
    "transform_tolerance": (lambda: localised(Rig()).cruise(), 0.4, late_transform, 1),
    "caution": (cruising, 0.0, passing_distance, -0.05),
    "colregs": (boat_under_way, False, meeting, -2.0),
    "passing_distance": (boat_under_way, 0.5, meeting, -1.0),
    "obstacle_timeout": (cruising, 0.5, tracks_kept, -1),
    "map_timeout": (cruising, 0.5, lambda rig: rig.wait(3.0).speed, -0.5),
    "path_speed": (
        lambda: following(ready(path_speed=0.4), Path(LINE), takes_path_speed=True).wait(6.0),
        1.0,
        lambda rig: rig.wait(3.0).speed,
        0.5,
    ),
    "target_timeout": (to_a_target, 0.5, losing_a_target, -1.2),
}


def test_every_live_parameter_has_a_case():
    live = {row.name for row in fields(Config) if row.metadata["live"]}
    assert live == {*CASES, "params", *IN_THE_NODE}


@pytest.mark.parametrize("name", CASES)
def test_a_change_in_flight_shows(name):
    start, value, measure, least = CASES[name]
    usual, changed = start(), start()
    changed.config = replace(changed.config, **{name: value})
    assert (measure(changed) - measure(usual)) / least >= 1
    assert changed.plant.contacts == 0


def test_new_params_move_a_rule_in_flight(tmp_path):
    rig = with_terms(tmp_path).cruise()
    rig.config = replace(rig.config, params=(5.0,))
    assert 4.0 < max(x for x, *_ in rig.wait(10.0).track) < 5.0
    rig.config = replace(rig.config, params=(99.0,))
    rig.arrives(FAR)


@pytest.mark.parametrize("own", [False, True], ids=["path_speed", "its own speed"])
def test_the_same_path_at_another_speed_goes_on_from_where_it_is(own):
    def send(speed):
        rig.config = replace(rig.config, path_speed=0.2 if own else speed)
        return following(rig, Path(LINE, speed * own), takes_path_speed=not own)

    rig = ready()
    before = progress(send(0.5).wait(6.0))
    assert progress(send(1.0).wait(0.2)) > before > 0.2
    assert rig.wait(2.0).speed == pytest.approx(1.0, abs=0.1)
    assert rig.ending() is Ending.NONE

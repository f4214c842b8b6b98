"""However the search fails, a vehicle whose state is known brakes and holds in closed loop."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from small_room import FAR, room
from stepped_rig import Rig

from array_mcts_ros import Obstacle, Planner, Search, Vehicle
from array_mcts_ros.control.traffic_gate import Sighting
from array_mcts_ros.recording.playback import Tick
from array_mcts_ros.recording.rerun import Rerun

TILT = (0.1, 0.05, 0.0)  # N: with no thrust, it would reach a wall within 20 s
TERMS = """import math
def depth(state, t, params):
    return 0.01 * math.sqrt(params[0] - state[0])
def fence(state, t, params):
    return math.sqrt(params[1] - state[0]) - params[2]
"""


def tilted(rig):
    rig.plant.push[:] = TILT
    return rig


def assert_stays(rig):
    place = rig.until(lambda: rig.speed < 0.02).wait(8.0).plant.state
    assert rig.wait(20.0).distance_to(place) < 0.05 and rig.plant.contacts == 0


def broken(*arguments, **named):
    raise RuntimeError("on purpose")


@pytest.fixture
def with_terms(tmp_path):
    (code := tmp_path / "terms.py").write_text(TERMS)
    return lambda *params: Rig(costs=(f"{code}:depth",), rules=(f"{code}:fence",), params=params)


@pytest.mark.parametrize(("name", "params"), [("depth", (6, 99, 0)), ("fence", (99, 6, 0))])
def test_a_term_that_gives_nan_is_named_and_the_goal_waits_for_it(with_terms, name, params):
    rig = tilted(with_terms(*params)).aim(FAR).hear("braking to hold: the search failed")
    assert name in rig.said and "NaN" in rig.said
    assert_stays(rig.wait(30.0))
    rig.config = replace(rig.config, params=(99.0, 99.0, 0.0))
    rig.arrives(FAR)


def test_while_a_cost_gives_nan_it_still_gives_way_and_keeps_its_rules(with_terms):
    rig = with_terms(-9.0, 99.0, math.sqrt(99.0 - 1.5)).wait(1.0)  # x is fenced at 1.5 m
    began = rig.time
    while rig.time < began + 12:
        place = 1.0, 4.0 - 0.4 * (rig.time - began)
        walker = Obstacle(*place, 0.0, -0.4, 0.15)
        rig.loop.take_obstacles("lidar", lambda now, seen=walker: Sighting(now, "map", [seen]))
        assert rig.wait(0.1).distance_to(place) > 0.35 and rig.plant.state[0] < 1.5
    assert "the search failed" in rig.said


@pytest.mark.parametrize("fault", ["the search raises", "the plan raises", "NaN", "never starts"])
def test_a_broken_search_holds_on_schedule_and_the_next_good_one_goes_on(monkeypatch, fault):
    def unreal(*arguments, **named):
        return replace(plan(*arguments, **named), thrusts=np.full(8, np.nan))

    rig, plan = tilted(Rig()).cruise(), Planner.plan
    with monkeypatch.context() as patch:
        rig.workers["search"].held = fault == "never starts"
        if fault == "the search raises":
            patch.setattr(Search, "run", broken)
        else:
            patch.setattr(Planner, "plan", unreal if fault == "NaN" else broken)
        assert_stays(rig.hear("braking to hold: the search"))
    assert np.diff([time for time, _ in rig.sent]) == pytest.approx(0.1)
    rig.workers["search"].release()
    rig.arrives(FAR)
    assert rig.loop.planner.findings.strengths == (1.0,) * 8


def test_a_plan_that_is_stuck_in_its_search_is_covered_from_another_thread(monkeypatch):
    rig, run = tilted(Rig()).cruise(), Search.run
    stuck, freed, jobs = threading.Event(), threading.Event(), []

    def hanging(*arguments, **named):
        stuck.set()
        freed.wait()
        return run(*arguments, **named)

    def on_a_thread(*job):
        jobs.append(pool.submit(*job))
        stuck.wait()
        return jobs[0]

    with ThreadPoolExecutor(1) as pool, monkeypatch.context() as patch:
        patch.setattr(Search, "run", hanging)
        patch.setattr(rig.workers["search"], "submit", on_a_thread)
        try:
            assert_stays(rig.hear("braking to hold: the search overran"))
        finally:
            freed.set()
    assert jobs[0].result().plan is not None
    rig.arrives(FAR)
    assert rig.loop.planner.findings.strengths == (1.0,) * 8


def test_a_steered_boat_holds_against_a_wind_with_no_search(monkeypatch):
    boat, grid = Vehicle.load("outboard"), room()
    grid.resolution = boat.radius / 3
    rig = Rig(grid, (15.0, 13 * boat.radius, 0.0), craft=boat)
    rig.plant.push[0] = -8.0
    rig.cruise((60 * boat.radius, 13 * boat.radius, 0.0))
    monkeypatch.setattr(Search, "run", broken)
    place = rig.hear("the search failed").wait(15.0).plant.state
    assert rig.wait(30.0).distance_to(place) < boat.radius and rig.plant.contacts == 0


def test_if_it_cannot_even_hold_it_stops_blind(monkeypatch):
    rig = Rig().cruise()
    stop, count = rig.cycles[-1].decision.plan.stop, len(rig.sent)
    monkeypatch.setattr(Planner, "plan", broken)
    monkeypatch.setattr(Planner, "hold", broken)
    rig.hear("thrusters off: the search failed")
    assert np.array_equal([thrusts for _, thrusts in rig.sent[count:]], [*stop, np.zeros(8)])


def test_a_hold_replays_exactly(tmp_path):
    rig = Rig(record_path=str(tmp_path)).cruise()
    rig.workers["search"].held = True
    rig.hear("braking to hold").wait(1.0).loop.close()
    rig.recorder.close()
    ticks = [item for item in Rerun(rig.recorder.path) if isinstance(item, Tick)]
    assert len(ticks) == len(rig.cycles) and all(tick.same for tick in ticks)

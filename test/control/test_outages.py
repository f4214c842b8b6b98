"""Commands that come late, or not at all, are not a failed thruster."""

import numpy as np
import pytest
from small_room import FAR, NEAR, START
from stepped_rig import Rig

from array_mcts_ros import Planner
from array_mcts_ros.control.health import SILENT
from benchmarks.tasks import outages
from benchmarks.tasks.campaign import FLEET

SOUND = (1.0,) * 8


def cut_off(rig, seconds):
    """The driver keeps its last command meanwhile. Gives what was said."""
    deliver, rig.plant.command = rig.plant.command, lambda *command: None
    said = [rig.wait(0.1).said for _ in range(round(10 * seconds))]
    rig.plant.command = deliver
    return said


def test_the_planner_is_told_when_a_late_command_went_out(monkeypatch):
    rig, noted, note = Rig().cruise(), [], Planner.note_command
    monkeypatch.setattr(
        Planner, "note_command", lambda *given: noted.append(given[1:3]) or note(*given)
    )
    before, deliver = rig.sent[-1], rig.plant.command

    def stalled(*command):
        rig.plant.command = deliver
        rig.nap(rig.time + 0.45, 1.0, None)
        deliver(*command)

    rig.plant.command = stalled
    rig.step()
    late = rig.sent[-1][1]
    rig.step()
    thrusts, times = zip(*noted[:3], strict=True)
    assert np.subtract(times, before[0]) == pytest.approx([0.1, 0.3, 0.55], abs=1e-4)
    assert np.array_equal(thrusts, [before[1], np.zeros(8), late])


def test_a_silent_link_is_named_as_such_for_as_long_as_it_lasts():
    rig = Rig().aim((5.0, 2.0, 0.0)).wait(1.0)
    rig.plant.command(np.zeros(8))
    said = cut_off(rig, 2.0)
    assert SILENT in said[-1] and not any("thruster " in text for text in said)
    rig.arrives((5.0, 2.0, 0.0))
    assert SILENT not in rig.said and rig.loop.planner.findings.strengths == SOUND


@pytest.mark.parametrize("seed", range(len(FLEET)))
def test_flights_with_outages_end_with_every_thruster(seed):
    """One for each vehicle. The scoreboard has the rate, and the close calls."""
    assert not outages.outcome_of(seed).lasting


@pytest.mark.parametrize("left", [0.0, 0.4])
def test_a_suspect_that_works_again_is_taken_back_while_the_vehicle_rests(left):
    rig = Rig()
    rig.plant.strengths[0] = left
    rig.aim(NEAR).hear("thruster 0").arrives(NEAR)
    rig.plant.strengths[0] = 1.0
    assert rig.wait(10.0).loop.planner.findings.strengths == SOUND
    assert np.hypot(*(np.array(rig.track[-500:])[:, :2] - NEAR[:2]).T).max() < 0.06


def test_a_dead_thruster_is_tried_gently_and_stays_dead():
    rig = Rig()
    rig.plant.strengths[0] = 0.0
    rig.aim(FAR).arrives(FAR)
    rig.sent.clear()
    asked = np.array([thrusts[0] for _, thrusts in rig.wait(40.0).sent])
    assert 0 < asked.max() < 0.5 * rig.plant.vehicle.thrusters[0].max_force
    assert (asked > 0).mean() < 0.25 and rig.loop.planner.findings.strengths[0] == 0


@pytest.mark.parametrize("why", ["declared", "beside a wall"])
def test_it_is_not_tried_if_it_was_declared_or_there_is_no_room(why):
    rig, goal = Rig(), (4.0, 0.31, 0.0) if why == "beside a wall" else NEAR
    rig.plant.strengths[0] = 0.0
    rig.aim(goal).hear("thruster 0 has failed").arrives(goal)
    if why == "declared":
        rig.loop.declare_thruster(0, 0.0)
    rig.wait(1.0).sent.clear()
    assert not any(thrusts[0] for _, thrusts in rig.wait(12.0).sent)
    assert rig.distance_to(START) > 0.9

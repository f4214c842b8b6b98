"""Valves that stick open, layouts that are left by failures, and faults that a user declares."""

from dataclasses import replace

import numpy as np
import pytest

from array_mcts_ros import InputError, Planner, Thruster, Vehicle
from benchmarks.tasks import actuators
from benchmarks.tasks.actuators import held_flight

ATMOS, HOME = Vehicle.load("atmos"), (0.0, 0.0, 0.0)


@pytest.mark.parametrize("valve", range(8))
def test_it_passes_a_pillar_with_a_valve_stuck_open(valve):
    plant, error = held_flight(actuators.stuck_valve(valve), seconds=35.0, hold=5.0)
    assert plant.contacts == 0 and error < 0.1


@pytest.mark.parametrize("layout", [1, 8, 15])
def test_it_passes_a_pillar_on_three_valves(layout):
    plant, error = held_flight(actuators.three_valves(layout), seconds=60.0, hold=10.0)
    assert plant.contacts == 0 and error < 0.25


@pytest.mark.parametrize("fault", ["dead", "stuck"])
def test_a_dead_valve_and_its_opposite_stuck_open_are_told_apart(trial, fault):
    """Both take the same force away while valve 0 is fully open."""
    flight = trial(ATMOS, (-6.0, 0.0, 0.0), HOME).fly(1)
    if fault == "dead":
        flight.plant.strengths[0] = 0.0
    else:
        flight.plant.stuck[1] = 1.5
    found = flight.fly(20).planner.findings
    named = np.flatnonzero(np.less(found.strengths, 1)).tolist(), [n for n, _ in found.stuck]
    assert named == {"dead": ([0], []), "stuck": ([], [1])}[fault]


def test_a_stuck_valve_is_named_and_cleared_when_it_frees_itself(trial):
    flight = trial(ATMOS, goal=HOME).fly(3)
    flight.plant.stuck[2] = 1.5
    findings = flight.fly(10).planner.findings
    assert findings.stuck == ((2, 1.5),) and min(findings.strengths) == 1
    flight.plant.stuck[2] = np.nan
    assert flight.fly(15).planner.findings.stuck == ()
    assert flight.fly(5).farthest() < 0.1


def test_a_declared_stuck_valve_is_cancelled_at_once(trial):
    flight = trial(ATMOS, goal=HOME)
    flight.plant.stuck[0] = 0.9
    flight.planner.declare_thruster(0, stuck_at=0.9)
    assert flight.fly(10).farthest() < flight.planner.goal_tolerance
    assert flight.planner.findings.stuck == ((0, 0.9),)


def test_a_declared_dead_thruster_is_not_fired_until_it_is_declared_sound(trial):
    flight = trial(ATMOS, goal=(5.0, 0.0, 0.0))
    forward = int(ATMOS.effects[0].argmax())
    flight.planner.declare_thruster(forward, strength=0.0)
    assert not any(plan.thrusts[forward] for plan in flight.fly(1).plans)
    flight.planner.declare_thruster(forward)
    assert any(plan.thrusts[forward] for plan in flight.fly(1).plans)


def test_a_declared_weak_thruster_is_allowed_for_at_once(trial):
    flight = trial(ATMOS, goal=(3.0, 0.0, 0.0))
    flight.plant.strengths[3] = 0.5
    flight.planner.declare_thruster(3, strength=0.5)
    assert flight.planner.findings.strengths[3] == 0.5
    assert np.max(flight.fly(20).states, 0)[0] < 3.1 and flight.plans[-1].status == "arrived"


@pytest.mark.parametrize(
    ("number", "fault", "message"),
    [
        (8, {}, "number"),
        (0, {"strength": 1.5}, "strength"),
        (0, {"stuck_at": 2.0}, "stuck_at"),
        (0, {"strength": 0.5, "stuck_at": 1.0}, "not both"),
    ],
)
def test_a_bad_declaration_is_refused_and_changes_nothing(number, fault, message):
    planner = Planner(ATMOS)
    before = planner.findings
    with pytest.raises(InputError, match=message):
        planner.declare_thruster(number, **fault)
    assert planner.findings == before


@pytest.mark.parametrize(
    ("thrusters", "cause"),
    [
        ([Thruster(-0.2, 0.0, 0.0, 1.0)], "nothing can turn it"),
        ([Thruster(-0.2, 0.1, 0.0, 1.0)], "it can turn only clockwise"),
        ([Thruster(-0.2, 0.1, 0.0, 1.0, -1.0)], "every push also turns it"),
    ],
)
def test_an_impossible_layout_is_refused_with_the_cause(thrusters, cause):
    with pytest.raises(InputError, match=f"cannot be flown: {cause}"):
        Planner(replace(ATMOS, thrusters=thrusters))

"""No plan waits for the compiler, whatever fails."""

import math
import threading
from dataclasses import replace

import pytest
from numba.core.dispatcher import Dispatcher

from array_mcts_ros import Thruster, Vehicle
from array_mcts_ros.planning import rehearsal
from array_mcts_ros.planning.settings import Kind

HOME = (0.0, 0.0, 0.0)
WAMV = Vehicle.load("wamv")


@pytest.fixture
def compiles(monkeypatch):
    """The names of all that this thread compiles or loads, and of each rehearsal on it."""
    names = []
    for owner, name in ((Dispatcher, "compile"), (rehearsal, "rehearse")):
        plain = getattr(owner, name)

        def noted(first, *rest, real=plain):
            if threading.current_thread() is threading.main_thread():
                names.append(repr(first))
            return real(first, *rest)

        monkeypatch.setattr(owner, name, noted)
    return names


def test_what_one_failure_leaves_is_ready_before_the_flight(trial, compiles):
    bow = Thruster(2.0, 0.0, math.pi / 2, 800.0, -800.0)
    flight = trial(replace(WAMV, thrusters=[*WAMV.thrusters, bow]), (-30.0, -20.0, 0.0), HOME)
    assert compiles and flight.planner.tuning.kind is Kind.SLIDING
    flight.plant.advance(0.0)
    compiles.clear()
    flight.fly(3).plant.strengths[2] = 0.0
    flight.fly(90, until=lambda: flight.plans and flight.plans[-1].status == "arrived")
    assert flight.planner.tuning.kind is Kind.BOAT and flight.plans[-1].status == "arrived"
    assert "disabled" not in {plan.mode for plan in flight.plans} and compiles == []


def test_what_two_failures_leave_is_made_ready_while_it_slows_down(trial, compiles, monkeypatch):
    ahead = [Thruster(0, y, 0, 2, -2) for y in (0.3, -0.3)]
    aside = [Thruster(x, 0, math.pi / 2, 2, -2) for x in (0.1, -0.1)]
    flight = trial(Vehicle(4.0, 0.15, 0.35, [*ahead, *aside]), (0.0, -8.0, 0.0), HOME)
    flight.awaits_compiler = False
    go_on, real = threading.Event(), rehearsal.fill_cache
    monkeypatch.setattr(rehearsal, "fill_cache", lambda model: go_on.wait() and real(model))
    compiles.clear()
    for thruster in (2, 3):
        flight.fly(1).plant.strengths[thruster] = 0.0
        flight.fly(20, until=lambda n=thruster: not flight.planner.findings.strengths[n])
    assert flight.planner.tuning.kind is Kind.TURN_AND_BURN
    assert {plan.mode for plan in flight.fly(1).plans} == {"disabled"} and flight.planner.flyable
    go_on.set()
    flight.await_compiler()
    assert "arrived" in flight.fly(60).statuses and compiles == []

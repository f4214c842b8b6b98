"""No plan waits for the compiler, whatever fails."""

import math
import threading
from dataclasses import replace

from array_mcts_ros import Thruster, Vehicle

HOME = (0.0, 0.0, 0.0)
WAMV = Vehicle.load("wamv")


def test_what_one_failure_leaves_is_ready_before_the_flight(trial, no_compiling, monkeypatch):
    bow = Thruster(2.0, 0.0, math.pi / 2, 800.0, -800.0)
    flight = trial(replace(WAMV, thrusters=[*WAMV.thrusters, bow]), (-30.0, -20.0, 0.0), HOME)
    flight.plant.advance(0.0)
    no_compiling()
    monkeypatch.setattr(threading.Thread, "start", None)  # nor in the background
    flight.fly(3).plant.strengths[2] = 0.0
    flight.fly(90, until=lambda: flight.plans and flight.plans[-1].status == "arrived")
    assert flight.planner.findings.strengths[2] == 0 and flight.plans[-1].status == "arrived"


def test_what_two_failures_leave_is_made_ready_while_it_slows_down(
    trial, no_compiling, monkeypatch
):
    ahead = [Thruster(0, y, 0, 2, -2) for y in (0.3, -0.3)]
    aside = [Thruster(x, 0, math.pi / 2, 2, -2) for x in (0.1, -0.1)]
    flight, held = trial(Vehicle(4.0, 0.15, 0.35, [*ahead, *aside]), (0.0, -8.0, 0.0), HOME), []
    flight.plant.advance(0.0)
    no_compiling()
    with monkeypatch.context() as patch:
        patch.setattr(threading.Thread, "start", lambda thread: held.append(thread))
        for thruster in (2, 3):
            flight.fly(1).plant.strengths[thruster] = 0.0
            flight.fly(20, until=lambda n=thruster: not flight.planner.findings.strengths[n])
        assert flight.fly(1).statuses == {"braking"} and flight.planner.flyable
    for thread in held:
        thread.start()
    assert "arrived" in flight.fly(60).statuses

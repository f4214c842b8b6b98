"""The stop service, and braking before the node deactivates or exits."""

import ast
import signal
from pathlib import Path

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rig import Result
from small_room import FAR, NEAR
from std_srvs.srv import Trigger

from array_mcts_ros.control.rest import LONGEST_BRAKING
from array_mcts_ros.ros.planner import departure

WARNING = "leaving the vehicle moving"


def stop(rig):
    client = rig.robot.create_client(Trigger, "stop")
    rig.until(client.service_is_ready)
    return rig.answer(client.call_async(Trigger.Request()))


def pushed_along(rig):
    """No thrust can stop it now."""
    plant = rig.robot.plant
    rig.robot.each_step.append(lambda: setattr(plant, "state", (*plant.state[:3], 0.05, 0.0, 0.0)))
    rig.wait(1.0)


def test_stop_ends_the_goal_and_holds(rig, capfd):
    handle = rig.cruise()
    assert stop(rig).success
    assert rig.result(handle).error_code == Result.CANCELED
    rig.holds()
    assert stop(rig).success and rig.distance_to(FAR) > 3
    rig.cruise()
    assert rig.set("brake_on_exit", False).successful
    assert rig.transition("deactivate")
    assert rig.speed > 0.4 and "brake_on_exit would stop it first" in capfd.readouterr().err
    answer = stop(rig)
    assert not answer.success and "not active" in answer.message


def test_deactivate_brakes_first_but_not_for_ever(make_rig, monkeypatch, capfd):
    rig = make_rig().start_planner()
    handle = rig.cruise()
    client = rig.robot.create_client(ChangeState, "planner/change_state")
    rig.until(client.service_is_ready)
    by_number = Transition(id=Transition.TRANSITION_DEACTIVATE)
    answer = client.call_async(ChangeState.Request(transition=by_number))
    assert rig.result(handle).error_code == Result.INACTIVE
    assert rig.result(rig.send(NEAR)).error_code == Result.INACTIVE
    assert rig.answer(answer).success
    rig.wait(0.3)
    assert rig.speed < 0.02 and not any(rig.robot.commands[-1].force)
    assert WARNING not in capfd.readouterr().err

    monkeypatch.setattr(departure, "LONGEST_BRAKING", 0.5)
    assert rig.transition("activate")
    pushed_along(rig)
    assert rig.transition("shutdown")
    rig.wait(0.3)
    assert not any(rig.robot.commands[-1].force) and WARNING in capfd.readouterr().err


def test_a_signal_brakes_first_and_its_echo_is_not_a_second_one(make_rig):
    rig = make_rig(speed=None)
    planner = rig.start_process()
    rig.hear("waiting for a goal")
    rig.cruise()
    planner.process.send_signal(signal.SIGINT)
    planner.process.send_signal(signal.SIGTERM)
    assert planner.process.wait(60) == 0
    rig.wait(0.3)
    assert rig.speed < 0.02 and not any(rig.robot.commands[-1].force)
    assert WARNING not in planner.output() and "Traceback" not in planner.output()


def test_a_second_signal_cuts_the_thrust(make_rig):
    rig = make_rig(speed=None)
    planner = rig.start_process(max_speed=1.5)
    rig.hear("waiting for a goal")
    rig.send(FAR)
    rig.until(lambda: rig.speed > 1.2)
    planner.process.send_signal(signal.SIGINT)
    rig.hear("braking to rest")
    rig.wait(0.3)
    planner.process.send_signal(signal.SIGINT)
    assert planner.process.wait(60) == 0
    rig.wait(0.3)
    assert rig.speed > 0.2 and not any(rig.robot.commands[-1].force)
    assert WARNING in planner.output()


def test_the_launch_file_waits_longer_than_the_braking():
    source = (Path(__file__).parents[2] / "launch" / "planner.launch.py").read_text()
    (line,) = (line for line in source.splitlines() if line.startswith("EXIT_WAIT = "))
    assert ast.literal_eval(line.partition("= ")[2]) > LONGEST_BRAKING + 2

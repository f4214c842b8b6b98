"""Transitions, signals and exit codes."""

import gc
import signal

import pytest
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rig import Result
from small_room import NEAR, START

from array_mcts_ros import Search
from array_mcts_ros.ros.demo.children import Child
from array_mcts_ros.ros.planner.reports import Reports


def under_thrust(rig):
    """Far from the goal and accelerating, so a command sent now is not zero by chance."""
    handle = rig.send((9.0, 3.0, 3.0))
    rig.until(lambda: rig.speed > 0.1 and any(rig.robot.commands[-1].force))
    return handle


def test_a_managed_node_goes_through_its_states(make_rig):
    rig = make_rig().start_planner(ready="waiting to be configured", autostart=False)
    assert rig.result(rig.send(NEAR)).error_code == Result.INACTIVE
    assert rig.set("vehicle", "no_such_vehicle").successful
    assert not rig.transition("configure")
    assert "no_such_vehicle" in rig.hear("could not configure")
    assert rig.set("vehicle", rig.robot.get_parameter("vehicle").value).successful
    for rate in (10, 5):
        assert rig.set("rate", rate).successful
        rig.robot.commands.clear()
        assert rig.transition("configure")
        rig.hear("waiting to be activated")
        assert not rig.robot.commands
        assert rig.transition("activate")
        goal = (NEAR[0], NEAR[1] + rate / 10, 0.0)
        rig.arrives(rig.send(goal), goal)  # on the map that came before configuring
        assert rig.robot.commands[-1].valid_for.nanosec == pytest.approx(3e9 / rate)
        assert rig.transition("deactivate") and rig.transition("cleanup")
        rig.wait(0.3)
    assert rig.transition("shutdown")


def test_deactivating_under_thrust_ends_with_zero(rig):
    handle = under_thrust(rig)
    assert rig.transition("deactivate")
    assert rig.result(handle).error_code == Result.INACTIVE
    rig.wait(0.3)
    count = len(rig.robot.commands)
    rig.wait(0.5)
    assert len(rig.robot.commands) == count and not any(rig.robot.commands[-1].force)
    assert rig.transition("activate")
    rig.holds()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_under_thrust_ends_with_zero_and_a_clean_exit(make_rig, number):
    rig = make_rig(speed=None)
    planner = rig.start_process()
    rig.hear("waiting for a goal")
    result = under_thrust(rig).get_result_async()
    rig.wait(0.1)
    planner.process.send_signal(number)
    assert planner.process.wait(60) == 0
    rig.wait(0.3)
    assert not any(rig.robot.commands[-1].force)
    assert "Traceback" not in planner.output()
    assert rig.answer(result).result.error_code == Result.INACTIVE


def test_a_bug_in_a_report_does_not_end_the_flight(rig, monkeypatch, capfd):
    monkeypatch.setattr(Reports, "publish", lambda *_: 1 / 0)
    rig.arrives(rig.send(NEAR), NEAR)
    assert "ZeroDivisionError" in capfd.readouterr().err


def test_an_impossible_transition_does_not_end_the_process(make_rig):
    rig = make_rig()
    planner = rig.start_process()
    rig.hear("waiting for a goal")
    client = rig.robot.create_client(ChangeState, "planner/change_state")
    rig.until(client.service_is_ready)
    rig.wait(1.0)
    client.call_async(ChangeState.Request(transition=Transition(id=Transition.TRANSITION_CLEANUP)))
    rig.arrives(rig.send(NEAR), NEAR)
    assert planner.process.poll() is None


def test_configuring_again_keeps_no_old_search(rig):
    def searches():
        gc.collect()
        return sum(type(item) is Search for item in gc.get_objects())

    before = searches()
    for label in ("deactivate", *["cleanup", "configure"] * 4):
        assert rig.transition(label)
    assert searches() <= before + 1  # the last one's threads may not have ended yet
    assert rig.until(lambda: rig.robot.count_subscribers(f"{rig.namespace}/odom") == 0)


def test_a_signal_does_not_wait_for_the_compiler(make_rig, monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cold"))
    rig = make_rig()
    planner = rig.start_process()
    rig.until(lambda: "compiles" in planner.output())
    planner.process.send_signal(signal.SIGINT)
    assert planner.process.wait(60) == 0
    assert "Traceback" not in planner.output() and not rig.robot.commands


@pytest.mark.parametrize(
    ("program", "parameters", "words"),
    [
        ("planner_node", {"rate": 20, "budget": 0.08}, ["budget (0.08 s)", "period (0.05 s"]),
        ("planner_node", {"rate": "fast"}, ["rate", "number"]),
        ("planner_node", {"vehicle": "atmso"}, ["atmso"]),
        ("sim_node", {"map": "missing.yaml", "start": [0, 0]}, ["missing.yaml"]),
    ],
)
def test_a_bad_start_is_one_line_and_status_2(program, parameters, words):
    with Child(program, "/bad_start", **parameters) as node:
        assert node.process.wait(120) == 2
        *before, last = node.output().splitlines()
    assert last.startswith(program) and all(word in last for word in words)
    assert all("[INFO]" in line for line in before)


def test_faulty_thrusters_are_reported_and_activating_trusts_them_again(make_rig):
    rig = make_rig().start_planner()
    rig.robot.plant.strengths[:] = -1.0
    result = rig.result(rig.send((9.0, 3.0, 1.0)))
    assert result.error_code == Result.INACTIVE and "against its commands" in result.message
    rig.hear("Likely causes")
    cut = rig.robot.time
    rig.wait(1.0)
    assert {force for command in rig.commands_since(cut) for force in command.force} == {0.0}
    assert rig.transition("deactivate")
    rig.robot.plant.strengths[:] = [0, 1, 1, 1, 1, 1, 1, 1]
    rig.robot.each_step.append(lambda: setattr(rig.robot.plant, "state", (*START, 0.0, 0.0, 0.0)))
    rig.wait(0.5)
    rig.robot.each_step.clear()
    assert rig.transition("activate")
    rig.hear("waiting for a goal")
    rig.send((6.0, 2.0, 0.0))
    rig.hear("thruster 0 has failed")

"""Goals: the action, goal_pose and waypoints."""

import math

import pytest
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rig import Result, stamped
from small_room import FAR, NEAR, START, room

from array_mcts_ros.control.endings import Ending
from array_mcts_ros.ros.conversions import header


def passed_near(rig, place):
    return min(math.dist(state[:2], place[:2]) for state in list(rig.robot.track)) < 0.45


def test_every_ending_is_an_error_code_of_the_action():
    codes = {name for name in dir(type(Result)) if name.isupper() and name[0] != "_"}
    assert codes == {ending.name for ending in Ending}


def test_the_action_flies_round_an_obstacle_with_feedback(make_rig):
    rig = make_rig(grid=room((2.2, 1.2, 2.5, 2.8))).start_planner()
    goal = (3.8, 2.0, 1.0)
    handle = rig.send(goal)
    assert rig.answer(handle.get_result_async()).status == GoalStatus.STATUS_SUCCEEDED
    rig.arrives(handle, goal)
    assert rig.state[2] == pytest.approx(1.0, abs=0.15)
    left = [item.distance_remaining for item in rig.feedback if item.status == "navigating"]
    assert left[0] > 2.8 and left[-1] < 0.5
    assert rig.feedback[-1].current_pose.pose.position.x == pytest.approx(3.8, abs=0.15)


def test_goal_pose_is_flown_and_held_against_a_shove(rig):
    rig.publisher(PoseStamped, "goal_pose").publish(stamped(NEAR))
    rig.hear("arrived")
    assert rig.distance_to(NEAR) < 0.15
    rig.robot.each_step.append(lambda: rig.robot.plant.command([0, 0, 0, 0, 0, 2, 0, 2]))
    rig.until(lambda: rig.distance_to(NEAR) > 0.2)
    rig.robot.each_step.clear()
    rig.until(lambda: rig.distance_to(NEAR) < 0.05)


def test_waypoints_are_passed_in_order(rig):
    places = [(2.0, 3.2, 0.0), (3.0, 0.8, 0.0), (4.0, 2.0, 0.0)]
    path = Path(header=header(0.0, "map"), poses=[stamped(place, "") for place in places])
    waypoints = rig.publisher(Path, "waypoints")
    waypoints.publish(path)
    rig.hear("arrived")
    assert all(passed_near(rig, place) for place in places)
    assert rig.distance_to(places[-1]) < 0.15
    waypoints.publish(Path())
    rig.hear("waiting for a goal")


def test_the_action_passes_its_via_places(rig):
    via = (1.5, 3.2, 0.0)
    rig.arrives(rig.send(NEAR, via=[via]), NEAR)
    assert passed_near(rig, via)
    assert (rig.feedback[0].via_remaining, rig.feedback[-1].via_remaining) == (1, 0)


def test_cancel_brakes_and_holds(rig):
    handle = rig.cruise()
    rig.answer(handle.cancel_goal_async())
    answer = rig.answer(handle.get_result_async())
    assert (answer.status, answer.result.error_code) == (
        GoalStatus.STATUS_CANCELED,
        Result.CANCELED,
    )
    rig.holds()
    assert rig.distance_to(FAR) > 3


def test_a_new_goal_preempts(rig):
    first = rig.cruise()
    second = rig.send(START)
    assert rig.result(first).error_code == Result.PREEMPTED
    rig.arrives(second, START)


def test_impossible_goals_are_refused_by_name_and_the_vehicle_holds(make_rig):
    rig = make_rig(grid=room((4, 1, 5, 3), (7, 0, 7.2, 4))).start_planner()
    zero_turn = stamped(NEAR)
    zero_turn.pose.orientation.w = 0.0
    for goal, name in [
        ((4.5, 2.0, 0.0), "IN_OBSTACLE"),
        ((-3.0, 2.0, 0.0), "OFF_MAP"),
        (FAR, "UNREACHABLE"),
        ((math.nan, 2.0, 0.0), "INVALID_GOAL"),
        (zero_turn, "INVALID_GOAL"),
        (stamped(NEAR, "moon"), "NO_TRANSFORM"),
    ]:
        result = rig.result(rig.send(goal))
        assert result.error_code == getattr(Result, name) and result.message
        rig.hear(result.message)
    rig.holds()
    assert rig.distance_to(START) < 0.1


def test_a_goal_waits_for_the_map(make_rig):
    rig = make_rig(latch_map=False).start_planner(ready="waiting for a map")
    handle = rig.send(NEAR)
    rig.wait(1.0)
    assert rig.distance_to(START) < 0.05
    rig.robot.publish_map(rig.grid)
    rig.arrives(handle, NEAR)

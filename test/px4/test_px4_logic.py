"""The PX4 bridge's conversions and decisions, which need neither ROS nor px4_msgs."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from array_mcts_ros.errors import InputError
from array_mcts_ros.ros.bridges.px4_odometry import (
    BODY_FRD,
    FRD,
    NED,
    PositionWatch,
    Resets,
    planar_sample,
)
from array_mcts_ros.ros.bridges.px4_offboard import (
    HEARTBEAT_TIMEOUT,
    STATUS_TIMEOUT,
    ZERO_REPEATS,
    Offboard,
)
from array_mcts_ros.ros.bridges.px4_servos import Servos
from array_mcts_ros.ros.bridges.px4_settings import settings_needed
from array_mcts_ros.ros.bridges.px4_topics import versioned, why_silent
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.throttle import ThrustCurve

ATMOS, SHIP = Vehicle.load("atmos"), Vehicle.load("ship")
NOW = 1.8e9  # s, a wall clock's reading
DUTIES, VALID_FOR = [0.5, 0, 1, 0, 0, 0, 0, 0.25], 0.3


def sample(heading=0.0, roll=0.0, pitch=0.0, **changes):
    x, y, z, w = Rotation.from_euler("ZYX", [heading, pitch, roll]).as_quat()
    fields = {
        "timestamp": round(NOW * 1e6),
        "timestamp_sample": round(NOW * 1e6),
        "pose_frame": NED,
        "velocity_frame": NED,
        "position": [1.0, 2.0, math.nan],  # a planar vehicle need not know its height
        "q": [w, x, y, z],
        "velocity": [0.3, 0.4, math.nan],
        "angular_velocity": [0.0, 0.0, 0.2],
        "position_variance": [math.nan] * 3,
        "orientation_variance": [math.nan] * 3,
    }
    return planar_sample(SimpleNamespace(**fields | changes), NOW, "map", "base_link")


@pytest.mark.parametrize(
    ("given", "pose", "twist"),
    [
        ({}, (2, 1, math.pi / 2), (0.4, 0.3, -0.2)),  # facing north
        ({"heading": math.pi / 2}, (2, 1, 0), (0.4, 0.3, -0.2)),  # facing east
        ({"heading": 1, "roll": 0.2, "pitch": -0.1}, (2, 1, math.pi / 2 - 1), (0.4, 0.3, -0.2)),
        ({"heading": math.pi / 2, "velocity_frame": BODY_FRD}, (2, 1, 0), (0.3, -0.4, -0.2)),
        ({"heading": 1, "pose_frame": FRD, "velocity_frame": FRD}, (1, -2, -1), (0.3, -0.4, -0.2)),
    ],
)
def test_odometry_comes_out_with_z_up(given, pose, twist):
    assert sample(**given).pose == pytest.approx(pose)
    assert sample(**given).twist == pytest.approx(twist)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"pose_frame": 0}, "pose_frame"),
        ({"velocity_frame": FRD}, "velocity_frame"),
        ({"position": [math.nan, 0, 0]}, "position"),
        ({"velocity": [0, math.inf, 0]}, "its velocity is"),
        ({"angular_velocity": [0, 0, math.nan]}, "angular_velocity"),
        ({"q": [math.nan, 0, 0, 0]}, "q is not finite"),
        ({"q": [0, 0, 0, 0]}, "zero"),
        ({"roll": 3.0}, "upside down"),
    ],
)
def test_unusable_odometry_is_refused_by_name(given, cause):
    with pytest.raises(InputError, match=cause):
        sample(**given)


def test_a_synchronised_stamp_is_kept_and_one_since_boot_is_replaced():
    assert sample(timestamp_sample=round((NOW - 5) * 1e6)).stamp == NOW - 5
    assert sample(timestamp_sample=90_000_000).stamp == NOW


def test_a_reset_is_measured_and_passed_on():
    resets, before = Resets(absorb=False), sample(velocity=[0, 0, 0])
    after = replace(before, pose=(5.0, 5.0, 1.0))
    assert resets.follow(before, 255)[1] is None
    passed, jump = resets.follow(after, 0)
    assert passed == after and jump == pytest.approx((5.0, math.pi / 2 - 1))


def test_absorbed_resets_leave_a_straight_run_straight():
    resets, first = Resets(absorb=True), sample(angular_velocity=[0, 0, 0])
    for step in range(9):
        counter, place = step // 3, complex(1 + 0.03 * step, 2 + 0.04 * step)  # north + i east
        turn = np.exp(0.7j * counter)
        place, speed = place * turn + 3 * counter, complex(0.3, 0.4) * turn
        told = sample(
            heading=0.7 * counter,
            timestamp_sample=round((NOW + 0.1 * step) * 1e6),
            position=[place.real, place.imag, 0],
            velocity=[speed.real, speed.imag, 0],
            angular_velocity=[0, 0, 0],
        )
        smooth, _ = resets.follow(told, counter)
        expected = 2 + 0.04 * step, 1 + 0.03 * step, math.pi / 2
        assert smooth.pose == pytest.approx(expected, abs=1e-5)
        assert smooth.twist == pytest.approx(first.twist)


def commanded(armed=True, offboard=True):
    link = Offboard(ATMOS)
    link.take_status(armed, offboard, 0.0)
    link.take_command(DUTIES, VALID_FOR, 0.0)
    return link


def flying():
    link = commanded()
    heartbeat, control = link.output(0.0)
    assert heartbeat and control[:8] == DUTIES and np.isnan(control[8:]).sum() == 4
    return link


def zeros_among(outputs):
    controls = [control[:8] for _, control in outputs if control]
    assert not np.any(controls)
    return len(controls)


@pytest.mark.parametrize("armed", [False, True])
def test_in_another_mode_only_the_heartbeat_goes_out(armed):
    assert commanded(armed, offboard=False).output(0.1) == (True, None)


def test_disarmed_in_offboard_mode_it_gets_zeros_so_that_arming_finds_no_thrust():
    link = flying()
    link.take_status(False, True, 0.1)
    outputs = [link.output(0.2) for _ in range(20)]
    assert zeros_among(outputs) == 20 and all(output.heartbeat for output in outputs)


def test_nothing_goes_out_without_both_a_status_and_a_command():
    unheard, uncommanded = Offboard(ATMOS), Offboard(ATMOS)
    unheard.take_command(DUTIES, VALID_FOR, 0.0)
    uncommanded.take_status(True, True, 0.0)
    assert unheard.output(0.1) == uncommanded.output(0.1) == (False, None)


def test_stale_commands_end_the_heartbeat_and_zeros_go_on_until_px4_is_heard():
    link = flying()
    unheard = [link.output(VALID_FOR) for _ in range(20)]
    link.take_status(True, True, 0.5)
    heard = [link.output(0.5) for _ in range(20)]
    assert (zeros_among(unheard), zeros_among(heard)) == (20, ZERO_REPEATS)
    assert not any(output.heartbeat for output in unheard + heard)


@pytest.mark.parametrize("then", ["commands go on", "commands end", "silence", "exit"])
def test_nothing_reaches_the_motors_once_the_pilot_has_taken_over(then):
    link = flying()
    link.take_status(True, False, 0.1)
    if then == "exit":
        link.close()
    for now in np.arange(0.1, 2 * STATUS_TIMEOUT, 0.05):
        if then != "silence":
            link.take_status(True, False, now)
        if then != "commands end":
            link.take_command(DUTIES, VALID_FOR, now)
        assert link.output(now).control is None


def test_a_takeover_ends_the_zeros_of_a_fault():
    link = flying()
    assert zeros_among([link.output(VALID_FOR)]) == 1
    link.take_status(True, False, VALID_FOR)
    assert link.output(VALID_FOR) == (False, None)


def test_on_a_silent_link_zeros_last_until_px4_must_have_left_offboard_mode():
    link, outputs = flying(), []
    for now in np.arange(0, 10, 0.125):
        link.take_command(DUTIES, VALID_FOR, now)
        outputs.append(link.output(now))
    beats, zeros = round(STATUS_TIMEOUT / 0.125), round(HEARTBEAT_TIMEOUT / 0.125) - 1
    assert [output.heartbeat for output in outputs] == [True] * beats + [False] * (80 - beats)
    assert zeros_among(outputs[beats : beats + zeros]) == zeros
    assert not any(output.control for output in outputs[beats + zeros :])


@pytest.mark.parametrize(("offboard", "zeros"), [(True, ZERO_REPEATS), (False, 0)])
def test_when_the_link_returns_zeros_go_out_only_if_px4_has_stayed_offboard(offboard, zeros):
    link = flying()
    assert all(link.output(5.0) == (False, None) for _ in range(20))
    link.take_status(True, offboard, 9.0)
    assert zeros_among([link.output(9.0) for _ in range(20)]) == zeros


@pytest.mark.parametrize(
    ("armed", "offboard", "back_at"), [(True, False, 0.2), (False, True, 0.2), (True, True, 9.0)]
)
def test_after_a_takeover_a_disarming_or_silence_only_a_new_command_gives_thrust(
    armed, offboard, back_at
):
    link = flying()
    link.take_status(armed, offboard, 0.1)
    link.take_command(DUTIES, VALID_FOR, back_at)
    link.take_status(True, True, back_at)
    assert zeros_among([link.output(back_at)]) == 1
    assert not link.why_idle(back_at)  # so the planner gets odometry for that command
    link.take_command(DUTIES, VALID_FOR, back_at)
    link.take_status(True, True, back_at)
    assert link.output(back_at).control[:8] == DUTIES


def test_a_return_to_offboard_mode_with_no_planner_clears_the_pilots_thrust():
    link = flying()
    for now, offboard in enumerate([True, False, True], 1):
        link.take_status(True, offboard, now)
        assert zeros_among([link.output(now) for _ in range(20)]) == ZERO_REPEATS * offboard


def test_it_stays_in_charge_through_a_late_command_but_not_a_takeover():
    link = flying()
    assert link.why_idle(2 * VALID_FOR) and link.in_charge(2 * VALID_FOR)
    assert not link.in_charge(HEARTBEAT_TIMEOUT)
    for armed, offboard in [(True, False), (False, True)]:
        link.take_status(armed, offboard, 0.1)
        assert not link.in_charge(0.1)


@pytest.mark.parametrize("closed", [False, True])
def test_a_silent_px4_or_an_exit_cuts_the_thrust_whatever_is_commanded(closed):
    link, now = flying(), 0.1 if closed else STATUS_TIMEOUT
    link.take_command(DUTIES, VALID_FOR, now - 0.05)
    assert link.output(now - 0.05).heartbeat
    if closed:
        link.close()
    link.take_command(DUTIES, VALID_FOR, now)
    output = link.output(now)
    assert zeros_among([output]) == 1 and not output.heartbeat


@pytest.mark.parametrize(
    ("duties", "cause"),
    [([0.5] * 4, "has 8 thrusters"), *(([bad] * 8, "0 to 1") for bad in (math.nan, -0.1, 1.1))],
)
def test_a_bad_command_cuts_the_thrust(duties, cause):
    link = flying()
    with pytest.raises(InputError, match=cause):
        link.take_command(duties, VALID_FOR, 0.1)
    output = link.output(0.1)
    assert zeros_among([output]) == 1 and not output.heartbeat


def test_reversible_thrusters_are_flagged_and_a_thirteenth_is_refused():
    first, second, *rest = ATMOS.thrusters
    link = Offboard(replace(ATMOS, thrusters=[first, replace(second, min_force=-1), *rest]))
    link.take_status(True, True, 0.0)
    link.take_command([0, -1, *[0] * 6], VALID_FOR, 0.0)
    assert (link.reversible_flags, link.output(0.0).control[1]) == (0b10, -1)
    with pytest.raises(InputError, match="12 motors at most"):
        Offboard(replace(ATMOS, thrusters=[first] * 13))


def steering():
    """A ship under way, with its thrust valid for longer than its angles."""
    link = Offboard(SHIP)
    link.take_status(True, True, 0.0)
    link.take_command([0.5], 3 * VALID_FOR, 0.0)
    assert link.output(0.0) == (False, None) and "steering" in link.why_idle(0.0)
    link.take_steering([0.0, 0.3], VALID_FOR, 0.0)
    assert link.output(0.0).control[0] == 0.5 and list(link.angles(0.0)) == [0, 0.3]
    return link


def is_off_and_centred(link, now):
    heartbeat, control = link.output(now)
    return not heartbeat and control[0] == 0 and not link.angles(now).any()


def test_stale_angles_cut_the_thrust_and_centre_the_servos():
    assert is_off_and_centred(steering(), VALID_FOR)


@pytest.mark.parametrize(
    ("angles", "cause"),
    [
        ([0.1], "2, not 1"),
        ([0.1, 0.0], "fixed thruster 0 takes 0 to 0 rad"),
        *(([0.0, bad], "rudder 0 takes -0.6 to 0.6 rad") for bad in (math.nan, -0.61, 30.0)),
    ],
)
def test_bad_angles_do_so_too(angles, cause):
    link = steering()
    with pytest.raises(InputError, match=cause):
        link.take_steering(angles, VALID_FOR, 0.1)
    assert is_off_and_centred(link, 0.1)


def test_servos_leave_out_fixed_thrusters_and_span_each_range():
    (screw,) = SHIP.thrusters
    boat = replace(SHIP, thrusters=[screw, replace(screw, steering=(-0.5, 1.5))])
    for angles, expected in [((0, 1.5, -0.6), [1, -1]), ((0, 0, 0.3), [-0.5, 0.5])]:
        control = Servos(boat, 8).control(np.array(angles))
        assert control == pytest.approx(expected + [math.nan] * 6, nan_ok=True)
    with pytest.raises(InputError, match="8 servos at most, and ship has 9"):
        Servos(replace(boat, rudders=SHIP.rudders * 8), 8)


def test_the_settings_that_px4_needs_follow_from_the_vehicle():
    assert not list(settings_needed(ATMOS))
    (screw,) = SHIP.thrusters
    boat = replace(
        SHIP,
        thrusters=[replace(screw, min_force=0), replace(screw, min_force=-1, steering=(-0.5, 1.5))],
        thrust_curve=ThrustCurve((0, 0.5, 1), (0, 0.25, 1)),
    )
    curve, motor, lopsided, rudder = settings_needed(boat)
    assert "THR_MDL_FAC must be 0" in curve and "Motor 2 is reversible" in motor
    assert lopsided.startswith("Servo 1's disarmed and failsafe values must both be 25%")
    assert rudder.startswith("Servo 2") and "50%" in rudder


@pytest.mark.parametrize(
    ("constants", "name"),
    [({}, "status"), ({"MESSAGE_VERSION": 0}, "status"), ({"MESSAGE_VERSION": 4}, "status_v4")],
)
def test_a_topic_carries_its_messages_version(constants, name):
    assert versioned("status", type("Message", (), constants)) == name


@pytest.mark.parametrize(
    ("published", "advice"),
    [
        ("/odom", "agent"),
        ("/fmu/out/vehicle_status_v1", "check the link"),
        ("/fmu/out/vehicle_status", "PX4 publishes /fmu/out/vehicle_status, not"),
        ("/snap/fmu/out/vehicle_status_v1", "check namespace"),
    ],
)
def test_silence_is_explained(published, advice):
    assert advice in why_silent("/fmu/out/vehicle_status_v1", [published])


def flags(**changes):
    return SimpleNamespace(
        **{"xy_valid": True, "v_xy_valid": True, "dead_reckoning": False} | changes
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"xy_valid": False}, "position is not valid"),
        ({"v_xy_valid": False}, "velocity is not valid"),
        ({"dead_reckoning": True}, "dead reckoning"),
    ],
)
def test_the_position_is_lost_for_as_long_as_px4s_flags_say_so(change, words):
    watch = PositionWatch(2.0)
    watch.take_flags(flags(**change))
    assert words in watch.why_lost(sample())
    watch.take_flags(flags())
    assert not watch.why_lost(sample())


def test_without_those_flags_a_growing_variance_shows_it():
    good, bad = (sample(position_variance=[0.01, each, 99.0]) for each in (0.09, 9.0))
    assert good.pose_noise == pytest.approx((0.3, 0.0)) and not PositionWatch(2.0).why_lost(good)
    assert "max_position_error" in PositionWatch(2.0).why_lost(bad)
    assert not PositionWatch(0.0).why_lost(bad)

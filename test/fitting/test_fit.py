"""The fit finds a vehicle that the simulator flew, from logs as people save them."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from rosbags.rosbag2 import StoragePlugin, Writer

from array_mcts_ros import GridMap, InputError, Rudder, Vehicle
from array_mcts_ros.cli.main import main
from array_mcts_ros.control.odometry import Sample
from array_mcts_ros.control.poses import Place
from array_mcts_ros.control.replanning import Command
from array_mcts_ros.fitting.bag_log import read_bag
from array_mcts_ros.fitting.csv_log import read_csv
from array_mcts_ros.fitting.fitter import fit
from array_mcts_ros.fitting.identification import Box, identification_flight
from array_mcts_ros.fitting.motion_log import MotionLog, tidied
from array_mcts_ros.recording import ros_messages, topics
from array_mcts_ros.sim.plant import Mismatch, Plant
from array_mcts_ros.vehicle import PRESETS
from array_mcts_ros.vehicle.throttle import ThrustCurve
from array_mcts_ros.vehicle.writer import vehicle_text
from benchmarks.fitting import boats
from benchmarks.tasks.campaign import SMALL_BOAT

BOAT = replace(SMALL_BOAT, added_mass=(4.0, 22.0, 5.0))
WEATHER = Mismatch(
    thrust_noise=0.05, lag=0.25, extra_delay=0.1, current=(0.1, -0.05), position_noise=0.01
)
HEADER = "t,x,y,yaw,thrust_0,thrust_1"


def wrong(vehicle):
    """Twice as heavy, with half the drag."""
    halved = {n: np.divide(getattr(vehicle, n), 2) for n in ("linear_drag", "quadratic_drag")}
    heavier = {n: np.multiply(getattr(vehicle, n), 2) for n in ("mass", "inertia", "added_mass")}
    return replace(vehicle, **halved, **heavier)


def flown(vehicle, mismatch=WEATHER, seconds=150, strengths=1.0, straight=False):
    """With random steps in each command, as from a remote control."""
    water, random = GridMap(np.zeros((2, 2)), 1e4, (-1e4, -1e4, 0)), np.random.default_rng(1)
    plant, rows = Plant(vehicle, water, (0, 0, 3.0), mismatch), []
    plant.strengths *= strengths
    for step in range(10 * seconds):
        if step % 25 == 0:
            thrusts = random.uniform(*vehicle.limits * [[0.4], [0.7]])
            angles = random.uniform(*vehicle.angle_limits)
            thrusts[1:] = thrusts[0] if straight else thrusts[1:]
        rows.append((plant.time, plant.measure()[:3], thrusts, angles))
        plant.command(thrusts, 0.0, angles)
        plant.advance(0.1)
    times, poses, thrusts, angles = map(np.array, zip(*rows, strict=True))
    return MotionLog(times, poses, times, thrusts, angles)


def fitted(log, guess, **options):
    return fit(tidied(log, guess), guess, **options)


def worst_miss(truth, found):
    return np.abs(boats.misses(truth, found.vehicle, found.speeds)).max()


def table_of(log):
    return np.column_stack([log.times, log.poses, log.thrusts])


def csv_text(table, header=HEADER):
    return "\n".join([header, *(",".join(map(repr, row)) for row in table.tolist())]) + "\n"


def run_fit(tmp_path, capsys, text, *options):
    (tmp_path / "log.csv").write_text(text)
    (tmp_path / "guess.yaml").write_text(vehicle_text(wrong(BOAT)))
    paths = [str(tmp_path / name) for name in ("log.csv", "guess.yaml", "fitted.yaml")]
    status = main(["fit", paths[0], "--vehicle", paths[1], "--out", paths[2], *options])
    return status, "".join(capsys.readouterr())


@pytest.fixture(scope="module")
def log():
    return flown(BOAT)


def test_it_finds_the_body_the_thrusters_and_the_current():
    strengths = np.array([1.2, 1 / 1.2])
    found = fitted(
        flown(BOAT, replace(WEATHER, astern_gain=0.7, push=(0, 1.0, 0)), 150, strengths),
        wrong(BOAT),
    )
    assert worst_miss(BOAT, found) < 0.06
    said = found.hypothesis
    assert said.strengths == pytest.approx(strengths, rel=0.03)
    assert said.astern == pytest.approx(0.7, abs=0.04)
    assert said.current == pytest.approx(WEATHER.current, abs=0.03)
    assert said.wind == pytest.approx((0, 1.0), abs=0.5)
    assert (*said.lags, said.delay) == pytest.approx((0.25, 0.25, 0.1), abs=0.06)
    assert found.noise[:2] == pytest.approx(0.01, rel=0.2)
    masses = found.estimates[:3]
    assert all(
        abs(e.value - m) < 4 * e.error < 0.2 * m for e, m in zip(masses, BOAT.inertias, strict=True)
    )


def test_with_the_mass_held_it_finds_the_thrust(log):
    feeble = [
        replace(t, max_force=t.max_force / 2, min_force=t.min_force / 2) for t in BOAT.thrusters
    ]
    guess = replace(BOAT, thrusters=feeble)
    found = fitted(replace(log, thrusts=log.thrusts / 2), guess, holds_mass=True)
    assert found.vehicle.limits == pytest.approx(BOAT.limits, rel=0.05)
    assert found.vehicle.inertias[0] == pytest.approx(BOAT.inertias[0], rel=0.005)


def test_it_finds_a_rudders_lift_about_a_centre_of_mass_that_is_off_the_origin():
    ship = replace(Vehicle.load("ship"), centre_of_mass=(0.2, 0.0))
    guess = replace(wrong(ship), rudders=[replace(r, lift=r.lift / 2) for r in ship.rudders])
    found = fitted(flown(ship, replace(WEATHER, position_noise=0.003), 240), guess)
    assert worst_miss(ship, found) < 0.15
    assert found.vehicle.rudders[0].lift == pytest.approx(ship.rudders[0].lift, rel=0.1)


def test_a_spacecraft_is_given_no_drag_and_no_current():
    atmos = Vehicle.load("atmos")
    found = fitted(flown(atmos, Mismatch(position_noise=0.002), 60), wrong(atmos))
    assert found.vehicle.inertias == pytest.approx(atmos.inertias, rel=0.03)
    assert all(
        found.vehicle.damping(n, found.speeds[n]) < atmos.inertias[n] / 300 for n in range(3)
    )
    assert not any(each.told for each in found.estimates if each.quantity.group == "current")


def test_a_planner_with_a_wrong_guess_flies_a_log_that_mends_it():
    trial = boats.random_trial(2)
    log, room = boats.identification_log(trial, 120.0)
    assert room > 0 and worst_miss(trial.truth, fitted(log, trial.guess)) < 0.15


def test_uneven_times_gaps_wrapped_yaw_spikes_and_jumps_change_little(log):
    random = np.random.default_rng(0)
    kept = (random.random(len(log.times)) < 0.7) & ~((log.times > 40) & (log.times < 48))
    poses = log.poses.copy()
    poses[:, 2] = poses[:, 2] % math.tau
    poses[[200, 611, 870], 0] += 0.8
    poses[700:, :2] += 30.0
    order = random.permutation(np.flatnonzero(kept))
    sent = (log.times < 90) | (log.times > 96)
    messy = MotionLog(
        log.times[order], poses[order], log.times[sent], log.thrusts[sent], log.angles[sent]
    )
    assert worst_miss(BOAT, fitted(messy, wrong(BOAT))) < 0.06


def test_the_command_writes_a_vehicle_and_a_plot(log, tmp_path, capsys):
    status, said = run_fit(tmp_path, capsys, csv_text(table_of(log)))
    assert status == 0 and "mean strength was held" in said
    assert "Fitting" not in said  # the progress bar is for terminals
    assert re.search(r"total mass in surge +64\.0 +3[123]\.\d +\+/- 0\.\d\d  kg", said)
    guess, fit_ = (float(re.search(rf"  {name}: (\S+) m", said)[1]) for name in ("guess", "fit"))
    assert fit_ < 0.2 * guess
    assert Vehicle.load(tmp_path / "fitted.yaml").inertias == pytest.approx(BOAT.inertias, rel=0.05)
    assert (tmp_path / "fitted.png").stat().st_size > 20_000


def test_what_a_straight_run_cannot_tell_is_kept(tmp_path, capsys):
    calm = Mismatch(position_noise=0.01)
    status, said = run_fit(tmp_path, capsys, csv_text(table_of(flown(BOAT, calm, straight=True))))
    found, guess = Vehicle.load(tmp_path / "fitted.yaml"), wrong(BOAT)
    assert status == 0 and found.inertias[0] == pytest.approx(BOAT.inertias[0], rel=0.05)
    assert found.inertias[1:] == pytest.approx(guess.inertias[1:], rel=1e-3)
    assert "cannot tell the total inertia in yaw. To find out, swing from" in said


def test_swapped_thrusters_give_no_vehicle_file(log, tmp_path, capsys):
    status, said = run_fit(tmp_path, capsys, csv_text(table_of(log)[:600, [0, 1, 2, 3, 5, 4]]))
    assert status == 1 and "Check the thrusters' order" in said
    assert not (tmp_path / "fitted.yaml").exists()


@pytest.mark.parametrize(
    "saved",
    [
        lambda table: csv_text(table).replace(",", ";").replace(".", ","),
        lambda table: csv_text(table).replace(",", "\t").replace("\n", "\r\n\r\n"),
        lambda table: "# " + csv_text(table).replace(",", "   "),
        lambda table: "\ufeffLake trial, 3 May\n\n" + csv_text(table) + "99.0,1.",
        lambda table: csv_text(table[:, ::-1], "Thrust 1 (N),THRUST_0,Yaw [rad],Y,X,Time"),
        lambda table: csv_text(
            table * (1e3, 1, 1, 180 / math.pi, 1, 1), "t_ms,x,y,yaw_deg,thrust0,thrust1"
        ),
        lambda table: csv_text(np.hstack([table, table[:, :1]]), HEADER + ",yaw_rate"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(log, tmp_path, saved):
    (tmp_path / "log.csv").write_bytes(saved(table := table_of(log)[:50]).encode())
    assert table_of(read_csv(tmp_path / "log.csv", BOAT)) == pytest.approx(table, rel=1e-12)


@pytest.mark.parametrize(
    "saved, words",
    [
        (lambda table: csv_text(table, HEADER.replace("yaw", "heading")), "found none with yaw"),
        (lambda table: csv_text(table, "t,x,y,yaw,thrust_1,thrust_2"), "no column thrust_0"),
        (lambda table: csv_text(table, "t,x,y,yaw (gon),thrust_0,thrust_1"), "unit of 'yaw (gon)'"),
        (lambda table: csv_text(table).replace("\n0.1,", "\nsoon,"), "line 3: t is 'soon'"),
        (lambda table: csv_text(table).replace(".", ","), "line 2 has 12 cells"),
        (lambda table: csv_text(table * (1e3, 1, 1, 1, 1, 1)), "t_ms"),
        (lambda table: csv_text(table * (1, 1, 1, 57.3, 1, 1)), "yaw_deg"),
        (lambda table: csv_text(table * (1, 1, 1, 1, 0, 0)), "no thruster is ever on"),
        (lambda table: csv_text(table * (1, 0, 0, 0, 1, 1)), "never moves"),
        (lambda table: csv_text(table[:40]), "only 3.9 s"),
        (lambda table: HEADER, "only 0 whole poses"),
    ],
)
def test_a_table_that_cannot_be_used_is_refused_with_the_cause(log, tmp_path, capsys, saved, words):
    status, said = run_fit(tmp_path, capsys, saved(table_of(log)))
    assert status == 2 and words in said and "log.csv" in said


@pytest.mark.parametrize("storage", [StoragePlugin.SQLITE3, StoragePlugin.MCAP])
def test_a_bag_gives_its_poses_and_commands(tmp_path, storage):
    log, store = flown(ship := Vehicle.load("ship"), seconds=5), topics.typestore()
    with Writer(tmp_path / "bag", version=9, storage_plugin=storage) as bag:
        names = "/ship/ekf", "/ship/mocap", "/ship/cmd_thrust", "/ship/cmd_steering"
        kinds = topics.ODOMETRY, topics.POSES, topics.THRUST, topics.STEERING
        links = [
            bag.add_connection(n, topics.TYPES[k], typestore=store)
            for n, k in zip(names, kinds, strict=True)
        ]
        for time, pose, *command in zip(
            log.times + 100, log.poses, log.thrusts, log.angles, strict=True
        ):
            messages = (
                ros_messages.odometry(Sample(time, "odom", "base_link", pose, (0, 0, 0))),
                ros_messages.stamped_pose(time, Place("map", pose + (1, 0, 0))),
                *ros_messages.commands(time, ship, Command(*command), 0.3),
            )
            for link, message in zip(links, messages, strict=True):
                bag.write(
                    link, round(1e9 * time) + 10**7, store.serialize_cdr(message, link.msgtype)
                )
    with pytest.raises(InputError, match="choose one of /ship/ekf, /ship/mocap with --pose-topic"):
        read_bag(tmp_path / "bag")
    for topic, shift in (("ship/ekf", 0), ("/ship/mocap", 1)):
        read = read_bag(tmp_path / "bag", topic)
        assert read.times == pytest.approx(log.times + 100, abs=1e-8)
        assert read.poses[:, :2] == pytest.approx(log.poses[:, :2] + (shift, 0))
        assert np.exp(1j * read.poses[:, 2]) == pytest.approx(np.exp(1j * log.poses[:, 2]))
        assert (read.thrusts == log.thrusts).all() and (read.angles == log.angles).all()
        (tmp_path / "bag" / "metadata.yaml").unlink(missing_ok=True)  # as when it was killed


@pytest.mark.parametrize("name", PRESETS)
def test_a_written_vehicle_reads_back_exactly(name, tmp_path):
    plain = Vehicle.load(name)
    curve = ThrustCurve((0, 0.5, 1), (0, 0.2, 1))
    odd = replace(plain, name="null: #1", thrust_curve=curve, rudders=[Rudder(-1e-5, 2 / 3)])
    for vehicle in (plain, odd):
        (tmp_path / "v.yaml").write_text(vehicle_text(vehicle))
        assert Vehicle.load(tmp_path / "v.yaml") == vehicle


@pytest.mark.parametrize("name", PRESETS)
def test_the_identification_flight_starts_at_the_vehicle_and_keeps_inside_its_box(name):
    size = (vehicle := Vehicle.load(name)).radius
    box, start = Box.between((50 * size, 70 * size, 0, -10 * size)), (38 * size, 5 * size, 1.0)
    poses = identification_flight(vehicle, box, start).poses
    assert math.dist(poses[0, :2], start[:2]) < 0.01 * size < size < np.ptp(poses[:, 0])
    assert min(box.room(x, y) for x, y, _ in poses) >= size + box.rim - 1e-9
    with pytest.raises(InputError, match="inside the box first"):
        identification_flight(vehicle, box, (size, size, 0))
    with pytest.raises(InputError, match="the box is too small"):
        identification_flight(vehicle, Box(0j, 5 * size * (1 + 1j)), (2.5 * size, 2.5 * size, 0))


def test_a_windows_csv_with_a_degree_sign_is_read(tmp_path):
    rows = "".join(f"{n};0;0;90;1,5;2\r\n" for n in range(3))
    (path := tmp_path / "log.csv").write_bytes(
        f"t;x;y;yaw (°);thrust_0;thrust_1\r\n{rows}".encode("cp1252")
    )
    assert read_csv(path, SMALL_BOAT).poses[:, 2] == pytest.approx([np.pi / 2] * 3)

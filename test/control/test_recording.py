"""A recorded flight replays bit for bit, and a recorder's troubles stay its own."""

import json
import os
import re
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap.writer import Writer
from rosbags.highlevel import AnyReader
from small_room import FAR, NEAR, room
from stepped_rig import AGILE, Rig

from array_mcts_ros import InputError, Obstacle, Vehicle
from array_mcts_ros.cli.main import main
from array_mcts_ros.control.following_mission import Assignment
from array_mcts_ros.control.poses import Place
from array_mcts_ros.control.traffic_gate import Sighting
from array_mcts_ros.fitting.bag_log import read_bag
from array_mcts_ros.fitting.motion_log import stretches, tidied
from array_mcts_ros.planning.reference.path import Path as Line
from array_mcts_ros.planning.reference.rendezvous import Rendezvous, port_for
from array_mcts_ros.planning.reference.trajectory import Trajectory
from array_mcts_ros.recording import recorder, timeline, topics
from array_mcts_ros.recording.mcap_file import McapFile, json_in
from array_mcts_ros.recording.playback import Tick
from array_mcts_ros.recording.rerun import Rerun
from array_mcts_ros.recording.ros_messages import text
from array_mcts_ros.vehicle.writer import vehicle_text

PILLAR = (4.0, 1.6, 4.6, 2.4)
HOSTILE = "<img src=x onerror=alert(1)>$\\frac$"
RULES = "def wall(state, t, params):\n    return params[0] - state[0]\n"


def closed(rig):
    rig.loop.close()
    rig.recorder.close()
    return rig.recorder.path


def ticks_of(path):
    return [item for item in Rerun(path) if isinstance(item, Tick)]


def replay(capsys, *arguments):
    status = main(["replay", *map(str, arguments)])
    return status, "".join(capsys.readouterr())


def assert_whole(report, rig):
    page = report.read_text()
    for heading in ("Track", "Errors", "Thrusts", "Modes", "Costs", "Timing", "Faults and events"):
        assert f"<h2>{heading}</h2>" in page
    length = float(re.search(r"Length</td><td>([\d.]+)", page)[1])
    assert length == pytest.approx(rig.cycles[-1].tick - rig.cycles[0].tick, abs=0.05)
    return page


def rewritten(source, target, change):
    """`change` is given each JSON message's topic and content, to alter in place."""
    with open(source, "rb") as old, open(target, "wb") as new:
        (writer := Writer(new)).start("ros2")
        channels = {}
        for schema, channel, message in make_reader(old).iter_messages(log_time_order=False):
            if channel.id not in channels:
                kind = writer.register_schema(schema.name, schema.encoding, schema.data)
                channels[channel.id] = writer.register_channel(channel.topic, "cdr", kind)
            data = message.data
            if schema.name == "std_msgs/msg/String":
                change(channel.topic, entry := json.loads(topics.decoded(data, channel.topic).data))
                data = bytes(topics.typestore().serialize_cdr(text(json.dumps(entry)), schema.name))
            writer.add_message(channels[channel.id], message.log_time, data, message.log_time)
        writer.finish()
    return target


@pytest.fixture(scope="module")
def eventful(tmp_path_factory):
    """(the rig, its recording)."""
    craft = replace(AGILE, name=HOSTILE)
    rig = Rig(room(PILLAR), craft=craft, record_path=str(tmp_path_factory.mktemp("flights")))
    rig.cruise()
    rig.loop.take_obstacles(
        "lidar", lambda now: Sighting(now, "map", [Obstacle(6, 3, -0.4, 0, 0.2)])
    )
    rig.loop.take_obstacles(HOSTILE, lambda now: Sighting(now - 99, "map", []))
    rig.wait(0.5).workers["route"].held = True
    rig.change_map(room(PILLAR, (7.0, 0.0, 7.3, 1.5)))
    rig.wait(0.5).workers["route"].release()
    rig.config = replace(rig.config, max_speed=0.8)
    rig.plant.strengths[2] = 0.0
    rig.wait(1.0).workers["search"].held = True
    rig.wait(0.3).workers["search"].release()
    rig.wait(1.0).tamper = lambda sample: None
    rig.wait(0.8).tamper = lambda sample: sample
    rig.loop.declare_thruster(2, 0.0)
    rig.arrives(FAR)
    rig.loop.stop()
    rig.loop.start()
    return rig, closed(rig.aim(NEAR).wait(1.0))


def test_an_eventful_flight_replays_exactly(eventful):
    rig, path = eventful
    ticks = ticks_of(path)
    assert [tick.replayed.thrusts.tolist() for tick in ticks] == [
        cycle.thrusts.tolist() for cycle in rig.cycles
    ]
    assert {tick.cycle["source"] for tick in ticks} >= {"plan", "stop"}
    assert {tick.plan.traffic.near for tick in ticks if tick.plan} == {False, True}


def test_references_that_move_replay_exactly_in_a_frame_that_drifts(tmp_path):
    rig = Rig(record_path=str(tmp_path), prepare_to_follow=True, global_frame="odom").wait(0.3)
    rig.transform = lambda: ((0.01 * rig.time, 0.0, 0.0), None)
    rig.loop.look_at(Place("map", (5.0, 0.0, 0.0)))
    for reference in (
        Line([(1, 2), (3, 2.5)], 0.5),
        Trajectory([0.0, 9.0], [(2, 2, 0), (4, 2, 1)]),
        Rendezvous(port_for(AGILE, (0.8, 0, 3), 0.25)),
    ):
        rig.loop.follow(Assignment([reference], "odom"), lambda *ending: None)
        for _ in range(15):
            rig.loop.take_target(lambda: (rig.time, "map", (4 + 0.1 * rig.time, 2.0, 3.0)))
            rig.step()
    ticks = ticks_of(closed(rig))
    assert all(tick.same for tick in ticks)
    assert sum(bool(tick.plan and tick.plan.following) for tick in ticks) > 35
    assert topics.TRANSFORMS in {entry.topic for entry in McapFile(rig.recorder.path)}


def test_a_steered_boat_replays_with_a_route_made_before_its_margin_changed(tmp_path):
    boat = Vehicle.load("outboard")
    grid = room()
    grid.resolution = boat.radius / 3
    rig = Rig(grid, (9.0, 9.0, 0.0), craft=boat, record_path=str(tmp_path))
    rig.wait(0.3).aim((30 * boat.radius, 14 * boat.radius, 0.0))
    rig.workers["route"].held = True
    rig.config = replace(rig.config, margin=0.4 * boat.radius)
    ticks = ticks_of(closed(rig.wait(2.0)))
    assert all(tick.same for tick in ticks) and any(tick.replayed.angles.any() for tick in ticks)


def test_other_programs_open_it(eventful):
    rig, path = eventful
    with AnyReader([path]) as bag:  # by the definitions in the file
        heard = {
            link.topic: bag.deserialize(data, link.msgtype) for link, _, data in bag.messages()
        }
    assert heard.keys() >= {"/odom", "/map", "/cmd_thrust", "/plan"}
    assert heard["/odom"].pose.pose.position.x == rig.track[-1][0]
    assert heard["/map"].data.reshape(80, 200).tolist() == rig.plant.grid.cells.tolist()
    assert not heard["/cmd_thrust"].force.any()


def test_the_report_is_one_page_in_which_users_text_stays_text(eventful, tmp_path, capsys):
    status, said = replay(capsys, eventful[1], "--report", tmp_path / "r.html", "--at", 0.9)
    assert status == 0 and re.search(r"All \d+ commands are the same", said)
    assert "The decision at 0.90 s" in said and "chosen: a clear stop follows it" in said
    page = assert_whole(tmp_path / "r.html", eventful[0])
    assert "thruster 2 is dead" in page and "no usable odometry" in page
    assert "&lt;img src=x onerror" in page and "<img src=x" not in page
    assert set(re.findall(r'(?:src|href)="(\w+):', page)) == {"data"} and "<script" not in page


def test_a_changed_command_is_found(eventful, tmp_path, capsys):
    def nudge(topic, entry):
        if topic == topics.CYCLES and round(entry["tick"], 6) == 1.0:
            entry["thrusts"][0] = np.nextafter(entry["thrusts"][0], 9)

    status, said = replay(capsys, rewritten(eventful[1], tmp_path / "a.mcap", nudge))
    assert status == 1 and re.search(r"1 of \d+ commands differ, from 1.0 s on", said)


def test_other_settings_and_vehicles_command_otherwise(eventful, tmp_path, capsys):
    (tmp_path / "p.yaml").write_text("/**: {ros__parameters: {max_speed: 0.2, rate: 5.0}}")
    (tmp_path / "v.yaml").write_text(vehicle_text(replace(AGILE, mass=2 * AGILE.mass)))
    report = "--report", tmp_path / "r.html"
    status, said = replay(capsys, eventful[1], *report, "--params", tmp_path / "p.yaml")
    assert status == 0 and "commands differ" in said and "keeps the recorded rate" in said
    status, said = replay(capsys, eventful[1], *report, "--vehicle", tmp_path / "v.yaml")
    assert status == 0 and "commands differ" in said
    status, said = replay(capsys, eventful[1], *report, "--vehicle", "wamv")
    assert status == 2 and "needs the 8 thrusters" in said


def test_code_comes_only_from_the_command_line_and_rejections_are_explained(tmp_path, capsys):
    (code := tmp_path / "mine.py").write_text(RULES)
    rig = Rig(record_path=str(tmp_path), rules=(f"{code}:wall",), params=(8.0,)).cruise().wait(1.0)
    rig.config = replace(rig.config, params=(rig.plant.state[0] + 0.1,))
    at, path = rig.time + 0.1, closed(rig.wait(0.5))
    (own := tmp_path / "copy.py").write_text(RULES)
    code.write_text(f"open({str(tmp_path / 'ran')!r}, 'w')\n{RULES}")
    (tmp_path / "p.yaml").write_text(f"/**: {{ros__parameters: {{rules: ['{code}:wall']}}}}")
    status, said = replay(capsys, path, "--params", tmp_path / "p.yaml")
    assert status == 1 and "--rule FILE.py:FUNCTION" in said
    assert_whole(path.with_suffix(".html"), rig)
    status, said = replay(capsys, path, "--rule", f"{own}:wall", "--at", at)
    assert status == 0 and "breaks a rule" in said and not (tmp_path / "ran").exists()


@pytest.mark.parametrize("tail", [b"", bytes(5000)], ids=["cut", "zeros after the cut"])
def test_a_file_that_was_cut_short_opens_up_to_the_cut(tmp_path, monkeypatch, capsys, tail):
    monkeypatch.setattr(recorder, "_SAVE_GAP", 0.001)
    rig = Rig(record_path=str(tmp_path)).cruise().wait(3.0)
    data, cut = closed(rig).read_bytes(), tmp_path / "cut.mcap"
    counts = []
    for size in np.linspace(9, len(data) - 1, 40).astype(int):
        cut.write_bytes(data[:size] + tail)
        counts.append(sum(entry.topic == topics.CYCLES for entry in McapFile(cut)))
    assert counts == sorted(counts) and counts[-1] == len(rig.cycles) and len(set(counts)) > 3
    cut.write_bytes(data[: len(data) * 3 // 4] + tail)
    status, said = replay(capsys, cut)
    assert status == 0 and "are the same" in said and "cut short" in said


@pytest.fixture(scope="module")
def chunked(tmp_path_factory):
    """(a rig, the bytes of its recording, each chunk's index). A chunk holds about a period."""
    rig = Rig(record_path=str(tmp_path_factory.mktemp("chunked")))
    write = rig.recorder._transcript._write

    def in_chunks(topic, *message):
        write(topic, *message)
        if topic == topics.CYCLES:
            rig.recorder._end_chunk()

    rig.recorder._transcript._write = in_chunks
    with closed(rig.cruise().wait(2.0)).open("rb") as file:
        return rig, rig.recorder.path.read_bytes(), make_reader(file).get_summary().chunk_indexes


def flipped(data, at, path, bit=0):
    path.write_bytes(data[:at] + bytes([data[at] ^ 1 << bit]) + data[at + 1 :])
    return path


@pytest.mark.parametrize("killed", [False, True])
def test_a_flipped_bit_costs_no_more_than_its_own_chunk(chunked, tmp_path, killed):
    rig, data, chunks = chunked
    data = data[: chunks[-1].chunk_start_offset] if killed else data
    whole = len(list(McapFile(flipped(data, 0x10, tmp_path / "a.mcap"))))
    assert whole > 8 * len(rig.cycles)
    for chunk in chunks[0], chunks[1], chunks[len(chunks) // 2]:
        start, end = chunk.chunk_start_offset, chunk.chunk_start_offset + chunk.chunk_length
        for at in (*range(start, start + 60), (start + end) // 2, *range(end, end + 20)):
            file = McapFile(flipped(data, at, tmp_path / "a.mcap", at % 8))
            lost = whole - len(list(file))
            assert 0 <= lost <= 16 and (file.gaps or not lost), at
            assert file.header()["delay"] == rig.loop.planner.delay


def test_replay_and_fit_skip_a_damaged_chunk_and_say_so(chunked, tmp_path, capsys):
    rig, data, chunks = chunked
    path = flipped(data, chunks[len(chunks) // 2].chunk_start_offset + 200, tmp_path / "a.mcap")
    status, said = replay(capsys, path)
    assert status == 0 and "1 damaged place was skipped" in said and "The first" in said
    assert "the file is damaged here" in assert_whole(tmp_path / "a.html", rig)
    with pytest.warns(UserWarning, match="1 damaged place"):
        log = read_bag(path)
    assert len(log.thrusts) >= len(rig.sent) - 1
    assert (
        stretches(tidied(log, AGILE)).max() > stretches(tidied(replace(log, gaps=()), AGILE)).max()
    )


def test_at_the_size_limit_it_goes_on_in_a_new_file_and_each_replays(tmp_path, capsys):
    rig = Rig(record_path=str(tmp_path / "f.mcap"), record_limit=0.1).aim(FAR)
    rig.arrives(FAR)
    last = closed(rig.aim(NEAR).wait(10.0))
    paths = [tmp_path / "f.mcap", *sorted(tmp_path.glob("f_*.mcap"))]
    assert len(paths) > 2 and paths[-1] == last
    assert all(60_000 < path.stat().st_size <= 100_000 for path in paths[:-1])
    ticks = [tick for path in paths for tick in ticks_of(path)]
    assert [tick.cycle["tick"] for tick in ticks] == [cycle.tick for cycle in rig.cycles]
    assert all(tick.same for tick in ticks)
    paths[0].unlink()
    status, said = replay(capsys, paths[1])
    assert status == 1 and "its flight begins in f.mcap" in said
    assert "Least room to the map" in paths[1].with_suffix(".html").read_text()


def test_a_long_path_is_recorded_as_bytes_and_replays_exactly(tmp_path):
    rig, runs = Rig(record_path=str(tmp_path), prepare_to_follow=True), np.linspace(1, 9, 50_001)
    path = Line(np.column_stack([runs, 2 + np.sin(runs) / 3]), 0.5)
    rig.wait(0.3).loop.follow(Assignment([path]), lambda *ending: None)
    ticks = ticks_of(closed(rig.wait(1.0)))
    assert all(tick.same for tick in ticks) and ticks[-1].plan.following
    assert max(len(entry.data) for entry in McapFile(rig.recorder.path)) < 22 * len(runs)


def test_a_full_disk_stops_the_recording_and_not_the_flight(tmp_path, monkeypatch):
    full = Path("/dev/full")
    monkeypatch.setattr(recorder, "_new_file", lambda given: (full, full.open("wb")))
    rig = Rig(record_path="anywhere").aim(NEAR)
    rig.arrives(NEAR)
    closed(rig)
    assert "No space left on device" in rig.recorder.state


def test_a_disk_that_hangs_holds_nothing_up_and_is_given_up(tmp_path, monkeypatch):
    freed = threading.Event()
    monkeypatch.setattr(os, "fsync", lambda file: freed.wait())
    monkeypatch.setattr(recorder, "_SAVE_GAP", 0.0)
    monkeypatch.setattr(recorder, "_LONGEST_STALL", 0.0)
    rig = Rig(record_path=str(tmp_path)).aim(FAR)
    rig.arrives(FAR)
    assert "cannot keep up" in rig.recorder.state
    freed.set()


def test_it_replaces_no_file_and_flies_without_one(tmp_path):
    (taken := tmp_path / "flight.mcap").write_text("mine")
    assert closed(Rig(record_path=str(taken)).wait(0.2)).name == "flight_2.mcap"
    rig = Rig(record_path=str(taken / "folder")).aim(NEAR)
    rig.arrives(NEAR)
    rig.recorder.close()
    assert "cannot write" in rig.recorder.state and taken.read_text() == "mine"


@pytest.mark.parametrize(
    ("topic", "change", "words"),
    [
        (topics.HEADER, {"format": 99}, "has format 99"),
        (topics.HEADER, {"vehicle": "hull: 3", "parameters": {"rate": "fast"}}, "another version"),
        (topics.SEARCHES, {"calls": [["__init__", 0]]}, "another version's form"),
    ],
)
def test_one_from_another_version_still_gives_its_report(
    eventful, tmp_path, capsys, topic, change, words
):
    def alter(heard, entry):
        entry |= change if heard == topic else {}

    status, said = replay(capsys, rewritten(eventful[1], tmp_path / "a.mcap", alter), "--at", 1)
    assert status == 1 and words in said and "Thrusts sent" in said
    assert "thruster 2 is dead" in assert_whole(tmp_path / "a.html", eventful[0])


def test_what_is_no_recording_is_refused_with_the_cause(eventful, tmp_path, capsys):
    (tmp_path / "text.mcap").write_text("t,x,y")
    for name, words in (("none.mcap", "No such file"), ("text.mcap", "not an MCAP file")):
        status, said = replay(capsys, tmp_path / name)
        assert status == 2 and words in said
    with pytest.raises(InputError, match="damaged"):
        json_in(next(iter(McapFile(eventful[1])))._replace(data=b"\0\1\0\0\xff"))


def test_a_long_flight_is_thinned_but_keeps_its_worst_times(eventful, monkeypatch):
    monkeypatch.setattr(timeline, "_MOST_ROWS", 16)
    shown, took = timeline.Timeline(rerun := Rerun(eventful[1])), []
    for item in rerun:
        shown.add(item)
        took += [item.search["took"]] if isinstance(item, Tick) and item.search else []
    assert 8 <= len(shown.rows) <= 16 and shown.commands == len(eventful[0].cycles)
    assert shown.column("took").max() == max(took)
    assert np.ptp(np.diff(shown.column("elapsed"))) < 0.25

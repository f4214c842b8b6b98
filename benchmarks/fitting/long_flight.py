"""What recording costs: the size and memory of an hour, and the lateness of commands over DDS."""

import multiprocessing
import resource
import sys
import tempfile
import time
from itertools import cycle
from pathlib import Path

import numpy as np

from array_mcts_ros import Vehicle
from array_mcts_ros.control.config import Config
from array_mcts_ros.control.loop import planner_for
from array_mcts_ros.control.notices import Notices
from array_mcts_ros.control.poses import Place
from array_mcts_ros.recording.playback import Tick
from array_mcts_ros.recording.recorder import Recorder
from array_mcts_ros.recording.rerun import Rerun
from array_mcts_ros.recording.timeline import Timeline
from array_mcts_ros.sim import worlds
from array_mcts_ros.sim.plant import Mismatch, Plant
from array_mcts_ros.sim.stepped import FRAME, SteppedLoop

HOUR, TURNS, SECONDS = 3600.0, 3, 25.0


def _record(folder):
    """`atmos` goes to and fro, with noisy odometry at 50 Hz. The map changes every 10 s."""
    atmos, config = Vehicle.load("atmos"), Config(record_path=folder)
    maps = [worlds.pillars(atmos, 1).grid for _ in range(2)]
    maps[1].cells[1, 1] = 100
    _, start, goal = worlds.pillars(atmos, 1)
    noise = Mismatch(thrust_noise=0.1, position_noise=0.002, velocity_noise=0.005)
    planner, plant = planner_for(config, atmos), Plant(atmos, maps[0], start, noise)
    recorder = Recorder(planner, config, lambda: plant.time, Notices())
    flight, goals = SteppedLoop(planner, config, plant, 256, 5, recorder.note), cycle((goal, start))
    for step in range(round(HOUR * config.rate)):
        if step % 100 == 0:
            flight.loop.take_map(FRAME, maps[step // 100 % 2])
        if step % 400 == 0:
            flight.loop.set_goal([Place(FRAME, next(goals))], lambda *ending: None)
        flight.step()
        flight.cycles.clear()
    recorder.close()
    return recorder.path


def hour():
    with tempfile.TemporaryDirectory() as folder:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            path = pool.apply(_record, (folder,))
        timeline = Timeline(rerun := Rerun(path))
        for item in rerun:
            timeline.add(item)
            if isinstance(item, Tick) and timeline.commands % 6000 == 0:
                peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
                print(f"after {item.elapsed / 60:.0f} minutes: {peak:.0f} MB of memory", flush=True)
        size = rerun.file.size / 1e6
        print(f"{size:.0f} MB; {timeline.different} of {timeline.commands} commands differ")


def lateness():
    """The planner is a process of its own, on the wall clock. Recorded flights take turns."""
    sys.path.append(str(Path(__file__).parents[2] / "test" / "ros"))
    from rig import FAR, START, Rig

    from array_mcts_ros.ros.conversions import seconds

    late = {False: [], True: []}
    for records in (False, True) * TURNS:
        with tempfile.TemporaryDirectory() as folder, Rig(Path(folder), speed=None) as rig:
            rig.start_process(record_path=folder * records)
            rig.hear("waiting for a goal")
            began, goals = time.time(), cycle((FAR, START))
            while time.time() < began + SECONDS:
                rig.result(rig.send(next(goals)))
            stamps = [seconds(each.header.stamp) for each in rig.commands_since(began)]
            late[records] += ((np.array(stamps) + 0.01) % 0.1 - 0.01).tolist()
            sizes = [each.stat().st_size for each in Path(folder).glob("*.mcap")]
            print(f"{len(stamps)} commands; recordings of {sizes} bytes", flush=True)
    for records, times in late.items():
        middle, high, worst = 1e3 * np.quantile(times, (0.5, 0.99, 1.0))
        print(
            f"recording {records}: late by a median {middle:.2f} ms, 99% within {high:.2f} ms, at"
            f" the most {worst:.2f} ms, over {len(times)} commands"
        )

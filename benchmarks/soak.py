"""Does planner_node keep its schedule under load, with flat memory? And how fast does it start?

The planner runs at 20 Hz with a 30 ms budget and shuttles between two goals, while its markers
are subscribed and a 2000 x 2000 map is republished each second. Run it on an idle machine:

    scripts/isolated .venv/bin/python benchmarks/soak.py [--minutes 10] [--changing]
"""

import argparse
import itertools
import math
import multiprocessing
import os
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_msgs.msg import UInt32
from visualization_msgs.msg import MarkerArray

from array_mcts_ros.control.runtime import ask_for_real_time
from array_mcts_ros.maps import GridMap
from array_mcts_ros.msg import SearchStats, ThrustCommand
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.conversions import grid_message, header, pose_message, seconds
from array_mcts_ros.ros.demo.children import Child, keep_to_loopback

RATE, BUDGET = 20, 0.03
ENDS = [(13.5, 11.5, 1.0), (3.5, 3.5, 0.0)]


def pillars() -> GridMap:
    """100 m square, with a half-metre pillar every 2.5 m."""
    along = np.arange(2000) % 50 < 10
    return GridMap(along[:, None] & along, 0.05)


class Probe(Node):
    def __init__(self, namespace: str) -> None:
        super().__init__("probe", namespace=namespace)
        self.sent: list[float] = []  # the planner's stamp on each command
        self.arrived: list[float] = []  # when DDS delivered it here
        self.stats, self.contacts, self.drawings, self.trips = SearchStats(), 0, 0, 0
        self.create_subscription(ThrustCommand, "cmd_thrust", self._on_command, qos.newest(100))
        self.create_subscription(SearchStats, "search_stats", self._on_stats, qos.newest())
        self.create_subscription(MarkerArray, "markers", self._on_markers, qos.newest(), raw=True)
        self.create_subscription(UInt32, "contacts", self._on_contacts, qos.latched())
        self._goal = self.create_publisher(PoseStamped, "goal_pose", qos.newest())
        self._ends = itertools.cycle(ENDS)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self)

    def spin_until(self, condition, child: Child, patience: float = 120.0) -> None:
        end = time.monotonic() + patience
        while not condition():
            self._executor.spin_once(timeout_sec=0.05)
            if child.process.poll() is not None or time.monotonic() > end:
                sys.exit(f"{child.program} exited or is stuck:\n{child.output()}")

    def destroy_node(self) -> None:
        self._executor.shutdown()
        super().destroy_node()

    def next_goal(self) -> None:
        self._goal.publish(PoseStamped(pose=pose_message(next(self._ends))))

    def _on_command(self, command: ThrustCommand, info) -> None:
        self.sent.append(seconds(command.header.stamp))
        self.arrived.append(info["received_timestamp"] / 1e9)

    def _on_stats(self, stats: SearchStats) -> None:
        if stats.status == "arrived" != self.stats.status:
            self.trips += 1
            self.next_goal()
        self.stats = stats

    def _on_markers(self, _: bytes) -> None:
        self.drawings += 1

    def _on_contacts(self, count: UInt32) -> None:
        self.contacts = count.data


def resident_megabytes(process: Child) -> float:
    pages = int(Path(f"/proc/{process.process.pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def bare_timer(end: float) -> np.ndarray:
    """The lateness in ms of a process that only sleeps: what the machine alone costs."""
    ask_for_real_time()
    lateness = []
    for tick in range(math.ceil(time.time() * RATE), int(end * RATE)):
        time.sleep(max(tick / RATE - time.time(), 0.0))
        lateness.append(time.time() - tick / RATE)
    return 1000 * np.array(lateness)


def cpu_times() -> np.ndarray:
    """Since boot, in Linux's eight classes. The last is what a virtual machine's host withheld."""
    return np.array(Path("/proc/stat").read_text().split()[1:9], float)


def time_to_first_command(namespace: str) -> float:
    """From starting the process until another node holds a command that a search chose."""
    probe = Probe(namespace)
    with Child("sim_node", namespace, send_goal=False) as simulator:
        probe.spin_until(lambda: probe.count_publishers(f"{namespace}/odom"), simulator)
        began = time.monotonic()
        with Child("planner_node", namespace) as planner:
            probe.spin_until(lambda: probe.stats.status, planner)
            elapsed = time.monotonic() - began
    probe.destroy_node()
    return elapsed


def soak(namespace: str, folder: Path, minutes: float, changing: bool) -> bool:
    grid, probe = pillars(), Probe(namespace)
    grid.save(folder / "pillars.yaml")
    world = {"map": str(folder / "pillars.yaml"), "start": list(ENDS[-1])}
    maps = probe.create_publisher(OccupancyGrid, "map", qos.latched())
    message, memory = grid_message(grid, header(0.0, "map")), []
    with (
        multiprocessing.get_context("spawn").Pool(1) as control,
        Child("sim_node", namespace, **world),
        Child("planner_node", namespace, rate=RATE, budget=BUDGET) as planner,
    ):

        def each_second() -> None:
            if changing:
                message.data[-1] = 100 - message.data[-1]
            maps.publish(message)
            memory.append(resident_megabytes(planner))

        probe.spin_until(lambda: probe.stats.status, planner)
        probe.next_goal()
        probe.spin_until(lambda: probe.stats.status == "navigating", planner)
        first, overruns, end = len(probe.sent), probe.stats.overruns, time.time() + 60 * minutes
        # Not a whole second, so that the map arrives at every phase of the control cycle.
        probe.create_timer(0.997, each_second)
        timer, cpu_before = control.apply_async(bare_timer, [end]), cpu_times()
        probe.spin_until(lambda: time.time() > end, planner, math.inf)
        bare, cpu = timer.get(), cpu_times() - cpu_before
        threads = map(int, os.listdir(f"/proc/{planner.process.pid}/task"))
        real_time = any(os.sched_getparam(thread).sched_priority for thread in threads)

    # Commands are due at whole multiples of the period. One that never came counts as late.
    ticks = np.floor(np.array(probe.sent[first:]) * RATE + 1e-4)
    lateness = 1000 * (np.array(probe.arrived[first:]) - ticks / RATE)
    due = int(ticks[-1] - ticks[0]) + 1
    on_time = np.count_nonzero(lateness <= 5) / due
    # Peaks, because each new route moves the level up or down by tens of megabytes.
    early, late = (half.max() for half in np.array_split(memory, 2))
    median, high, worst = np.percentile(lateness, [50, 99.5, 100])
    print(f"the command thread was {'granted' if real_time else 'refused'} real-time priority")
    print(f"{len(ticks)} of {due} commands came, {on_time:.2%} within 5 ms of schedule")
    print(f"lateness: median {median:.2f} ms, 99.5% {high:.2f} ms, worst {worst:.2f} ms")
    print(f"a bare timer beside it: {np.mean(bare <= 5):.2%} in 5 ms, worst {bare.max():.2f} ms")
    print(f"the host withheld {cpu[-1] / cpu.sum():.1%} of the cores' time")
    print(f"{probe.stats.overruns - overruns} overruns, {probe.drawings} marker arrays")
    print(f"{probe.trips} trips, {probe.contacts} contacts")
    print(f"peak memory: {early:.1f} MB in the first half, {late:.1f} MB in the second")
    return on_time >= np.mean(bare <= 5) - 0.002 and late <= 1.05 * early and not probe.contacts


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--minutes", type=float, default=10.0, help="at least 0.1 (default: 10)")
    parser.add_argument("--changing", action="store_true", help="make every map a different one")
    parser.add_argument("--skip-start", action="store_true", help="leave out the start-up times")
    args = parser.parse_args()
    if not args.minutes >= 0.1:
        parser.error("--minutes must be at least 0.1")
    keep_to_loopback()
    rclpy.init(args=[])
    namespace, passed = f"/soak_{os.getpid()}", True
    with tempfile.TemporaryDirectory() as folder:
        if not args.skip_start:
            with patch.dict(os.environ, NUMBA_CACHE_DIR=f"{folder}/cache"):
                cold, warm = (time_to_first_command(namespace + run) for run in ("_cold", "_warm"))
            print(f"process start to first command: {cold:.1f} s cold, {warm:.2f} s warm")
            passed = cold <= 30 and warm <= 3
        passed &= soak(namespace, Path(folder), args.minutes, args.changing)
    rclpy.shutdown()
    print("passed" if passed else "failed: a start was slow, or see the figures above")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())

"""What planner_node costs while it has little to do, beside a bare node on the same clock.

scripts/isolated .venv/bin/python benchmarks/load.py
"""

import contextlib
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import rclpy
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from nav_msgs.msg import OccupancyGrid, Odometry
from rosgraph_msgs.msg import Clock
from soak import Probe, resident_megabytes

from array_mcts_ros.ros import qos
from array_mcts_ros.ros.conversions import grid_message, header
from array_mcts_ros.ros.demo.children import Child, keep_to_loopback
from array_mcts_ros.sim.worlds import bug_trap
from array_mcts_ros.vehicle import Vehicle

SECONDS, CYCLES = 8, 30
_BARE = "import rclpy; rclpy.init(); rclpy.spin(rclpy.create_node('bare'))"


@contextlib.contextmanager
def robot(probe, simulated):
    """It stands still, with odometry at 50 Hz. Simulated, it has Gazebo's 1 kHz clock too."""
    odometry = probe.create_publisher(Odometry, "odom", qos.newest(5))
    clock = probe.create_publisher(Clock, "clock", qos.newest())
    maps = probe.create_publisher(OccupancyGrid, "map", qos.latched())
    maps.publish(grid_message(bug_trap(Vehicle.load("atmos")).grid, header(0.0, "map")))
    done, began = threading.Event(), time.time()

    def publish():
        for tick in range(0, 10**9, 1 if simulated else 20):
            if done.wait(max(began + tick / 1000 - time.time(), 0)):
                return
            head = header(tick / 1000 if simulated else time.time(), "map")
            if simulated:
                clock.publish(Clock(clock=head.stamp))
            if tick % 20 == 0:
                odometry.publish(Odometry(header=head))

    thread = threading.Thread(target=publish)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def share_of_a_core(process):
    def used():
        ticks = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
        return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")

    time.sleep(1)
    before = used()
    time.sleep(SECONDS)
    return (used() - before) / SECONDS


def change(probe, planner, *labels):
    client = probe.create_client(ChangeState, "planner/change_state")
    probe.spin_until(client.service_is_ready, planner)
    for label in labels:
        answer = client.call_async(ChangeState.Request(transition=Transition(label=label)))
        probe.spin_until(answer.done, planner)
        if not answer.result().success:
            sys.exit(f"{label} failed:\n{planner.output()}")
    probe.destroy_client(client)


def measure(simulated):
    namespace = f"/load_{os.getpid()}_{simulated}"
    probe = Probe(namespace)
    with robot(probe, simulated):
        with Child("planner_node", namespace, use_sim_time=simulated) as planner:
            probe.spin_until(lambda: probe.stats.status == "holding", planner)
            holding = share_of_a_core(planner.process)
            change(probe, planner, "deactivate")
            inactive = share_of_a_core(planner.process)
            memory = []
            for _ in range(0 if simulated else CYCLES):
                change(probe, planner, "cleanup", "configure")
                memory.append(resident_megabytes(planner))
        remaps = "-r", f"/clock:={namespace}/clock", "-p", f"use_sim_time:={simulated}"
        with subprocess.Popen([sys.executable, "-c", _BARE, "--ros-args", *remaps]) as node:
            time.sleep(2)
            bare = share_of_a_core(node)
            node.kill()
    probe.destroy_node()
    print(
        f"{'With a 1 kHz /clock' if simulated else 'On the wall clock'}: holding {holding:.1%} of"
        f" a core, deactivated {inactive:.1%}, a bare node {bare:.1%}"
    )
    if memory:
        print(f"MB after cleanup and configure 1, 2, 3, 10, 20 and {CYCLES}:", end="")
        print("", *(f"{memory[index]:.0f}" for index in (0, 1, 2, 9, 19, -1)))


if __name__ == "__main__":
    keep_to_loopback()
    rclpy.init(args=[])
    for on_simulated_time in (False, True):
        measure(on_simulated_time)
    rclpy.shutdown()

"""The node's time to its first planned command with a warm cache, against the last release's.

scripts/isolated .venv/bin/python -m benchmarks.warm_start
"""

import contextlib
import os

import numpy as np
import rclpy

from array_mcts_ros.ros.demo.children import keep_to_loopback
from benchmarks.closed_loop.release import checkouts
from benchmarks.soak import time_to_first_command

ROUNDS = 11


def main():
    keep_to_loopback()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    rclpy.init()
    times = np.zeros((1 + ROUNDS, 2))  # the first round fills the caches
    for (turn, version), _ in np.ndenumerate(times):
        with contextlib.chdir([*checkouts().values()][version]):
            times[turn, version] = time_to_first_command(f"/start_{turn}_{version}")
    (old, new), ratio = np.median(times[1:], 0), np.median(times[1:, 1] / times[1:, 0])
    print("Each round, the release first:", *times[1:].round(2))
    print(f"{new:.2f} s against {old:.2f} s; by round, {ratio:.2f} at the median")


if __name__ == "__main__":
    main()

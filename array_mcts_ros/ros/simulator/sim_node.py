"""The sim_node program."""

import sys

from array_mcts_ros.ros.process import run_node


def main() -> int:
    return run_node("sim_node", ".simulator.robot:SimNode")


if __name__ == "__main__":
    sys.exit(main())

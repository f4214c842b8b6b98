"""The px4_bridge program."""

import sys

from array_mcts_ros.ros.process import run_node


def main() -> int:
    return run_node("px4_bridge", ".bridges.px4_node:Px4Bridge")


if __name__ == "__main__":
    sys.exit(main())

"""The planner_node program."""

import sys

from array_mcts_ros.ros.process import run_node


def main() -> int:
    return run_node("planner_node", ".planner.lifecycle:PlannerNode")


if __name__ == "__main__":
    sys.exit(main())

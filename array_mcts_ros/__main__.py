import sys

from array_mcts_ros.cli.main import main

if __name__ == "__main__":
    sys.exit(main())

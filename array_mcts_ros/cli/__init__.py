"""The `array-mcts` command."""

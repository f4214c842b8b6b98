"""What `array-mcts demo` needs to start the nodes and watch a flight."""

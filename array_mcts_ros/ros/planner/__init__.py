"""The planner node: messages in, messages out. `control` does the flying."""

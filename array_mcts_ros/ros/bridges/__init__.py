"""Nodes that connect the planner to other systems."""

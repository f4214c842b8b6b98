"""Finds a vehicle's figures from a log of its flight. See docs/fitting.md."""

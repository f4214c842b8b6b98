"""Finds how the thrusters really answer, from the last few seconds of flight."""

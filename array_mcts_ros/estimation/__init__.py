"""What flight shows: the state, pushes and currents, the health of thrusters, and tracks."""

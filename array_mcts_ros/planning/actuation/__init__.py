"""Plans each actuator's commands on the model alone, for a vehicle that has no base policy.

A line is a command for each of `KNOTS` equal steps. The tree search changes whole layers of it, and
so finds other ways to go. Gauss and Newton's method then refines the way that it has.
"""

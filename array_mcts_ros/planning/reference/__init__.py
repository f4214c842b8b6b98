"""Where the vehicle should be: a route to a pose, a station, or a reference that moves.

Each gives a `Progress`.
"""

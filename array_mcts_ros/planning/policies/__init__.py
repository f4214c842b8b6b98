"""Base policies: simple controllers that give the search its first line, and fly every stop.

A guidance turns the reference into an `Aim`. A kind of vehicle, as in `interface`, steers for it.
"""

from array_mcts_ros.planning.policies import boat, sliding, turn_and_burn
from array_mcts_ros.planning.settings import Kind

# A vehicle is flown as the first of these that suits it.
MODULES = {Kind.SLIDING: sliding, Kind.BOAT: boat, Kind.TURN_AND_BURN: turn_and_burn}

"""Array-based Monte Carlo tree search, and a planner for planar thruster vehicles."""

from pkgutil import extend_path

# Lets a checkout find the generated msg and action packages of an installed copy.
__path__ = extend_path(__path__, __name__)

"""Says in a line what is about to be flown, before the search is compiled."""

from array_mcts_ros.control.config import Config
from array_mcts_ros.control.loop import delay_for
from array_mcts_ros.planning.derivation import derive
from array_mcts_ros.search.search import resolve_backend
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import authority_of


def describe_setup(config: Config, vehicle: Vehicle) -> str:
    timing = config.period, delay_for(config)
    tuning = derive(vehicle, authority_of(vehicle), *timing, config.settings)
    outline = f"a footprint of {len(vehicle.footprint)} corners, " if vehicle.footprint else ""
    return (
        f"vehicle {vehicle.name} ({vehicle.mass:g} kg, radius {vehicle.radius:.3g} m, {outline}"
        f"{len(vehicle.thrusters)} thrusters); max_speed {tuning.max_speed:.3g} m/s, "
        f"margin {tuning.margin:.3g} m, goal_tolerance {tuning.goal_tolerance:.3g} m; "
        f"backend {resolve_backend(config.backend)[0]} at {config.rate:g} Hz; "
        f"brake_on_exit {str(config.brake_on_exit).lower()}"
    )

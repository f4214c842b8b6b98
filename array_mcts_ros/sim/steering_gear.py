"""Steered thrusters and rudders in a Gazebo world: joints, their controllers, and lift."""

import math
import re
from xml.etree.ElementTree import Element

from array_mcts_ros.errors import InputError
from array_mcts_ros.sim.sdf_elements import add_part, add_system, add_visual
from array_mcts_ros.vehicle import Vehicle

MAX_SERVOS = 8  # config/gazebo_bridge.yaml has a topic for each
_DARK = (0.15, 0.15, 0.15, 1)


def steering_topics(world: str) -> list[str]:
    """The ROS topics of the servos in a world's text: steered thrusters', and then rudders'."""
    return sorted(re.findall(r"<topic>/vehicle/(servo_\d/angle)</topic>", world))


def add_steering(model: Element, vehicle: Vehicle) -> list[str]:
    """A swivel for each steered thruster. Returns the link that carries each thruster."""
    count = sum(thruster.steers for thruster in vehicle.thrusters) + len(vehicle.rudders)
    if count > MAX_SERVOS:
        raise InputError(
            f"a world takes at most {MAX_SERVOS} steered thrusters and rudders, not {count}"
        )
    carriers = ["base_link"] * len(vehicle.thrusters)
    for index, thruster in enumerate(vehicle.thrusters):
        if thruster.steers:
            carriers[index] = f"swivel_{index}"
            pose = (thruster.x, thruster.y, 0, 0, 0, thruster.angle)
            _add_servo(model, vehicle, index, carriers[index], pose)
    return carriers


def add_rudders(model: Element, vehicle: Vehicle, density: float) -> None:
    """LiftDrag with no lift of its own, so that only the joint's angle gives any.

    Its lift is square to the flow, and grows with all of that, not with the surge alone. A turning
    stern sweeps sideways much faster than the centre of mass does. So the lift is taken at the
    centre, and the rudder's arm comes in as a moment.
    """
    for number, rudder in enumerate(vehicle.rudders):
        name, pose = f"rudder_{number}", (rudder.x, 0, 0, 0, 0, 0)
        _add_servo(model, vehicle, len(vehicle.thrusters) + number, name, pose)
        for way in (1, -1):  # LiftDrag ignores a flow from behind, so going astern needs its own
            add_system(
                model,
                "LiftDrag",
                link_name="base_link",
                cp=(*vehicle.centre_of_mass, 0),
                forward=(way, 0, 0),
                upward=(0, way, 0),
                air_density=density,
                area=2 * rudder.lift / density,
                **dict.fromkeys(("cla", "cda", "cma", "cla_stall", "cda_stall", "cma_stall"), 0),
                control_joint_name=f"{name}_mount",
                control_joint_rad_to_cl=1,
                cm_delta=way * (rudder.x - vehicle.centre_of_mass[0]),
            )


def _add_servo(model: Element, vehicle: Vehicle, index: int, name: str, pose: tuple) -> None:
    """A blade that turns to the angle at `index` among the vehicle's.

    The driver keeps it in its range. It has no stops, because in DART a driven joint that reaches
    one stays there for ever.
    """
    number = sum(thruster.steers for thruster in vehicle.thrusters[:index])
    number += max(index - len(vehicle.thrusters), 0)
    rate, chord = vehicle.angle_rates[index], vehicle.size / 2
    link = add_part(model, vehicle, name, pose, {"xyz": (0, 0, 1)})
    blade = {"box": {"size": (chord, chord / 8, 1.5 * chord)}}
    add_visual(link, "blade", (-chord / 2, 0, 0, 0, 0, 0), blade, _DARK)
    add_system(
        model,
        "JointPositionController",
        joint_name=f"{name}_mount",
        topic=f"/vehicle/servo_{number}/angle",
        use_velocity_commands="true",  # no gains to tune: it turns at cmd_max until it is there
        **({"cmd_max": rate} if math.isfinite(rate) else {}),
    )

"""Builds the elements of an SDF file."""

from xml.etree.ElementTree import Element, SubElement

import numpy as np

from array_mcts_ros.vehicle import Vehicle

ORIGIN = (0, 0, 0, 0, 0, 0)
_PART_SHARE = 1e-5  # of the vehicle's mass and inertia: a link must have some


def inertial(mass: float, inertia: float) -> dict[str, object]:
    return {"mass": mass, "inertia": dict.fromkeys(("ixx", "iyy", "izz"), inertia)}


def colliding_on(bits: int) -> dict[str, object]:
    """A collision's surface. Two shapes collide if they share a bit."""
    return {"contact": {"collide_bitmask": bits}}


def add_part(
    model: Element,
    vehicle: Vehicle,
    name: str,
    pose: tuple,
    axis: dict | None = None,
    parent: str = "base_link",
) -> Element:
    """A link of next to no mass, on the joint `<name>_mount`: fixed, or turning about `axis`.

    `pose` is in the body's frame, whatever the parent.
    """
    light = inertial(vehicle.mass * _PART_SHARE, vehicle.inertia * _PART_SHARE)
    link = add(model, "link", name, pose=pose, inertial=light)
    joint = add(model, "joint", f"{name}_mount", parent=parent, child=name)
    joint.set("type", "revolute" if axis else "fixed")
    if axis:
        fill(joint, axis=axis)
    return link


def add_visual(link: Element, name: str, pose: tuple, geometry: dict, colour: tuple) -> None:
    material = {"ambient": colour, "diffuse": colour}
    add(link, "visual", name, pose=pose, geometry=geometry, material=material)


def add_system(owner: Element, system: str, **settings: object) -> None:
    words = "".join(f"-{letter.lower()}" if letter.isupper() else letter for letter in system)
    plugin = add(owner, "plugin", f"gz::sim::systems::{system}", **settings)
    plugin.set("filename", f"gz-sim{words}-system")


def add(owner: Element, tag: str, name: str = "", /, **children: object) -> Element:
    element = SubElement(owner, tag, {"name": name} if name else {})
    fill(element, **children)
    return element


def fill(element: Element, /, **children: object) -> None:
    """Each child is text, a number, a tuple of numbers or a dictionary of further children.

    A list repeats the tag for each of its items.
    """
    for tag, value in children.items():
        if isinstance(value, list):
            for item in value:
                fill(element, **{tag: item})
            continue
        child = SubElement(element, tag)
        if isinstance(value, dict):
            fill(child, **value)
        elif isinstance(value, str):
            child.text = value
        else:
            child.text = " ".join(f"{number:.12g}" for number in np.ravel(np.asarray(value)))

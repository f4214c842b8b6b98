"""array-mcts check: what the planner makes of a vehicle, a map and a parameter file."""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from array_mcts_ros.errors import InputError

if TYPE_CHECKING:
    from array_mcts_ros.planning import Planner

_DIRECTIONS = ("forward", "left", "backward", "right")
_BEARINGS = 36  # directions of travel that a stop is tried from
_LONGEST_STOP = 600.0  # s
_FIELD_STEP = 0.2  # of the vehicle's size: the clearance field may understate a gap by this


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "check",
        help="report on a vehicle, a map and a parameter file",
        description="Report what the vehicle can do, how far it needs to stop, whether it can reach"
        " a goal, and which backends work here. Exits 1 if it finds a problem.",
    )
    add = parser.add_argument
    pose = {"nargs": 3, "type": float, "metavar": ("X", "Y", "YAW")}
    add("--vehicle", help="a preset or a vehicle file (default: as in --params, else atmos)")
    add("--params", help="a parameter file for the planner")
    add("--map", help="a map file")
    add("--start", **pose, help="metres and radians in the map's frame; needs --goal")
    add("--goal", **pose, help="metres and radians in the map's frame; needs --map")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from array_mcts_ros import checks
    from array_mcts_ros.control.config import Config, read_config
    from array_mcts_ros.control.loop import planner_for
    from array_mcts_ros.maps import GridMap
    from array_mcts_ros.search.search import resolve_backend
    from array_mcts_ros.vehicle import Vehicle

    if (args.start and not args.goal) or (args.goal and not args.map):
        raise InputError("--start needs --goal, and --goal needs --map")
    start = args.start and checks.numbers("--start", args.start, 3)
    config = read_config(args.params) if args.params else Config()
    vehicle = Vehicle.load(args.vehicle or config.vehicle)
    grid = GridMap.load(args.map) if args.map else None
    print(f"Vehicle {vehicle.name} (the first run compiles the search)", flush=True)
    planner = planner_for(replace(config, backend="cpu"), vehicle)
    for line in _describe_vehicle(planner):
        print(f"  {line}")
    problems = []
    if grid is not None:
        rows, columns = grid.cells.shape
        print(
            f"Map {args.map}\n  {columns * grid.resolution:g} by {rows * grid.resolution:g} m in"
            f" {grid.resolution:g} m cells; {config.reading.obstacles(grid).mean():.0%} obstacle,"
            f" {(grid.cells < 0).mean():.0%} unknown"
        )
        if args.goal:
            problems += _check_trip(planner, planner.survey(grid), start, args.goal)
    backend, why_not = resolve_backend("auto")
    print(f"Backends\n  cpu: available\n  cuda: {why_not.partition(': ')[2] or 'available'}")
    if config.backend == "cuda" and backend != "cuda":
        problems.append("the parameters ask for backend cuda, which is not available")
    print("\n".join(f"Problem: {problem}" for problem in problems) or "No problems found.")
    return 1 if problems else 0


def _describe_vehicle(planner: Planner) -> Iterator[str]:
    from array_mcts_ros.planning.mobility import ignores_heading

    vehicle, authority, tuning = planner.vehicle, planner.authority, planner.tuning
    masses = 2 * vehicle.inertias[:2]  # ahead, left, astern, right
    pushes = dict(zip(_DIRECTIONS, authority.forces[::2] / masses, strict=True))
    yield "acceleration: " + ", ".join(f"{a:.3g} {way}" for way, a in pushes.items()) + " (m/s^2)"
    right, left = (abs(authority.drive[side, 0, 2]) / vehicle.inertias[2] for side in (0, 2))
    yield f"turning: {left:.3g} anticlockwise, {right:.3g} clockwise (rad/s^2)"
    if missing := [way for way, accel in pushes.items() if accel < 1e-3 * max(pushes.values())]:
        yield f"it cannot push {' or '.join(missing)} without turning"
    if not authority.can_slide:
        yield "it will steer towards where it is going"
    if not tuning.can_spin:
        lines_up = vehicle.footprint and not ignores_heading(tuning)
        fate = "takes room to line up" if lines_up else "is ignored"
        yield f"it cannot turn on the spot, so a goal's heading {fate}"
    yield from _describe_layout(planner)
    yield f"top speed {tuning.max_speed:.3g} m/s"
    distance, seconds = _longest_stop(planner)
    yield f"stopping distance from that: {distance:.2f} m, in {seconds:.1f} s, at its worst"
    if tuning.spare_thrust:
        yield f"under way it keeps room to stop with {tuning.spare_thrust:.0%} of its thrust lost"
    if any(thruster.lag for thruster in vehicle.thrusters):
        yield f"its thrusters lag by {vehicle.lag:.2g} s, which its speeds allow for"
    yield from _describe_shape(planner)
    heading = f" and {planner.settings.yaw_tolerance:.3g} rad" if vehicle.footprint else ""
    yield f"goal tolerance {tuning.goal_tolerance:.3g} m{heading}"


def _describe_layout(planner: Planner) -> Iterator[str]:
    from array_mcts_ros.planning.mobility import runs_on_arcs

    vehicle, authority, tuning = planner.vehicle, planner.authority, planner.tuning
    for number in vehicle.movable.nonzero()[0].tolist():
        rudder, rate = number - len(vehicle.thrusters), vehicle.angle_rates[number]
        name = f"rudder {rudder}" if rudder >= 0 else f"thruster {number}"
        least, most = map(math.degrees, vehicle.angle_limits[:, number])
        pace = f"at up to {math.degrees(rate):.0f} a second" if rate < math.inf else "at once"
        yield f"{name} steers from {least:.0f} to {most:.0f} degrees, {pace}"
    for number, thruster in enumerate(vehicle.thrusters):
        if thruster.stuck_at is not None:
            yield f"thruster {number} is stuck at {thruster.stuck_at:g} N, and the others cancel it"
    if vehicle.rudders:
        yield "a rudder steers only while water flows past it"
    if not (tuning.slides or tuning.is_boat):
        yield "with little drag to help it, it must turn to point its thrust before it can stop"
    if runs_on_arcs(tuning):
        radius = planner.turn_radius
        yield f"it turns only under way, on a radius of about {radius:.2g} m"
        if not authority.can_reverse:
            yield "it cannot go astern, so only drag stops it, and it circles to regain a station"
    if not authority.can_slide:
        yield "in a strong current or wind it gives up its heading, and points into that"


def _describe_shape(planner: Planner) -> Iterator[str]:
    import numpy as np

    from array_mcts_ros.planning.mobility import can_work_sideways

    vehicle, tuning = planner.vehicle, planner.tuning
    spare = _FIELD_STEP * vehicle.size + 2 * tuning.margin
    needs = f"margin {tuning.margin:.3g} m, so it needs gaps of about"
    if vehicle.cover is None or not vehicle.footprint:
        yield f"{needs} {2 * vehicle.radius + spare:.2g} m"
        return
    length, width = np.ptp(vehicle.footprint, axis=0)
    yield (
        f"footprint of {len(vehicle.footprint)} corners, {length:.3g} m long and {width:.3g} m"
        f" wide, within {vehicle.radius:.3g} m of its origin"
    )
    yield f"the planner covers it with discs, which overhang it by {vehicle.cover.overhang:.2g} m"
    x, y, radii = vehicle.cover.discs.T
    turning = 2 * (np.hypot(x, y) + radii).max() + spare
    if not (tuning.slides or tuning.is_boat or can_work_sideways(tuning)):
        yield f"{needs} {turning:.2g} m: it turns round to stop, so it keeps room to turn"
        return
    courses = _courses(planner)
    aside = np.outer(np.cos(courses), y) - np.outer(np.sin(courses), x)  # [course, disc]
    beam = ((aside + radii).max(1) - (aside - radii).min(1)).min()
    yield f"{needs} {beam + spare:.2g} m, and {turning:.2g} m to turn round in"


def _courses(planner: Planner) -> list[float]:
    """The directions in which it travels, in the body frame."""
    authority = planner.authority
    turns = range(_BEARINGS) if authority.can_slide else (0,)
    return [authority.drive_angle + turn * math.tau / _BEARINGS for turn in turns]


def _longest_stop(planner: Planner) -> tuple[float, float]:
    """(metres, seconds) from top speed, over every direction in which it travels."""
    from array_mcts_ros.maps import GridMap
    from array_mcts_ros.sim.plant import Plant

    speed, stops = planner.max_speed, []
    for angle in _courses(planner):
        planner.reset()
        plant, reach = Plant(planner.vehicle, GridMap([[0]]), (0.0, 0.0, 0.0)), 0.0
        plant.state = (0.0, 0.0, 0.0, speed * math.cos(angle), speed * math.sin(angle), 0.0)
        while (plan := planner.plan(plant.state)).mode == "brake" and plant.time < _LONGEST_STOP:
            plant.command(plan.thrusts, planner.delay, plan.angles)
            plant.advance(planner.period)
            reach = max(reach, math.hypot(*plant.state[:2]))
        stops.append((reach, plant.time))
    return max(stops)


def _check_trip(planner: Planner, field: Any, start: Any, goal: Any) -> list[str]:
    from array_mcts_ros.planning import GoalError

    try:
        route = planner.route(field, goal)
    except GoalError as error:
        return [str(error)]
    if not start:
        print("  the vehicle fits at the goal")
        return []
    x, y, _ = start
    if not field.covers(x, y):
        return [f"the start ({x:g}, {y:g}) is off the map"]
    if field.room(start) < 0:
        return [f"at the start ({x:g}, {y:g}) the vehicle overlaps an obstacle"]
    if route.reaches(*start):
        print("  the goal can be reached")
        return []
    if planner.vehicle.footprint and planner.route(field, goal, any_heading=True).reaches(*start):
        return [f"the goal's place can be reached, but not at the heading {goal[2]:.2f}"]
    return ["the goal cannot be reached: no way from the start is wide enough"]

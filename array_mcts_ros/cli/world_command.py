"""`array-mcts world`: write a Gazebo world from a vehicle and a map."""

import argparse
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

from array_mcts_ros.cli.output_files import saving
from array_mcts_ros.errors import InputError
from array_mcts_ros.files.names import set_aside

if TYPE_CHECKING:
    from array_mcts_ros.maps import GridMap


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "world",
        help="write a Gazebo world from a vehicle and a map",
        description="Write an SDF world that agrees with a vehicle and a map, and print the "
        "command that launches it.",
    )
    add = parser.add_argument

    def add_numbers(flag: str, names: str, about: str, **options: Any) -> None:
        each = tuple(names.split())
        add(flag, nargs=len(each), type=float, metavar=each, help=about, **options)

    add("output", type=Path, help="the SDF file to write")
    add("--vehicle", default="atmos", help="a preset's name or a vehicle file (default: atmos)")
    trap = "a bug trap sized for the vehicle, saved as OUTPUT_map.yaml"
    add("--map", type=Path, help=f"a map file (default: {trap})")
    add_numbers("--start", "X Y YAW", "the first pose, in metres and radians; needed with --map")
    mover = "a ball that starts there and keeps that velocity; give it again for more"
    add_numbers("--mover", "X Y VX VY", mover, action="append", default=[])
    add("--mover-radius", type=float, default=0.5, help="in metres (default: %(default)s)")
    marine = "a marine world: the vehicle floats, its thrusters are propellers, and rudders work"
    add("--water", action="store_true", help=marine)
    add_numbers("--current", "VX VY", "with --water: its velocity in the map's frame, in m/s")
    added = "with --water: in kg, kg and kg m^2 (default: the vehicle's added_mass)"
    add_numbers("--added-mass", "SURGE SWAY YAW", added)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from array_mcts_ros.maps import GridMap
    from array_mcts_ros.planning import Obstacle
    from array_mcts_ros.sim.marine import Water
    from array_mcts_ros.sim.sdf import world_sdf
    from array_mcts_ros.sim.worlds import bug_trap
    from array_mcts_ros.vehicle import PRESETS, Vehicle

    output = args.output.expanduser().resolve()
    if output.suffix not in (".sdf", ".world"):
        raise InputError(f"{args.output}: a world's name ends in .sdf or .world")
    if args.map and not args.start:
        raise InputError("--map needs --start X Y YAW")
    if (args.current or args.added_mass) and not args.water:
        raise InputError("--current and --added-mass need --water")
    water = Water(args.current or (0, 0), args.added_mass) if args.water else None
    vehicle = Vehicle.load(args.vehicle)
    if args.map:
        map_path = args.map.expanduser().resolve()
        grid, start = GridMap.load(map_path), args.start
    else:
        map_path = output.with_name(f"{output.stem}_map.yaml")
        trap = bug_trap(vehicle)
        grid, start = trap.grid, args.start or trap.start
    movers = [Obstacle(x, y, vx, vy, args.mover_radius) for x, y, vx, vy in args.mover]
    world = world_sdf(vehicle, grid, tuple(start), movers, water)
    try:
        with saving(output) as draft:
            draft.write_text(world)
        if not args.map and not _holds(map_path, grid):
            set_aside(map_path)
            grid.save(map_path)
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror}") from error

    named = args.vehicle if args.vehicle in PRESETS else Path(args.vehicle).expanduser().resolve()
    arguments = shlex.join([f"world:={output}", f"map:={map_path}", f"vehicle:={named}"])
    if movers:
        arguments += f" traffic_topics:=movers traffic_radius:={args.mover_radius}"
    print(f"Wrote {output}. Fly it in Gazebo Harmonic with:")
    print(f"  ros2 launch array_mcts_ros gazebo.launch.py {arguments}")
    return 0


def _holds(path: Path, grid: "GridMap") -> bool:
    try:
        return type(grid).load(path).same_as(grid)
    except InputError:
        return False

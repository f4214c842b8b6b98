"""array-mcts identify: has a running planner fly the manoeuvres that a fit needs."""

import argparse
import signal
import sys
from typing import Any

from array_mcts_ros.errors import needing


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "identify",
        help="fly manoeuvres for a fit, inside a box",
        description="Send a running planner a figure of eight with steps in speed, for `array-mcts"
        " fit`. It brakes if the vehicle nears the box's edge, and on Ctrl-C. Exits 1 unless the"
        " flight is completed.",
    )
    add = parser.add_argument
    corners = {"nargs": 4, "type": float, "metavar": ("X0", "Y0", "X1", "Y1")}
    add(
        "--box",
        required=True,
        **corners,
        help="opposite corners of clear space, in the map's frame",
    )
    add("--vehicle", help="a preset or a vehicle file (default: the planner's own)")
    add("--seconds", type=float, default=240.0, help="default: %(default)s")
    add("--namespace", default="", help="the planner's")
    add("--unrecorded", action="store_true", help="fly though the planner is not recording")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from array_mcts_ros.fitting.identification import Box
    from array_mcts_ros.vehicle import Vehicle

    with needing("this", ros=True):
        from array_mcts_ros.ros.identify_client import Orders, identify

    vehicle = Vehicle.load(args.vehicle) if args.vehicle else None
    orders = Orders(Box.between(args.box), vehicle, args.seconds, not args.unrecorded)
    for number in (signal.SIGTERM, signal.SIGHUP):  # so that the vehicle is stopped
        signal.signal(number, signal.default_int_handler)
    if failure := identify(args.namespace, orders, lambda line: print(line, flush=True)):
        print(f"The flight ended early: {failure}", file=sys.stderr)
        return 1
    print("Done. Stop the planner, then give its recording to `array-mcts fit`.")
    return 0

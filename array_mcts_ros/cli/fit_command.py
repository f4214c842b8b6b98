"""array-mcts fit: a vehicle file from a log of its flight."""

from __future__ import annotations

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from array_mcts_ros.cli.output_files import prepare_output, saving
from array_mcts_ros.errors import InputError, located, needing

if TYPE_CHECKING:
    from array_mcts_ros.fitting.motion_log import MotionLog
    from array_mcts_ros.vehicle import Vehicle


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "fit",
        help="find a vehicle's masses, drags and thrusters from a log",
        description="Fit a vehicle file to the poses and commands of a flight, and plot its"
        " forecasts. Exits 1, and writes no vehicle file, if the fit does not explain the log.",
    )
    add = parser.add_argument
    add("log", type=Path, help="a recording, a ROS 2 bag, or a CSV of t,x,y,yaw,thrust_0,...")
    add("--vehicle", required=True, help="the guess: a preset or a vehicle file")
    add("--out", type=Path, default=Path("fitted.yaml"), help="default: %(default)s")
    add("--plot", type=Path, help="default: as --out, with .png")
    add(
        "--hold",
        choices=("thrust", "mass"),
        default="thrust",
        help="which of the two to keep as guessed (default: %(default)s)",
    )
    add("--start", type=float, default=0.0, help="seconds after the first pose at which to begin")
    add("--end", type=float, default=math.inf, help="and at which to end")
    add("--pose-topic", default="", help="in a bag with several")
    add("--thrust-topic", default="", help="likewise")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from tqdm import tqdm

    from array_mcts_ros.fitting.fit_summary import is_poor, summary
    from array_mcts_ros.fitting.fitter import ROUNDS, fit
    from array_mcts_ros.fitting.forecasts import forecasts, save_forecasts
    from array_mcts_ros.fitting.motion_log import tidied
    from array_mcts_ros.fitting.predictor import Hypothesis
    from array_mcts_ros.vehicle import Vehicle
    from array_mcts_ros.vehicle.writer import vehicle_text

    guess, plot = Vehicle.load(args.vehicle), args.plot or args.out.with_suffix(".png")
    prepare_output(args.out, ".yaml", ".yml")
    prepare_output(plot, ".png", ".pdf", ".svg")
    if args.out.resolve() == Path(args.vehicle).expanduser().resolve():
        raise InputError(f"--out would replace the guess, {args.vehicle}; choose another name")
    log = _read(args, guess)
    with located(args.log):
        log = tidied(log, guess, args.start, args.end)
        with tqdm(desc="Fitting", total=ROUNDS, unit="round", leave=False, disable=None) as bar:
            fitted = fit(log, guess, args.hold == "mass", bar.update)
    made = forecasts(fitted, Hypothesis.of(guess))
    print(*(lines := summary(fitted, made)), sep="\n")
    if fitted.unseen and made:
        with saving(plot) as draft:
            save_forecasts(draft, fitted.unseen, made)
        print(f"Saved {plot}")
    if is_poor(fitted, made):
        return 1
    remarks = "".join(f"# {line}".rstrip() + "\n" for line in ["From array-mcts fit.", *lines])
    with saving(args.out) as draft:
        draft.write_text(remarks + vehicle_text(fitted.vehicle), encoding="utf-8")
    print(f"Saved {args.out}")
    return 0


def _read(args: argparse.Namespace, guess: Vehicle) -> MotionLog:
    from array_mcts_ros.fitting.csv_log import read_csv

    if args.log.suffix.lower() == ".bag":
        raise InputError(f"{args.log}: is a ROS 1 bag; convert it with rosbags-convert")
    if not (args.log.is_dir() or args.log.suffix.lower() in (".mcap", ".db3")):
        return read_csv(args.log, guess)
    with needing("reading a bag"):
        from array_mcts_ros.fitting.bag_log import read_bag
    return read_bag(args.log, args.pose_topic, args.thrust_topic)

"""array-mcts replay: works out a recorded flight's commands again, and writes a report."""

from __future__ import annotations

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from array_mcts_ros.cli.output_files import prepare_output, saving
from array_mcts_ros.errors import InputError, needing

if TYPE_CHECKING:
    from array_mcts_ros.recording.decision import Explanation


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "replay",
        help="repeat a recorded flight's decisions, and write a report",
        description="Plan a recorded flight again, without ROS, and write one HTML report. Exits 1"
        " if a command differs, unless --params or --vehicle changed something, or if a whole file"
        " could not be planned again.",
    )
    add = parser.add_argument
    add("recording", type=Path, help="an .mcap file from the planner's recorder")
    add("--report", type=Path, help="default: the recording's name, with .html")
    add("--at", type=float, metavar="SECONDS", help="explain the command so long after the first")
    add("--params", help="a parameter file: show what its settings would have commanded")
    add("--vehicle", help="a preset or a vehicle file: likewise")
    for role in ("cost", "rule"):
        about = f"a {role} of your own that was flown; give each, in their order"
        add(f"--{role}", action="append", default=[], metavar="FILE.py:FUNCTION", help=about)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from tqdm import tqdm

    from array_mcts_ros import checks
    from array_mcts_ros.control.config import read_parameters
    from array_mcts_ros.files.functions import load_function
    from array_mcts_ros.vehicle import Vehicle

    with needing("replay"):
        from array_mcts_ros.recording.decision import explain
        from array_mcts_ros.recording.playback import Tick
        from array_mcts_ros.recording.report import verdict, write_report
        from array_mcts_ros.recording.rerun import Rerun
        from array_mcts_ros.recording.timeline import Timeline
        from array_mcts_ros.recording.variation import Variation

    at = math.inf if args.at is None else checks.number("--at", args.at, 0)
    variation = Variation(
        costs=list(map(load_function, args.cost)),
        rules=list(map(load_function, args.rule)),
        parameters=read_parameters(args.params) if args.params else {},
        vehicle=Vehicle.load(args.vehicle) if args.vehicle else None,
    )
    rerun = Rerun(args.recording, variation)
    prepare_output(report := args.report or args.recording.with_suffix(".html"), ".html", ".htm")
    timeline, explained = Timeline(rerun), None
    shape = "{desc} {percentage:3.0f}% |{bar}| {remaining} left"
    with tqdm(
        desc="Replaying", total=rerun.file.size, bar_format=shape, leave=False, disable=None
    ) as bar:
        for item in rerun:
            timeline.add(item)
            bar.update(rerun.file.read - bar.n)
            is_due = item.elapsed >= at - rerun.config.period / 2
            if is_due and not explained and isinstance(item, Tick):
                explained = explain(rerun, item)
    if not timeline.commands:
        raise InputError(f"{args.recording}: it ends before the first command")
    with saving(report) as draft:
        write_report(draft, rerun, timeline, explained)
    if explained:
        _show(explained)
    print(" ".join(verdict(rerun, timeline)))
    print(f"Saved {report}")
    if args.at is not None and not explained:
        raise InputError(f"--at {at:g} is past the last command, at {timeline.duration:.1f} s")
    is_hindered = rerun.hindrance and not rerun.file.gaps
    return int(bool(is_hindered or (timeline.different and not rerun.is_varied)))


def _show(explained: Explanation) -> None:
    from array_mcts_ros.recording.decision import COLUMNS

    print(f"The decision at {explained.elapsed:.2f} s", *explained.facts, sep="\n  ")
    rows = [COLUMNS, *explained.table] * bool(explained.table)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("", *map(str.ljust, row[:-1], widths), row[-1], sep="  ")

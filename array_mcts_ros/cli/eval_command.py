"""array-mcts eval: closed-loop runs against a plant that differs from the planner's model."""

import argparse
from pathlib import Path
from typing import Any

from array_mcts_ros.cli.output_files import saving


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "eval",
        help="score the planner on scenario files, without ROS",
        description="Fly every run of the scenario files and write results.csv, summary.md and "
        "summary.png. Run it again to resume. Exits 1 unless every run arrives without contact.",
    )
    add = parser.add_argument
    add("scenarios", nargs="+", metavar="FILE", help="a scenario file or suite")
    add("--out", type=Path, default=Path("out/eval"), help="the folder (default: %(default)s)")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--jobs", type=int, help="local processes (default: one for each core)")
    where("--scheduler", metavar="ADDRESS", help="use the Dask cluster at this address")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from array_mcts_ros import checks
    from array_mcts_ros.sim.evaluation import evaluate
    from array_mcts_ros.sim.scenario import load_runs
    from array_mcts_ros.sim.summary import save_plots, summary_table

    if args.jobs is not None:
        checks.whole("--jobs", args.jobs)
    runs = [run for path in args.scenarios for run in load_runs(path)]
    scores = evaluate(runs, args.out / "results.csv", jobs=args.jobs, scheduler=args.scheduler)
    table = summary_table(scores)
    with saving(args.out / "summary.md") as draft:
        draft.write_text(table, encoding="utf-8")
    with saving(args.out / "summary.png") as draft:
        save_plots(draft, scores)
    print(f"{table}\nWrote results.csv, summary.md and summary.png in {args.out}")
    return 0 if all(score.succeeded for score in scores) else 1

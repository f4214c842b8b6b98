"""Flies a sample of every family of tasks, and prints one table. See docs/scoreboard.md."""

import argparse
import math
import secrets
from pathlib import Path

from array_mcts_ros import InputError
from benchmarks.checkouts import ROOT, checkout_of
from benchmarks.score.families import TASKS
from benchmarks.score.flying import results_of
from benchmarks.score.table import CHANCE, table

FIRST_SEED = 180_000  # from which DynaBARN's runs are the task's own


def above_zero(kind):
    def number(text):
        if not 0 < (value := kind(text)) < math.inf:
            raise argparse.ArgumentTypeError(f"must be above zero, not {text}")
        return value

    return number


def parsed(arguments):
    parser = argparse.ArgumentParser("make score", description=__doc__)
    add, families = parser.add_argument, list(dict.fromkeys(t.family for t in TASKS.values()))
    add("--beside", metavar="COMMIT", help="also fly that commit's code, on the same seeds")
    add("--family", nargs="+", choices=families, default=families, help="only these")
    size = parser.add_mutually_exclusive_group().add_argument
    size("--times", type=above_zero(float), default=1, help="the usual number of flights")
    size("--flights", type=above_zero(int), help="of each task")
    seeds = parser.add_mutually_exclusive_group().add_argument
    seeds("--fresh", action="store_true", help="draw the first seed at random")
    seeds("--seed", type=above_zero(int), default=FIRST_SEED, help="the first seed")
    add("--jobs", type=above_zero(int), help="processes (default: one for each core)")
    add("--out", type=Path, default=Path("out/score"), help="where results are kept")
    return parser.parse_args(arguments)


def has_data(name):
    try:
        return not TASKS[name].needs or bool(TASKS[name].needs(0))
    except InputError as error:
        print(f"{name} is left out: {error}")
        return False


def main(arguments=None):
    args = parsed(arguments)
    first = 10**6 + secrets.randbelow(10**8) if args.fresh else args.seed
    other = args.beside and checkout_of(args.beside)
    jobs = [
        (name, first + number)
        for name, task in TASKS.items()
        if task.family in args.family and has_data(name)
        for number in range(args.flights or math.ceil(args.times * task.flights))
    ]
    print(f"{len(jobs)} flights, with seeds from {first}.\n", flush=True)

    def fly(checkout):
        by_task = {}
        for job, result in zip(jobs, results_of(checkout, jobs, args.out, args.jobs), strict=True):
            by_task.setdefault(job[0], []).append(result)
        return by_task

    ours, theirs = fly(ROOT), other and fly(other)
    for name, results in ours.items():
        for seed, result in enumerate(results, first):
            if result.arrived == 0 or result.touched > 0:
                causes = "touched" * (result.touched > 0), "did not arrive" * (result.arrived == 0)
                print(f"{name}, seed {seed}:", "; ".join(filter(None, (*causes, result.note))))
    print(f"\n{table(ours, theirs, args.beside)}")
    if other:
        print(f"\n* differs from {args.beside} with p < {CHANCE}. In brackets: the ratio to it.")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        raise SystemExit("Stopped. The same seeds will go on from here.") from None

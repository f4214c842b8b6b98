"""Parity, deadline and throughput of the CUDA backend on a real device. See docs/cuda.md."""

import argparse
import json
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from array_mcts_ros import BackendError
from array_mcts_ros.search.device import CupyDevice, open_device
from benchmarks.gpu.apart import outcome_of
from benchmarks.gpu.cases import CASES
from benchmarks.gpu.checks import BUDGET, parity, speed
from benchmarks.gpu.flights import FLIGHTS, flights, start

# The first of each pair runs beside other cases. The second is timed, so it runs alone.
CHECKS = dict.fromkeys(CASES, (parity, speed)) | dict.fromkeys(FLIGHTS, (start, flights))


def check(cases, out, seconds, jobs, device, backend="cuda"):
    """Whether nothing failed. `out` is written again after each check of each case."""
    results, end = {"device": device, "cases": {name: {} for name in cases}}, time.time() + seconds
    out.parent.mkdir(parents=True, exist_ok=True)

    def run(stage, names, jobs):
        """Those that pass."""
        with ThreadPoolExecutor(jobs) as pool:
            futures = {
                pool.submit(outcome_of, CHECKS[name][stage], (name, backend), end): name
                for name in names
            }
            for done in as_completed(futures):
                part = CHECKS[name := futures[done]][stage].__name__
                results["cases"][name][part] = done.result()
                out.write_text(json.dumps(results, indent=1))
                show(f"{name}, {part}", done.result())
        return [name for done, name in futures.items() if done.result()["passed"]]

    run(1, run(0, cases, jobs), 1)
    verdicts = [each["passed"] for case in results["cases"].values() for each in case.values()]
    return True in verdicts and False not in verdicts


def show(name, outcome):
    verdict = {True: "passed", False: "FAILED", None: "not run"}[outcome["passed"]]
    print(f"{name}: {verdict}. {outcome.get('why', '')}", flush=True)
    for row in outcome.get("shapes", ()):
        print(
            f"  {row['backend']}, {row['trees']} trees in waves of {row['wave']}:"
            f" {row['simulations']:,.0f} simulations in {BUDGET * 1e3:g} ms, {row['cores']:.1f}"
            f" times one core's; 99th percentile {row['late'] * 1e3:+.2f} ms",
            flush=True,
        )
    for row in outcome.get("flights", ()):
        print(
            f"  {row['backend']}: {row['failed']} failed, {row['time']:.1f} s to arrive,"
            f" {row['simulations']:,.0f} simulations a plan, {row['late']:.2%} of plans late",
            flush=True,
        )


def main():
    parser = argparse.ArgumentParser("python -m benchmarks.gpu", description=__doc__)
    add = parser.add_argument
    add("--cases", nargs="+", choices=CHECKS, default=list(CHECKS), help="only these")
    add("--out", type=Path, default=Path("out/gpu.json"), help="the results (default: %(default)s)")
    add("--minutes", type=float, default=7.5, help="the time limit (default: %(default)s)")
    add("--jobs", type=int, default=len(os.sched_getaffinity(0)), help="cases compiled at once")
    args = parser.parse_args()
    try:
        device = open_device()
    except BackendError as error:
        sys.exit(f"There is no GPU here, so nothing was checked: {error}")
    if not isinstance(device, CupyDevice):
        sys.exit("Nothing was checked: unset NUMBA_ENABLE_CUDASIM to use a real GPU.")
    print(f"Device: {device.name}", flush=True)
    sys.exit(not check(args.cases, args.out, 60 * args.minutes, args.jobs, device.name))


if __name__ == "__main__":
    main()

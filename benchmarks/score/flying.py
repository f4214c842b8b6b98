"""Flies the scoreboard's jobs with one checkout's code, and keeps each result as it comes.

The workers import this module before they know which checkout is theirs, so it imports none.
"""

import hashlib
import json
import multiprocessing
import random
import signal
import sys
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import asdict

from tqdm import tqdm

from benchmarks.checkouts import ROOT
from benchmarks.score.result import Result


def results_of(checkout, jobs, out, workers=None):
    """A `Result` for each (task, seed). Those that this code has flown are read from `out`."""
    path = out / f"{_digest(checkout)}.jsonl"
    out.mkdir(parents=True, exist_ok=True)
    with path.open("a+") as file:
        file.seek(0)
        rows = (json.loads(line) for line in file if line.endswith("}]\n"))  # not one cut short
        results = {(task, seed): Result(**fields) for task, seed, fields in rows}
        if left := [job for job in jobs if job not in results]:
            file.write("\n")
            random.Random(0).shuffle(left)  # so that the workers compile different kernels
            for job, result in _flown(checkout, left, workers):
                print(
                    line := json.dumps(
                        [*job, asdict(result)], default=lambda number: number.item()
                    ),
                    file=file,
                    flush=True,
                )
                results[job] = Result(**json.loads(line)[2])
    return [results[job] for job in jobs]


def _digest(checkout):
    """Of the code that flies, and of the tasks."""
    files = [*checkout.glob("array_mcts_ros/**/*.py"), *checkout.glob("config/vehicles/*")]
    files += [*ROOT.glob("benchmarks/tasks/*.py"), *ROOT.glob("benchmarks/scenarios/*")]
    files.append(ROOT / "benchmarks" / "score" / "families.py")
    return hashlib.sha256(b"".join(sorted(path.read_bytes() for path in files))).hexdigest()[:12]


def _flown(checkout, jobs, workers):
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _use, (checkout,))
    try:
        futures = {pool.submit(_fly, *job): job for job in jobs}
        for done in tqdm(as_completed(futures), checkout.name, len(jobs), mininterval=5):
            yield futures[done], done.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _use(checkout):
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.path.insert(0, str(checkout))
    import array_mcts_ros

    array_mcts_ros.__path__[:] = [str(checkout / "array_mcts_ros")]
    assert array_mcts_ros.__file__.startswith(array_mcts_ros.__path__[0]), "it was imported early"
    sys.path.pop(0)  # the tasks are this checkout's


def _fly(task, seed):
    from benchmarks.score.families import TASKS

    try:
        return TASKS[task].fly(seed)
    except Exception as error:  # a crash is a failed flight, and must not lose the others
        return Result(arrived=False, note=f"{type(error).__name__}: {error}")

"""Flies many runs on local processes or a Dask cluster, and resumes where it was stopped."""

import multiprocessing
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from array_mcts_ros.errors import BackendError
from array_mcts_ros.search.cpu import usable_cores
from array_mcts_ros.sim import flight
from array_mcts_ros.sim.digests import code_digest
from array_mcts_ros.sim.flight import Score
from array_mcts_ros.sim.results import ResultsFile
from array_mcts_ros.sim.run import Run

Scorer = Callable[[Run], Score]

_CONNECT_TIMEOUT = 10.0  # seconds


def evaluate(
    runs: Sequence[Run],
    results: Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    score: Scorer = flight.score,
) -> list[Score]:
    """The score of each run, in order. One that this code has flown is taken from `results`."""
    table, identities = ResultsFile(results), [run.key for run in runs]
    keys = [f"{key}-{code_digest(run)}" for key, run in zip(identities, runs, strict=True)]
    key_of = dict(zip(identities, keys, strict=True))
    left = [run for run, key in zip(runs, keys, strict=True) if key not in table.scores]
    if left:
        finished = _on_dask(left, score, scheduler) if scheduler else _locally(left, score, jobs)
        bar = tqdm(total=len(runs), initial=len(runs) - len(left), unit="run", mininterval=1)
        with closing(finished), bar:  # type: ignore[type-var]
            for done in finished:
                table.add(replace(done, key=key_of[done.key]))
                bar.update()
    return [table.scores[key] for key in keys]


def _locally(runs: Sequence[Run], score: Scorer, jobs: int | None) -> Iterator[Score]:
    flight.planner_for(runs[0])  # compiles once, for every worker
    jobs = min(jobs or usable_cores(), len(runs))
    if jobs == 1:
        yield from map(score, runs)
        return
    # On Ctrl-C a worker just ends; the parent does the reporting.
    pool = ProcessPoolExecutor(
        jobs, multiprocessing.get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_DFL)
    )
    try:
        for future in as_completed([pool.submit(score, run) for run in runs]):
            yield future.result()
    except BrokenExecutor as error:
        raise BackendError("a worker process died; run the command again to resume") from error
    finally:
        pool.shutdown(cancel_futures=True)


def _on_dask(runs: Sequence[Run], score: Scorer, address: str) -> Iterator[Score]:
    try:
        import distributed
    except ImportError as error:
        raise BackendError("--scheduler needs Dask: install this package's `dask` extra") from error
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT)
    except (OSError, ValueError) as error:
        raise BackendError(f"no Dask scheduler answers at {address}: {error}") from error
    with client:
        # A closure, so that Dask does not take the run's dataclasses apart to look for tasks.
        futures = [client.submit(lambda run=run: score(run), pure=False) for run in runs]
        try:
            for future in distributed.as_completed(futures):
                yield future.result()
        except (distributed.KilledWorker, distributed.CancelledError) as error:
            raise BackendError(f"the cluster lost a run; run again to resume: {error}") from error

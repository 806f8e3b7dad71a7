"""Run independent jobs here or on an executor, and keep what finished if they are cut short."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, as_completed
from typing import Any

from threadpoolctl import threadpool_limits
from tqdm.auto import tqdm

from qnetlib.errors import ModelError
from qnetlib.network import values
from qnetlib.network.audience import DELAY, watched

Job = Callable[[], Any]

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def run_all(
    jobs: Mapping[int, Job], executor: Executor | None, workers: int | None, progress: bool | None
) -> dict[int, Any]:
    """What each job returned, or the exception it raised. Jobs cut off by Ctrl-C are left out."""
    if executor is not None and not hasattr(executor, "submit"):
        raise ModelError(f"executor must be an Executor, not {values.shown(executor)}.")
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor()  # type: ignore[union-attr]
    own = _own_pool(workers, len(jobs)) if executor is None else None
    pool = executor or own
    outcomes = _here(jobs) if pool is None else _on(pool, jobs)
    quiet = not (watched() if progress is None else progress)
    done = {}
    try:
        with tqdm(total=len(jobs), delay=DELAY, leave=False, unit="point", disable=quiet) as bar:
            for key, outcome in outcomes:
                done[key] = outcome
                bar.update()
    except KeyboardInterrupt:
        outcomes.close()  # type: ignore[attr-defined]
        if own is not None:
            own.shutdown(wait=False, kill_workers=True)
    return done


def _own_pool(workers: int | None, jobs: int) -> Any:
    """Worker processes that outlive the call. Unlike the standard ones, they take lambdas."""
    import loky

    workers = loky.cpu_count() if workers is None else values.count(workers, "workers")
    if min(workers, jobs) <= 1:
        return None
    return loky.get_reusable_executor(workers, timeout=120, env=dict.fromkeys(_THREAD_LIMITS, "1"))


def _here(jobs: Mapping[int, Job]) -> Iterator[tuple[int, Any]]:
    for key, job in jobs.items():
        yield key, _attempt(job, os.getpid())[0]


def _on(executor: Executor, jobs: Mapping[int, Job]) -> Iterator[tuple[int, Any]]:
    futures = {}
    try:
        for key, job in jobs.items():
            futures[executor.submit(_attempt, job, os.getpid())] = key
        for future in as_completed(futures):
            try:
                outcome, caught = future.result()
            except Exception as error:  # the worker died, or the job could not be sent
                outcome, caught = error, []
            for warning in caught:
                warnings.warn(warning, stacklevel=4)
            yield futures[future], outcome
    finally:
        for future in futures:
            future.cancel()


def _attempt(job: Job, home: int) -> tuple[Any, list[Any]]:
    """One job's outcome, and the warnings that another process would have kept to itself."""
    try:
        # One thread everywhere, so that the last digits do not depend on where the job ran.
        with threadpool_limits(1):
            if os.getpid() == home:
                return job(), []
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                return job(), [entry.message for entry in caught]
    except Exception as error:
        return error, []

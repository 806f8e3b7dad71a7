"""The stopwatch and the report line that all benchmarks share."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def timed(run: Callable[[], T], repeat: int = 1) -> tuple[float, T]:
    """The least CPU time, in seconds, of ``repeat`` calls, and what the last one returned."""
    best = float("inf")
    for _ in range(repeat):
        started = time.process_time()
        value = run()
        best = min(best, time.process_time() - started)
    return best, value


def report(what: str, figure: str) -> None:
    """Print one measured figure."""
    print(f"  {what:<66} {figure}", flush=True)

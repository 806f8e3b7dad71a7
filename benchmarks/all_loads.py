"""The all-loads estimate: its error on the test bed and on two fabs, and its speed.

``QNETLIB_FAB`` may name a route sheet to use as the large fab.
"""

from functools import partial

import numpy as np
import pandas as pd

import qnetlib as qn
from benchmarks.simulator import fab
from benchmarks.timing import report, timed
from qnetlib.brownian.all_loads import load_testbed


def summary(rows: pd.DataFrame, method: str) -> str:
    """The relative errors of one method's sojourn times."""
    errors = (rows[method] / rows.simulated - 1).abs().dropna()
    return (
        f"{len(errors)} networks: mean {errors.mean():.1%}, "
        f"9 in 10 within {errors.quantile(0.9):.1%}, worst {errors.max():.1%}"
    )


def accuracy() -> None:
    """Errors of the sojourn time against the stored simulations."""
    bed = load_testbed()
    report(
        "median half-width of the simulations", f"{(bed.half_width / bed.simulated).median():.1%}"
    )
    for (held_out, family), rows in bed.groupby(["held_out", "family"]):
        report(f"{'held out' if held_out else 'development'}, {family}", summary(rows, "all_loads"))
    lines = bed.query("held_out == 1 and family == 'line'")
    for rule, rows in lines.groupby("rule"):
        report(f"held out, {rule} lines", summary(rows, "all_loads"))
    for method in ("isolated", "naive", "refined"):
        report(f"held out lines, {method}", summary(lines, method))
    misses = [
        abs(qn.approximate(network).classes.queue_length - truth).sum() / truth.sum()
        for network, truth in zip(lines.network, lines.queue_lengths, strict=True)
    ]
    report("held out lines: the steps' absolute errors over all jobs", f"{np.mean(misses):.1%}")


def against_simulation(name: str, network: qn.Network, jobs: float) -> None:
    """One large network under each rule."""
    for rule in ("fifo", "fbfs", "lbfs"):
        ruled = network.replace(discipline=rule)
        seconds, estimate = timed(partial(qn.approximate, ruled))
        truth = qn.simulate(ruled, seed=1, horizon=jobs / ruled.arrival_rate, progress=False)
        report(
            f"{name}, {rule}: {estimate.sojourn_time:.5g} in {seconds:.2f} s",
            f"{estimate.sojourn_time / truth.sojourn_time - 1:+.1%} from a simulation "
            f"of ±{truth.error.sojourn_time / truth.sojourn_time:.1%}",
        )


def main() -> None:
    """Print every figure."""
    accuracy()
    for name, load in [("line-121", 0.9), ("six-stations", 0.9), ("six-stations", 0.99)]:
        seconds, _ = timed(partial(qn.approximate, qn.load(name, load=load)), repeat=3)
        report(f"{name} at load {load}", f"{seconds * 1000:.0f} ms")
    against_simulation("wafer-fab", qn.load("wafer-fab"), 1e6)
    against_simulation(*fab(), 3e4)

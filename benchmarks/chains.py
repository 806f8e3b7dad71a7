"""Exact chains: a QBD of 1,000 phases, and a heavy open line beside LINE's CTMC solver.

``make benchmarks`` installs LINE.
"""

import importlib.util
import io
from contextlib import redirect_stderr, redirect_stdout
from functools import partial

import numpy as np

import qnetlib as qn
from benchmarks.peers import line_model
from benchmarks.timing import report, timed
from qnetlib.markov import finite_chain

MEANS = [0.45, 0.9, 0.45]
LINE = qn.Network.line([1, 2, 1], MEANS, discipline="lbfs")


def line_sojourn(cutoff: int) -> float:
    """LINE's answer for the same line with at most ``cutoff`` jobs of each of its classes.

    With exponential times its processor sharing within priorities has the same queue lengths as
    preemptive priority, and far fewer states.
    """
    import line_solver as ls

    model = line_model(MEANS, ls.SchedStrategy.PSPRIO)
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        solver = ls.SolverCTMC(model, cutoff=cutoff, verbose=False)
        return float(np.nansum(solver.getAvgQLen()) / solver.getAvgTput()[0].sum())


def main() -> None:
    qn.solve_exact(LINE.replace(load=0.1))
    for rule in ("rs", "lbfs"):
        blocking = qn.Network.line([1, 2, 2, 1], 0.4, buffers=[None, 9, 9, 9], discipline=rule)
        seconds, result = timed(partial(qn.solve_exact, blocking))
        phases = len(result.details["qbd"].phases)
        report(f"Zhao–Zheng line, H = 10, {rule.upper()}, {phases:,} phases", f"{seconds:.2g} s")
    for tol in (1e-6, 1e-4):
        ours, result = timed(partial(qn.solve_exact, LINE, tol=tol))
        report(
            f"open 1-2-1, LBFS, load 0.9, tol {tol:g}, {len(result.details['chain']):,} states",
            f"{ours:.2g} s: {result.sojourn_time:.5f} ± {result.error.sojourn_time:.1g}",
        )
    if importlib.util.find_spec("line_solver"):
        line_sojourn(2)
        for cutoff in (8, 16):
            seconds, sojourn = timed(partial(line_sojourn, cutoff))
            off = 1 - sojourn / result.sojourn_time
            figure = f"{seconds:.2g} s ({seconds / ours:.2g} times ours): {off:.0%} too low"
            report(f"  LINE's CTMC solver, cutoff {cutoff}", figure)
    for population in (100, 1000):
        closed = LINE.replace(population=population, discipline="rs")
        building, chain = timed(partial(finite_chain, closed))
        seconds, _ = timed(partial(qn.solve_exact, closed))
        report(
            f"closed 1-2-1 line, RS, {population:,} jobs, {len(chain):,} states",
            f"{seconds:.2g} s, of which {building:.2g} s to build",
        )


if __name__ == "__main__":
    main()

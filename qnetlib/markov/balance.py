"""Solve the balance equations πQ = 0 of a sparse chain, and say how well they were solved."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import LinearOperator, bicgstab, splu

from qnetlib.errors import UnsupportedError
from qnetlib.markov import gth
from qnetlib.markov.budget import Budget, TooLarge

DENSE_STATES = 200
# The cost of elimination grows with the cube of the chain's width.
CHEAP_WIDTH, FEASIBLE_WIDTH = 1200, 8000
SHIFT = 1e-13

Correction = Callable[[np.ndarray], np.ndarray]


def closed_classes(rates: sparse.csr_array) -> list[np.ndarray]:
    """The sets of states that the chain never leaves and cannot be split."""
    count, label = connected_components(rates, connection="strong")
    source, target = (label[states] for states in rates.nonzero())
    closed = np.setdiff1d(np.arange(count), source[source != target])
    return [np.flatnonzero(label == c) for c in closed]


def solve_balance(
    rates: sparse.csr_array, budget: Budget, tol: float = 1e-13, guess: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The stationary law, and the iterate before it: their distance estimates the error.

    Small chains go to GTH, narrow ones to sparse elimination, and wide ones to an iteration that
    starts from ``guess`` and stops once the law moves by less than ``tol``.
    """
    recurrent, *others = closed_classes(rates)
    if others:
        raise UnsupportedError(
            f"The network settles into one of {len(others) + 1} separate regimes, by chance, so it "
            "has no single steady state. Use simulate instead."
        )
    laws = np.zeros((2, rates.shape[0]))
    if len(recurrent) < rates.shape[0]:
        rates = rates[recurrent][:, recurrent]
    if len(recurrent) <= DENSE_STATES:
        laws[:, recurrent] = gth.stationary(rates.toarray())
    else:
        start = np.ones(len(recurrent)) if guess is None else guess[recurrent]
        laws[:, recurrent] = _solve_sparse(rates, start / start.sum(), budget, tol)
    return laws[0], laws[1]


def _solve_sparse(
    rates: sparse.csr_array, law: np.ndarray, budget: Budget, tol: float
) -> tuple[np.ndarray, np.ndarray]:
    rates = sparse.csr_array(rates - sparse.diags_array(rates.diagonal()))
    outflow = rates.sum(axis=1)
    # In terms of the flow out of each state the equations have no units and a unit diagonal.
    system = sparse.csc_array(
        sparse.eye_array(len(law)) - rates.T @ sparse.diags_array(1 / outflow)
    )
    width = _width(rates)
    if width > CHEAP_WIDTH:
        law, before = _refine(_iteration(system, budget), system, outflow, law, tol)
        if abs(law - before).sum() <= max(tol, 1e-11):
            return law, before
        if width > FEASIBLE_WIDTH:
            if abs(law - before).sum() < 1e-4:
                return law, before
            raise TooLarge(f"The iteration on {len(law):,} states does not converge.")
    budget.check()
    return _refine(_elimination(system), system, outflow, np.full(len(law), 1 / len(law)), 1e-15)


def _width(rates: sparse.csr_array) -> int:
    """About the most states that lie at one distance from the first."""
    order, parent = breadth_first_order(rates, 0, directed=False)
    place = np.argsort(order)
    return int((place[order[1:]] - place[parent[order[1:]]]).max())


def _refine(
    correction: Correction,
    system: sparse.csc_array,
    outflow: np.ndarray,
    law: np.ndarray,
    tol: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Correct the law by its residual until it stops moving, or moves no less than before."""
    moves = [np.inf] * 3
    while len(moves) < 30:
        flow, before = law * outflow, law
        law = (flow - correction(system @ flow)) / outflow
        law = np.maximum(law / law.sum(), 0)
        law /= law.sum()
        moves.append(abs(law - before).sum())
        if moves[-1] <= tol or not moves[-1] < (moves[-2] if moves[-1] < 1e-11 else moves[-4]) / 2:
            break
    return law, before


def _elimination(system: sparse.csc_array) -> Correction:
    """Inverse iteration: a tiny shift makes the system regular without moving its solution."""
    shifted = sparse.csc_array(system + SHIFT * sparse.eye_array(system.shape[0]))
    options = {"SymmetricMode": True}
    return splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).solve


def _iteration(system: sparse.csc_array, budget: Budget) -> Correction:
    """BiCGSTAB, preconditioned by a Gauss–Seidel sweep each way."""
    lower, upper = (
        splu(half(system, format="csc"), "NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1)
        for half in (sparse.tril, sparse.triu)
    )
    sweeps = LinearOperator(system.shape, lambda r: upper.solve(lower.solve(r)), dtype=float)

    def correction(residual: np.ndarray) -> np.ndarray:
        scale = np.linalg.norm(residual) or 1.0
        options = {"rtol": 1e-3, "maxiter": 500, "callback": lambda _: budget.check()}
        return scale * bicgstab(system, residual / scale, M=sweeps, **options)[0]

    return correction

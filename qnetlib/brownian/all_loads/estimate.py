"""The default estimate for open networks with unlimited buffers."""

import warnings

import numpy as np

from qnetlib.brownian.all_loads.balance import Balance
from qnetlib.brownian.all_loads.heavy import brownian_factors
from qnetlib.brownian.all_loads.isolated import Isolated
from qnetlib.brownian.all_loads.testbed import accuracy
from qnetlib.brownian.open import workload_rbm
from qnetlib.errors import ConvergenceWarning, UnsupportedError
from qnetlib.network.features import Feature, require
from qnetlib.network.measures import Values, measure, spread
from qnetlib.network.model import Network
from qnetlib.network.result import Result
from qnetlib.network.stability import check_stable

_HANDLED = set(Feature) - {Feature.CLOSED, Feature.BUFFERS, Feature.RS}

# The cost grows as the cube of the steps. Beyond this many, each station is taken alone.
MAX_STEPS = 300
MAX_FINENESS = 6
BREAKDOWN = 0.02


def approximate_all_loads(network: Network, tol: float | None = None) -> Result:
    """Queue lengths from each station's balance of work, at any load.

    The mean work V of the classes down to any priority, with load σ, satisfies

        (1 − σ) E[V] = Σ λ E[S²] / 2 + Cov(V, arriving work).

    Without the covariance this is the M/G/1 formula. The covariance arises because a departure
    leaves its station out of equilibrium, and the job and that disturbance meet again further on.
    Both are followed through the network by its linear response.

    ``tol`` is the relative numerical error of the sojourn time: 0.005 by default.
    ``details["isolated"]`` has the queue lengths without the covariance.

    Examples
    --------
    >>> line = Network.line([1, 2, 1], means=[0.45, 0.9, 0.45], discipline="lbfs")
    >>> round(approximate_all_loads(line).sojourn_time)
    19
    """
    require(network, _HANDLED, "The all-loads estimate")
    notes = check_stable(network)
    if isinstance(network.discipline, tuple) or (notes and network.layout.rank is not None):
        workload_rbm(network)
    isolated = Isolated.of(network)
    waiting, others = isolated.waiting, []
    if len(waiting) > MAX_STEPS:
        notes.append(
            f"With more than {MAX_STEPS} steps, each station is taken alone, with Poisson "
            "arrivals. That is close where jobs wait little, but under priorities at high loads "
            "it can miss most of the waiting. Check it with simulate."
        )
    else:
        waiting, coarse, shortfall = _refined(network, isolated, tol or 0.005)
        factor, error = brownian_factors(network)
        waiting, others = waiting * factor, [coarse * factor, waiting * factor * (1 + error)]
        if shortfall:
            notes.append(shortfall)
            warnings.warn(shortfall, ConvergenceWarning, stacklevel=3)
    values = _measures(network, isolated, waiting)
    typical, remark = accuracy(network, "all_loads")
    return Result(
        network,
        values,
        spread(values, *(_measures(network, isolated, other) for other in others)),
        kind="approximate",
        method="all loads",
        notes=[*notes, remark],
        model_error=typical,
        details={"isolated": isolated.queue_lengths(isolated.waiting)},
    )


def _refined(
    network: Network, isolated: Isolated, tol: float
) -> tuple[np.ndarray, np.ndarray, str | None]:
    """The waiting jobs on the last two grids, and a message if they have not settled."""
    inner = max(tol / 10, 1e-10)
    unknowns, fine, _ = Balance(network, isolated, 0).solve(inner, None)
    for fineness in range(1, (MAX_FINENESS if len(fine) <= 100 else 2) + 1):
        coarse = fine
        unknowns, fine, residual = Balance(network, isolated, fineness).solve(inner, unknowns)
        if residual > BREAKDOWN:
            raise UnsupportedError(
                "The all-loads equations have no settled solution for this network. That happens "
                "when a low priority has a tiny part of its station's work. Use simulate instead."
            )
        totals = [isolated.queue_lengths(waiting).sum() for waiting in (coarse, fine)]
        error = max(abs(totals[0] / totals[1] - 1), residual)
        if error <= tol:
            return fine, coarse, None
    message = (
        f"The sojourn time has an estimated numerical error of {error:.2g}, not the {tol:.2g} "
        "asked for. Raise tol, or use simulate."
    )
    return fine, coarse + residual * fine * np.sign(coarse - fine), message


def _measures(network: Network, isolated: Isolated, waiting: np.ndarray) -> Values:
    reached = network.layout.visits > 0
    return measure(network, reached * isolated.queue_lengths(waiting), reached * isolated.rate)

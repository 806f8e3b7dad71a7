"""Open networks with unlimited buffers: the workload as an RBM in an orthant."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from qnetlib.brownian.data import BrownianData
from qnetlib.brownian.primitives import Primitives
from qnetlib.errors import ModelError, UnsupportedError
from qnetlib.network.model import Network

if TYPE_CHECKING:
    from qnetlib.rbm import RBM


def open_data(network: Network, symbolic: bool = False) -> BrownianData:
    """θ = −R(e − ρ), Σ = λ R Γ R′ and R = (C M (I − P′)⁻¹ Δ)⁻¹.

    These are (4.1) to (4.3) of Dai, Yeh and Zhou, with the Γ of Dai and Harrison, which also
    counts the variability of routing and release.
    """
    moments = Primitives.of(network, symbolic)
    try:
        reflection = moments.inverse(_checked(moments.remaining_work @ moments.collapse))
    except np.linalg.LinAlgError:
        raise _no_model("The matrix that R should invert is singular.") from None
    variability = (moments.work_covariance + moments.arrival_covariance) * moments.rate
    covariance = reflection @ variability @ reflection.T
    return BrownianData(
        drift=reflection @ (moments.work * moments.rate - 1),
        covariance=covariance if symbolic else (covariance + covariance.T) / 2,
        reflection=reflection,
        symbols=moments.symbols,
    )


def workload_rbm(network: Network) -> "RBM":
    """The RBM of a network, or `UnsupportedError` if it does not exist or has no steady state."""
    data = open_data(network)
    try:
        rbm = data.rbm()
    except ModelError as error:
        raise _no_model(str(error)) from None
    for check in (rbm.is_completely_s, rbm.is_positive_recurrent):
        if (verdict := check()).holds is False:
            raise _no_model(verdict.reason)
    return rbm


def _no_model(reason: str) -> UnsupportedError:
    return UnsupportedError(
        f"This network has no Brownian model with a steady state. {reason} "
        "The network itself may be unstable, although its loads are below 1. Use simulate instead."
    )


def _checked(matrix: np.ndarray) -> np.ndarray:
    """Refuse a float matrix that only rounding keeps from being singular, in any units."""
    if matrix.dtype != object:
        growth = np.abs(np.linalg.eigvals(abs(np.linalg.inv(matrix)) @ abs(matrix))).max()
        if growth > 1e13:
            raise np.linalg.LinAlgError("Singular matrix")
    return matrix


def waiting_probability(servers: np.ndarray, load: np.ndarray) -> np.ndarray:
    """Erlang's C formula: the chance that an arrival to an M/M/s queue has to wait.

    Examples
    --------
    >>> float(waiting_probability(np.array(2), np.array(0.5)).round(6))
    0.333333
    """
    offered = servers * load
    full = np.exp(special.xlogy(servers, offered) - offered - special.gammaln(servers + 1))
    return full / (full + (1 - load) * special.pdtr(servers - 1, offered))

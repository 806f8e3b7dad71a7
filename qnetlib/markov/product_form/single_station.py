"""The M/G/1 queue, under FIFO and under priorities."""

import numpy as np

from qnetlib.network.features import Feature, features
from qnetlib.network.model import Network

_HANDLED = {
    Feature.PRODUCTS,
    Feature.GENERAL_TIMES,
    Feature.FIFO,
    Feature.PRIORITY,
    Feature.NONPREEMPTIVE,
}


def applies(network: Network) -> bool:
    """Whether Poisson arrivals each pay one visit to the network's only server."""
    handled = _HANDLED if _preempts(network) else _HANDLED | {Feature.BREAKDOWNS}
    return (
        len(network.stations) == 1
        and network.layout.routing.nnz == 0
        and features(network) <= handled
        and all(time.family == "exponential" for time in network.arrivals)
    )


def queue_lengths(network: Network, flow: np.ndarray) -> np.ndarray:
    """The mean number of jobs in each class, given their arrival rates λ.

    An arrival finds the residual work W = Σ λ E[S²]/2 in service. Under FIFO it waits W/(1 − ρ),
    as Pollaczek and Khinchine found. Under priorities it waits W/((1 − σ⁻)(1 − σ)), where σ⁻ is
    the load of the higher classes and σ adds its own (Cobham). With preemption the lower classes
    drop out of W, and the higher ones stretch the service itself by 1/(1 − σ⁻).
    """
    mean, square = _holding_moments(network)
    load, residual = flow * mean, flow * square / 2
    rank = network.layout.rank
    if rank is None:
        return load + flow * residual.sum() / (1 - load.sum())
    order = np.argsort(rank)
    left = 1 - np.cumsum(load[order])[rank]
    offered = left + load
    if _preempts(network):
        return (load + flow * np.cumsum(residual[order])[rank] / left) / offered
    return load + flow * residual.sum() / (left * offered)


def _preempts(network: Network) -> bool:
    return network.preemptive and Feature.PRIORITY in features(network)


def _holding_moments(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """Two moments of the time that a job holds the server: its service and any repairs in it."""
    layout = network.layout
    mean = layout.mean / layout.availability[0]
    square = mean**2 * (1 + layout.scv)
    for failure in network.breakdowns.values():
        square += layout.mean / failure.mttf * failure.mttr**2 * (1 + failure.repair_scv)
    return mean, square

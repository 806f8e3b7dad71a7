"""Queue lengths from a seeded path of the RBM, at the throughput that the projection found."""

import numpy as np

from qnetlib.brownian.closed.data import ClosedData, population
from qnetlib.brownian.closed.fixed_point import State
from qnetlib.rbm.simplex import SimplexRBM
from qnetlib.rbm.simplex.paths import path_means

NOTE = (
    "The queue lengths come from a long seeded path of the RBM. Their errors join a 99% confidence "
    "interval to the bias of the time step and the effect of the throughput's error."
)


def path_states(
    data: ClosedData, state: State, doubt: float, tol: float, most_steps: int
) -> list[State] | None:
    """The state by a path, and then that state as moved by each of three sources of error.

    They are the path's own error, the relative error ``doubt`` of the throughput, and the factor
    on the job counts that makes the queues add up to the population again.
    """
    assert state.read is not None
    read, load, station = state.read, state.throughput / data.capacity, data.network.layout.station
    serving = read(load, np.zeros(len(data.work)))
    # The path gives only the jobs that wait, so a short queue needs less of it.
    share = 1 - np.bincount(station, serving) / (np.bincount(station, state.queue) + 1e-300)
    allowed = np.sqrt(max(tol**2 - (2 * doubt) ** 2, tol**2 / 2)) / share.clip(0.05)
    run = path_means(SimplexRBM(*data.numbers(), state.size), 0.9 * allowed, most_steps)
    if run is None:
        return None
    mean = run.mean.clip(0)
    jobs = mean * (population(data.network) - serving.sum()) / (read(load, mean) - serving).sum()
    moves = [(load, jobs), (load, jobs + run.error), (load * (1 - doubt), jobs), (load, mean)]
    return [State(u * data.capacity, read(u, z)) for u, z in moves]

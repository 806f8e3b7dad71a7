"""The throughput that makes a closed network's RBM hold the right number of jobs.

The covariance of the RBM is proportional to the throughput λ, which is itself read from the RBM.
But multiplying the covariance and the size of the simplex by one factor multiplies the job counts
by it, and leaves the idleness as it is. So it is enough to keep the covariance at full capacity
and search for one number, the size of the simplex.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from qnetlib.brownian.closed.data import ClosedData, population
from qnetlib.rbm import RBM

# From the bottleneck's load and the RBM's mean job counts to the queue length of each class.
Reading = Callable[[float, np.ndarray], np.ndarray]


class State(NamedTuple):
    """A throughput and the queue length of each class.

    If an RBM gave them, ``size`` is its total with the covariance at capacity, and ``read`` turns
    the mean job counts of that RBM into queue lengths.
    """

    throughput: float
    queue: np.ndarray
    size: float = np.nan
    read: Reading | None = None


def idleness_and_jobs(
    data: ClosedData, size: float, degree: int, reference: str, widen: float
) -> tuple[float, np.ndarray]:
    """The bottleneck's idleness δ and the mean job counts, with the covariance at capacity."""
    law = RBM.simplex(*data.numbers(), size).project(degree, reference, widen)
    jobs = law.mean.clip(0)
    return max(law.boundary_rates[data.work.argmax()], 0.0), jobs * size / jobs.sum()


class FixedPoint:
    """The state in which the queue lengths that ``read`` gives add up to the population.

    Each call starts from the size that the call before found.
    """

    def __init__(self, data: ClosedData, read: Reading, reference: str = "exponential") -> None:
        self.data, self.read, self.reference = data, read, reference
        self.population = population(data.network)
        self.log_size = np.log(self.population)

    def __call__(self, degree: int, accuracy: float, widen: float = 1.0) -> State:
        """Bracket the root, narrow the bracket, and interpolate between its ends.

        Interpolation meets the population exactly, and keeps every bound that both ends obey. Its
        error is about the product of their relative gaps, which is brought below ``accuracy``.
        """
        tried: dict[float, tuple[float, State]] = {}

        def ends() -> list[float]:
            sides = [[x for x in tried if sign * tried[x][0] >= 0] for sign in (-1, 1)]
            return [min(side, key=lambda x: abs(tried[x][0])) for side in sides if side]

        def gap(x: float) -> float:
            if x not in tried:
                state = self._state(np.exp(x), degree, widen)
                miss = state.queue.sum() / self.population - 1
                tried[x] = (miss if abs(miss) > 1e-14 else 0.0), state
            gaps = [tried[end][0] for end in ends()]
            return 0.0 if len(gaps) == 2 and -gaps[0] * gaps[1] <= accuracy else tried[x][0]

        if bracket := _bracket(gap, self.log_size):
            brentq(gap, *bracket, xtol=1e-15, disp=False)
        low, high = ends()
        (below, first), (above, second) = tried[low], tried[high]
        share = below / (below - above) if below else 0.0
        self.log_size = low + share * (high - low)
        throughput = first.throughput + share * (second.throughput - first.throughput)
        queue = first.queue + share * (second.queue - first.queue)
        return State(throughput, queue, np.exp(self.log_size), self._queue)

    def _queue(self, load: float, jobs: np.ndarray) -> np.ndarray:
        return self.read(load, load * jobs)

    def _state(self, size: float, degree: int, widen: float) -> State:
        idleness, jobs = idleness_and_jobs(self.data, size, degree, self.reference, widen)
        load = max(1 - idleness, 1e-12)
        return State(load * self.data.capacity, self._queue(load, jobs))


def _bracket(gap: Callable[[float], float], x: float) -> tuple[float, float] | None:
    """Step from x, further each time, until ``gap`` changes sign. None if it reaches 0."""
    step = -1.3 * np.log1p(max(gap(x), -0.5))
    while gap(x) * gap(x + step) > 0:
        x, step = x + step, np.clip(3 * step, -4, 4)
        if abs(x) > 60:
            raise np.linalg.LinAlgError("No size of the simplex gives the population.")
    return (x, x + step) if gap(x) else None

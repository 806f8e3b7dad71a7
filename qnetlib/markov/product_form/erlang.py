"""The M/M/c queue."""

import numpy as np
from scipy.special import gammaln, pdtr, xlogy


def mean_jobs(offered: np.ndarray, servers: np.ndarray) -> np.ndarray:
    """The mean number of jobs, a + Cρ/(1 − ρ), at stations with offered work a and c servers.

    Here ρ = a/c < 1, and C is Erlang's probability of waiting. It comes from the Poisson law with
    mean a, so no factorial is formed.

    Examples
    --------
    >>> mean_jobs(np.array([0.9, 1.0]), np.array([1, 2])).round(6).tolist()
    [9.0, 1.333333]
    """
    load = offered / servers
    poisson = np.exp(xlogy(servers, offered) - offered - gammaln(servers + 1))
    all_busy = poisson / pdtr(servers, offered)
    waits = all_busy / (1 - load + load * all_busy)
    return offered + waits * load / (1 - load)

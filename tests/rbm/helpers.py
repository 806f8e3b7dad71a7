"""RBMs of queueing lines, built from the formulas of Dai, Yeh and Zhou and nothing else."""

import numpy as np

from qnetlib.rbm import RBM

TANDEM = ([-1, 0], [[1, 0], [0, 1]], [[1, 0], [-1, 1]])
SIX_STATIONS = ([1, 2, 3, 2, 1, 4, 5, 6, 5, 4, 6], [0.45, 0.45, 0.9] + [0.45] * 8)


def line_rbm(route, means, rule, scvs=1.0, arrival_scv=1.0):
    stations, m = np.unique(route, return_inverse=True)[1], np.array(means, dtype=float)
    C = np.eye(stations.max() + 1)[stations].T
    loads, collapse = C @ m, np.zeros(C.T.shape)
    for i, row in enumerate(C):
        steps = np.flatnonzero(row)
        queued = {"fifo": steps, "fbfs": steps[-1:], "lbfs": steps[:1]}[rule]
        collapse[queued, i] = 1 / m[queued].sum()
    R = np.linalg.inv(C * m @ np.tri(len(m)) @ collapse)
    noise = C @ (np.diag(m**2 * scvs) + arrival_scv * np.outer(m, m)) @ C.T
    return RBM.orthant(R @ (loads - 1), R @ noise @ R.T, R)


def random_line_rbm(seed, d, rule):
    """Loads from 0.3 to 0.99, and SCVs from 0.1 to 4."""
    rng = np.random.default_rng([seed, d])
    route = rng.permutation([*range(d), *rng.integers(d, size=rng.integers(1, 2 * d + 1))])
    means = rng.uniform(0.1, 1, len(route))
    loads = 1 - np.exp(rng.uniform(np.log(0.01), np.log(0.7), d))
    scvs = np.exp(rng.uniform(np.log(0.1), np.log(4), len(route) + 1))
    means *= (loads / np.bincount(route, means))[route]
    return line_rbm(route, means, rule, scvs[1:], scvs[0])


def symmetric_rbm(d, correlation, push):
    """An RBM with all axes alike, and the mean that the relationship for z_i z_j gives it."""
    others = 1 - np.eye(d)
    rbm = RBM.orthant(-np.ones(d), np.eye(d) + correlation * others, np.eye(d) - push * others)
    return rbm, (1 - (d - 2) * push + (d - 1) * push * correlation) / (2 * (1 + push))

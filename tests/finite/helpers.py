"""Seeded random networks with finite buffers."""

import numpy as np

import qnetlib as qn


def random_network(rng, stations=(2, 2, 3, 3, 3, 4, 4, 5)):
    """A line, an in-tree or a splitting tree, with top load 0.3 to 2 and buffers of 1 to 25."""
    d = int(rng.choice(stations))
    rule = rng.choice(["loss", "before_service", "before_service", "after_service"])
    shape = rng.choice(["line", "line", "tree", "split"])
    top = rng.uniform(*[(0.3, 0.8), (0.8, 1.1), (0.8, 1.1), (1.1, 2)][rng.integers(4)])
    routing, entry = np.eye(d, k=1), np.eye(d)[0]
    if shape == "tree" and rule != "after_service":
        routing = np.eye(d + 1, d)[[*rng.integers(np.arange(1, d), d), d]]
        entry = rng.uniform(0.5, 1.5, d) * ((routing.sum(axis=0) == 0) | (rng.random(d) < 0.2))
    if shape == "split":
        routing = np.zeros((d, d))
        routing[rng.integers(np.arange(1, d)), np.arange(1, d)] = rng.uniform(0.3, 1, d - 1)
        routing[-1, 0] = rng.uniform(0.1, 0.4) * (rule == "loss") * rng.integers(2)
        routing /= np.maximum(routing.sum(axis=1, keepdims=True), 1)
    loads = rng.uniform(0.55, 1, d)
    servers = np.where(rng.random(d) < 0.12, rng.integers(2, 5, d), 1)
    scvs = (
        rng.choice([0.1, 0.25, 0.5, 1, 1, 2, 4], d + 1) if rng.random() < 0.75 else np.ones(d + 1)
    )
    return qn.Network.jackson(
        routing,
        top * loads / loads.max() * servers / np.linalg.solve(np.eye(d) - routing.T, entry),
        scvs[1:],
        buffers=np.round(25 ** rng.random(d)) + servers - 1,
        arrival_rate={k + 1: entry[k] for k in np.flatnonzero(entry)},
        arrival_scv=scvs[0],
        servers=dict(enumerate(servers, 1)),
        blocking=rule,
    )

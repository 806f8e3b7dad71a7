"""Shorthands and seeded random networks for the simulator's tests."""

import numpy as np

import qnetlib as qn

line = qn.Network.line


def path_of(network, **options):
    return qn.simulate(network, seed=1, path=True, **options).details["path"]


def exits(network, arrivals):
    """When each scripted job leaves, in order of entry."""
    return path_of(network, arrivals=arrivals).jobs["left"].tolist()


def agrees(result, expected, measure="sojourn_time"):
    """Whether a measure is within two half-widths, about four standard errors, of ``expected``."""
    return abs(result.values[measure] - expected) <= 2 * result.error.values[measure]


def random_network(seed, scvs=(1.0,), steps=3):
    """A small network with a finite state space and a random choice of every other feature."""
    rng = np.random.default_rng(seed)
    closed = rng.random() < 0.4
    blocking = rng.choice(["before_service", "after_service", "loss"][: 3 - closed])
    lengths = [[steps], [steps - 1, 1]][rng.integers(2)]
    products = []
    for name, length in zip("AB", lengths, strict=False):
        step = int(rng.integers(1, length + 1))
        rework = {step: {1: 0.2, min(step + 1, length): 0.3}}
        products.append(
            qn.Product(
                name,
                rng.choice(["x", "y", "z"], length).tolist(),
                rng.uniform(0.3, 1.2, length),
                rng.choice(scvs, length),
                buffers=[
                    None if closed and rng.random() < 0.5 else b for b in rng.integers(1, 4, length)
                ],
                routing=rework if length > 1 and rng.random() < 0.4 else None,
            )
        )
    stations = sorted({station for product in products for station in product.route})
    order = (rng.permutation(steps) + 1).tolist()
    release = rng.choice(["random", "cyclic", "independent"][: 3 - closed])
    return qn.Network(
        products,
        **({"population": int(rng.integers(1, 4))} if closed else {"arrival_rate": 1.0}),
        release=str(release),
        discipline=["fifo", "lbfs", "rs", order][rng.integers(4)],
        preemptive=bool(rng.random() < 0.6),
        servers={station: int(rng.choice([1, 1, 2, 3])) for station in stations},
        breakdowns={station: (2.0, 0.7) for station in stations if rng.random() < 0.25},
        blocking=str(blocking),
    )

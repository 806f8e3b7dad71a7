"""Seeded small networks that mix every feature a chain can hold."""

import numpy as np

import qnetlib as qn

SCVS = [1, 1, 1, 0.5, 1 / 3, 3]


def random_network(seed, kind):
    """A network that is "closed", or has no ("finite"), one ("qbd") or "two" unlimited steps."""
    rng = np.random.default_rng(seed)

    def pick(options):
        return options[rng.integers(len(options))]

    lengths = pick([[2], [3], [3], [4], [1, 2], [2, 2], [1, 1]])
    steps = sum(lengths)
    stations = rng.integers(1, pick([2, 2, 3]) + 1, steps).tolist()
    buffers = rng.integers(1, pick([3, 4, 7]) + 1, steps).tolist()
    free = {"closed": pick([0, 1, steps, steps]), "finite": 0, "qbd": 1, "two": 2}[kind]
    for k in rng.permutation(steps)[:free] if rng.random() < 0.6 else range(free):
        buffers[k] = None
    products, first = [], 0
    for name, length in zip("AB", lengths, strict=False):
        own = slice(first, first := first + length)
        routing = {int(rng.integers(length)) + 1: {int(rng.integers(length)) + 1: 0.3}}
        for step, row in routing.items():
            if step < length:
                row[step + 1] = row.get(step + 1, 0) + 0.5
        products.append(
            qn.Product(
                name,
                stations[own],
                rng.uniform(0.3, 1.5, length),
                [pick(SCVS) for _ in range(length)],
                buffers=buffers[own],
                routing=routing if rng.random() < 0.35 else None,
            )
        )
    disciplines = ["fbfs", "lbfs", "rs", "rs", (rng.permutation(steps) + 1).tolist()]
    options = {
        "discipline": pick(disciplines + ["fifo"] * (2 if kind in ("closed", "finite") else 0)),
        "preemptive": bool(rng.random() < 0.5),
        "servers": {i: pick([1, 1, 2, 3]) for i in sorted(set(stations))},
        "breakdowns": {pick(stations): (3.0, 1.0, pick(SCVS))} if rng.random() < 0.3 else None,
        "mix": {product.name: pick([1, 2]) for product in products},
    }
    blocking, release = ["before_service", "after_service"], ["random", "cyclic"]
    if kind == "closed":
        room = sum(size or 9 for size in buffers)
        options |= {"blocking": pick(blocking), "release": pick(release)}
        return qn.Network(products, population=min(pick([1, 2, 3, 4, 6]), room), **options)
    options |= {"blocking": pick([*blocking, "loss"]), "release": pick([*release, "independent"])}
    network = qn.Network(products, arrival_rate=1, arrival_scv=pick(SCVS), **options)
    return network.replace(load=rng.uniform(0.3, 1.3 if kind == "finite" else 0.7))

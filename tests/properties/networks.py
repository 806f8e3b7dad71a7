"""Seeded random networks with any combination of model features."""

import numpy as np

import qnetlib as qn


def random_arguments(seed):
    """The arguments of a small network. Each feature is drawn on its own."""
    rng = np.random.default_rng(seed)

    def chance(probability):
        return rng.random() < probability

    def pick(*options):
        return options[rng.integers(len(options))]

    stations, buffered, general = int(rng.integers(1, 4)), chance(0.35), chance(0.4)
    products = []
    for name in "AB"[: 1 + chance(0.3)]:
        steps = int(rng.integers(1, 4 - len(products)))
        route = [pick(*range(1, stations + 1)) for _ in range(steps)]
        if chance(0.4):
            route = (rng.permutation(3)[:steps] + 1).tolist()
        product = {"name": name, "route": route, "means": rng.uniform(0.2, 1, steps)}
        if general:
            product["scvs"] = [pick(0, 0.5, 1, 1, 3) for _ in route]
        if buffered:
            product["buffers"] = [pick(None, 1, 2, 3, 4) for _ in route]
        if chance(0.25):
            product["routing"] = {steps: {int(rng.integers(1, steps + 1)): 0.3}}
        elif chance(0.1) and not general:
            product["correlation"] = 0.5
        products.append(product)
    used = sorted({station for product in products for station in product["route"]})
    order = rng.permutation(sum(len(product["route"]) for product in products)) + 1
    options = {
        "discipline": pick("fifo", "fifo", "fbfs", "lbfs", "lbfs", "rs", order.tolist()),
        "preemptive": chance(0.7),
        "servers": {pick(*used): 2} if chance(0.25) else {},
        "breakdowns": {pick(*used): (4.0, 0.8)} if chance(0.2) else {},
        "blocking": pick("before_service", "after_service", "loss"),
        "release": pick("random", "cyclic", "independent"),
    }
    if chance(0.35):
        room = sum(size or 9 for product in products for size in product.get("buffers", [9]))
        options["population"] = int(rng.integers(1, min(room, 6) + 1))
        options["blocking"] = pick("before_service", "after_service")
        options["release"] = pick("random", "cyclic")
    else:
        options |= {"load": rng.uniform(0.2, 0.6), "arrival_scv": pick(1, 1, 1, 0.5, 2)}
    return products, options


def random_network(seed, unit=1.0, rename=lambda station: station):
    """The network of ``seed``, with its times multiplied by ``unit`` and its stations renamed."""
    products, options = random_arguments(seed)
    for product in products:
        product |= {"route": list(map(rename, product["route"])), "means": unit * product["means"]}
    options["servers"] = {rename(name): n for name, n in options["servers"].items()}
    options["breakdowns"] = {
        rename(name): unit * np.array(times) for name, times in options["breakdowns"].items()
    }
    load = options.pop("load", None)
    rate = {"arrival_rate": 1} if load else {}
    return qn.Network([qn.Product(**p) for p in products], **options | rate).replace(load=load)

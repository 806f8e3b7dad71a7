"""The closed LBFS line by four methods as the population grows, and the other closed forms."""

from functools import partial

import numpy as np

import qnetlib as qn
from benchmarks.timing import report, timed
from qnetlib.markov import closed_lbfs, finite_qbd

# Five steps, balanced: the hardest case, since every floor carries probability.
FIRST, SECOND = [2.0, 2.0], [2.0, 4.0, 4.0]


def line(first: list[float], second: list[float], population: int) -> qn.Network:
    route, means = [1] * len(first) + [2] * len(second), 1 / np.array(first + second)
    return qn.Network.line(route, means, population=population, discipline="lbfs")


def closed_form(population: int) -> float:
    return closed_lbfs.equilibrium(FIRST, SECOND, population).throughput


def by_floors(method: str, population: int) -> float:
    floors = getattr(finite_qbd, method)(*closed_lbfs.qbd_blocks(FIRST, SECOND, population))
    return (1 - floors[-1].sum()) / sum(1 / rate for rate in FIRST)


def plain_chain(population: int) -> float:
    return qn.solve_exact(line(FIRST, SECOND, population), "chain").throughput


def four_methods() -> None:
    peers = {
        "folding": (partial(by_floors, "folding"), 10**6),
        "level reduction": (partial(by_floors, "level_reduction"), 10**5),
        "plain chain": (plain_chain, 10**4),
    }
    for population in (10, 100, 10**3, 10**4, 10**5, 10**6):
        ours, exact = timed(partial(closed_form, population), repeat=5)
        report(f"five steps, N = {population:,}: closed form", f"{1e3 * ours:.1f} ms")
        for name, (method, most) in peers.items():
            if population <= most:
                seconds, found = timed(partial(method, population), 3 if population < 10**4 else 1)
                figure = f"{1e3 * seconds:,.1f} ms, {seconds / ours:,.1f} times the closed form"
                report(f"  {name} (differs by {abs(found / exact - 1):.0e})", figure)


def other_closed_forms() -> None:
    rng = np.random.default_rng(1)
    servers = np.append(rng.integers(1, 30, 105), 400)
    means = servers * rng.uniform(0.2, 1, 106)
    fab = qn.Network.line(range(106), means, servers=dict(enumerate(servers)), population=5000)
    cases = {
        "closed LBFS, 10 + 10 steps, N = 1,000,000": line(
            *rng.uniform(1, 3, (2, 10)).tolist(), 10**6
        ),
        "closed Lu–Kumar, N = 10,000": qn.Network.line(
            [1, 2, 2, 1], [1 / 4, 1, 1 / 3, 1 / 2], population=10**4, discipline=[4, 2, 1, 3]
        ),
        "product form, 106 stations of up to 400 servers, N = 5,000": fab,
        "  the same, N = 1,000,000": fab.replace(population=10**6),
        "  with all 106 equally loaded": fab.replace(population=10**6, means=servers),
    }
    for name, network in cases.items():
        report(name, f"{1e3 * timed(partial(qn.solve_exact, network), repeat=2)[0]:,.0f} ms")


def main() -> None:
    four_methods()
    other_closed_forms()

"""The closed Lu–Kumar network against its balance equations and the plain chain."""

from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qnetlib as qn
from qnetlib.markov import lu_kumar


def network(rates, population, **options):
    options = {"discipline": [4, 2, 1, 3]} | options
    return qn.Network.line(list("abba"), 1 / np.array(rates), population=population, **options)


def test_reference_throughput():
    result = qn.solve_exact(network([4, 1, 3, 2], 10))
    assert "Lu–Kumar" in result.method
    assert round(result.throughput, 12) == 0.626062958344


@pytest.mark.parametrize("seed", range(20))
def test_random_rates_against_the_plain_chain(seed):
    rng = np.random.default_rng(seed)
    rates = 10 ** (rng.uniform(0, rng.choice([0.5, 4]), 4) + rng.integers(-8, 8))
    model = network(rates, rng.integers(1, 13))
    result, chain = lu_kumar.solve(model), qn.solve_exact(model, "chain")
    for key, value in result.values.items():
        assert_allclose(value, chain.values[key], rtol=1e-10, err_msg=key)
        assert np.all(result.error.values[key] < 1e-9 * value)


@pytest.mark.parametrize("population", [1, 2, 5, 100])
@pytest.mark.parametrize("rates", [[4, 1, 3, 2], [1, 1, 1, 1], [1, 3, 1.2, 2], [1, 2, 5, 4]])
def test_probabilities_balance_and_give_the_means(rates, population):
    law = lu_kumar.probabilities(rates, population)
    assert len(law) == (population + 1) ** 2
    net = Counter()
    for jobs, p in law.items():
        for step in (3 if jobs[3] else 0), (1 if jobs[1] else 2):
            if jobs[step]:
                after = tuple(n - (k == step) + (k == (step + 1) % 4) for k, n in enumerate(jobs))
                net[jobs] -= p * rates[step]
                net[after] += p * rates[step]
    assert max(map(abs, net.values())) < 1e-13
    queues = np.array(list(law.values())) @ np.array(list(law))
    assert_allclose(lu_kumar.solve(network(rates, population)).classes.queue_length, queues, 1e-10)


@pytest.mark.parametrize(
    ("rates", "limit"),
    [([4, 1, 3, 2], 1 / 1.5), ([1, 8, 2, 4], 1 / 1.25), ([2, 4, 1, 8], 1 / 1.25)],
)
def test_many_jobs_fill_the_busiest_station_real_or_virtual(rates, limit):
    result = lu_kumar.solve(network(rates, 3000))
    assert result.throughput == pytest.approx(limit, 1e-3)
    assert result.classes.queue_length.sum() == pytest.approx(3000, 1e-12)


@pytest.mark.parametrize("route", ["abba", "aabb"])
def test_applies_to_the_right_priority_orders_wherever_the_route_starts(route):
    networks = [
        qn.Network.line(list(route), [0.3, 0.7, 1.1, 0.5], population=3, discipline=order)
        for order in permutations([1, 2, 3, 4])
    ]
    expected = lu_kumar.solve(next(filter(lu_kumar.applies, networks))).classes.queue_length
    for model in networks:
        same = np.allclose(qn.solve_exact(model, "chain").classes.queue_length, expected, 1e-10)
        assert lu_kumar.applies(model) == same


@pytest.mark.parametrize(
    "changes",
    [
        {"preemptive": False},
        {"discipline": "fifo"},
        {"arrival_rate": 0.1},
        {"servers": {"a": 2}},
        {"scvs": 2},
        {"buffers": [None, 2, None, None]},
    ],
)
def test_any_other_feature_is_refused(changes):
    model = network([4, 1, 3, 2], 5).replace(**changes)
    assert not lu_kumar.applies(model)
    with pytest.raises(qn.UnsupportedError):
        lu_kumar.solve(model)


def test_bad_arguments():
    with pytest.raises(qn.ModelError, match="four rates"):
        lu_kumar.probabilities([1, 2, 3], 4)
    with pytest.raises(qn.ModelError, match="Rate 2"):
        lu_kumar.base_probabilities([1, 0, 3, 4], 4)
    with pytest.raises(qn.UnsupportedError, match="not 1,000,000"):
        lu_kumar.solve(network([4, 1, 3, 2], 10**6))


def test_a_tiny_queue_keeps_its_digits():
    rates = [1e16, 1e-2, 1e16, 1e12]
    law = lu_kumar.probabilities(rates, 8)
    queues = np.array(list(law.values())) @ np.array(list(law))
    assert_allclose(lu_kumar.solve(network(rates, 8)).classes.queue_length, queues, 1e-10)

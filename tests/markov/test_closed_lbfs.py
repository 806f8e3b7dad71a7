"""The numerical solution against reference values, exact fractions and the plain chain."""

from fractions import Fraction
from itertools import permutations

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import qnetlib as qn
from qnetlib.markov import closed_lbfs, finite_qbd
from qnetlib.markov.closed_lbfs import equilibrium, qbd_blocks, solve_recursion, states

AWKWARD = {
    "balanced": ([1, 1], [0.75, 1.5]),
    "just above balance": ([2, 2 + 2e-12], [3, 3, 3]),
    "just below balance": ([2, 2 - 2e-12], [3, 3, 3]),
    "1e-6 from balance": ([2, 2 + 4e-6], [3, 3, 3]),
    "near a double root": ([0.178003854106], [1, 2, 3]),
    "on a double root": ([1], [9, 25, 32]),
    "balanced, on a double root": ([1], [2, 3, 6]),
    "four decades": ([1, 1e4, 30], [1e4, 1e4, 1.0345]),
    "fast equal steps": ([1e4] * 3, [1, 1]),
}


def line(first, second, population, **options):
    route = ["cut"] * len(first) + ["weld"] * len(second)
    means = 1 / np.array([*first, *second], float)
    return qn.Network.line(route, means, population=population, **{"discipline": "lbfs"} | options)


def random_rates(rng, most, decades):
    return [10 ** rng.uniform(0, decades, rng.integers(1, most + 1)) for _ in range(2)]


def throughput_by_matrix_powers(first, second, population):
    """An answer without roots: eliminate the inner floors by doubling, in 60-digit arithmetic.

    A stretch of floors is summed up by the rates across it, and by the time spent inside it.
    """

    def join(lower, upper):
        time = (local + lower["stay at top"] + upper["stay at bottom"]) ** -1 * -1
        below, above = lower["climb"] * time, upper["fall"] * time
        inside = ones + lower["from top"] + upper["from bottom"]
        return {
            "climb": below * upper["climb"],
            "fall": above * lower["fall"],
            "stay at bottom": lower["stay at bottom"] + below * lower["fall"],
            "stay at top": upper["stay at top"] + above * upper["climb"],
            "from bottom": lower["from bottom"] + below * inside,
            "from top": upper["from top"] + above * inside,
        }

    def step(fall, climb):
        fall, climb = mpmath.matrix(fall), mpmath.matrix(climb)
        low, high = climb.rows, fall.rows
        stays = {"stay at bottom": mpmath.zeros(low), "stay at top": mpmath.zeros(high)}
        times = {"from bottom": mpmath.zeros(low, 1), "from top": mpmath.zeros(high, 1)}
        return {"climb": climb, "fall": fall} | stays | times

    with mpmath.workdps(60):
        down, within, up = qbd_blocks(first, second, 4)
        local, ones = mpmath.matrix(within[1]), mpmath.ones(len(within[1]), 1)
        for k, rates in enumerate(np.hstack([down[1], np.triu(within[1], 1), up[1]])):
            local[k, k] = -mpmath.fsum(rates)
        whole, inner = step(down[0], up[0]), step(down[1], up[1])
        for bit in reversed(f"{population - 2:b}"):
            whole, inner = join(whole, inner) if bit == "1" else whole, join(inner, inner)
        whole = join(whole, step(down[-1], up[-1]))
        bottom = mpmath.matrix(within[0]) + whole["stay at bottom"]
        top = mpmath.matrix(within[-1]) + whole["stay at top"]
        ends = [[bottom, whole["climb"]], [whole["fall"], top]]
        generator = np.block([[np.array(block.tolist()) for block in row] for row in ends])
        generator[:, 0] = [1 + x for x in [*whole["from bottom"], *whole["from top"]]]
        law = mpmath.lu_solve(generator.T.tolist(), [1] + [0] * (len(generator) - 1))
        return float((1 - sum(law[len(first) :])) / sum(1 / mpmath.mpf(rate) for rate in first))


@pytest.mark.parametrize(
    ("first", "second", "throughput"),
    [
        ([1], [2, 3], 0.981756946393),
        ([1, 2], [3, 4], 0.666666644553),
        ([2, 2], [2, 2], 0.948942566080),
        ([2, 3], [4, 5, 6], 1.199464875447),
        ([3, 4, 5], [2, 6, 7], 1.200650924296),
        ([3, 4, 5], [4, 5, 6, 7], 1.250939956397),
    ],
)
def test_reference_throughputs(first, second, throughput):
    result = qn.solve_exact(line(first, second, 10))
    assert "closed LBFS" in result.method
    assert round(result.throughput, 12) == throughput


def test_where_the_printed_corollary_overflows():
    assert equilibrium([1], [1.5, 1.2], 1286).throughput == pytest.approx(2 / 3, 1e-15)


@pytest.mark.parametrize("population", [1, 2, 3, 12])
@pytest.mark.parametrize("name", AWKWARD)
def test_every_probability_against_exact_fractions(name, population):
    law = equilibrium(*AWKWARD[name], population)
    exact = solve_recursion(*AWKWARD[name], population)
    assert sum(exact.values()) == 1
    found = [law.probability(*state) for state in exact]
    assert_allclose(found, np.array(list(exact.values()), float), rtol=1e-14)


@pytest.mark.parametrize("population", [1000, 10**6])
@pytest.mark.parametrize("name", AWKWARD)
def test_large_populations_against_a_method_without_roots(name, population):
    expected = throughput_by_matrix_powers(*AWKWARD[name], population)
    assert equilibrium(*AWKWARD[name], population).throughput == pytest.approx(expected, 1e-14)


@pytest.mark.parametrize("seed", range(20))
def test_random_lines_against_the_plain_chain(seed):
    rng = np.random.default_rng(seed)
    first, second = random_rates(rng, 4, decades=rng.choice([0.5, 4]))
    unit = 10.0 ** rng.integers(-8, 8)
    network = line(first * unit, second * unit, rng.integers(1, 9), preemptive=bool(seed % 2))
    result, chain = closed_lbfs.solve(network), qn.solve_exact(network, "chain")
    for key, value in result.values.items():
        assert_allclose(value, chain.values[key], rtol=1e-10, err_msg=key)


@pytest.mark.parametrize("method", [finite_qbd.level_reduction, finite_qbd.folding])
@pytest.mark.parametrize("population", [1, 2, 3, 400])
@pytest.mark.parametrize("name", ["balanced", "four decades", "on a double root"])
def test_the_floors_as_a_finite_qbd(method, population, name):
    first, second = AWKWARD[name]
    law = equilibrium(first, second, population)
    floors = method(*qbd_blocks(first, second, population))
    mass = np.array([floor.sum() for floor in floors])
    assert_allclose(law.idle, mass[[-1, 0]], rtol=1e-10, atol=1e-100)
    assert sum(law.queue_lengths[len(first) :]) == pytest.approx(mass @ np.arange(len(mass)), 1e-10)


@pytest.mark.parametrize("route", ["abb", "aba", "abba", "baaa"])
def test_applies_to_just_the_priority_orders_that_give_its_answer(route):
    means = np.array([0.3, 0.7, 1.1, 0.5])[: len(route)]
    networks = [
        qn.Network.line(list(route), means, population=3, discipline=order)
        for order in permutations(range(1, len(route) + 1))
    ]
    expected = closed_lbfs.solve(next(filter(closed_lbfs.applies, networks))).classes.queue_length
    for network in networks:
        same = np.allclose(qn.solve_exact(network, "chain").classes.queue_length, expected, 1e-10)
        assert closed_lbfs.applies(network) == same


@pytest.mark.parametrize(
    "changes",
    [
        {"arrival_rate": 0.1},
        {"discipline": "fifo"},
        {"discipline": "rs"},
        {"discipline": "fbfs"},
        {"servers": {"weld": 2}},
        {"scvs": [1, 0.5, 1]},
        {"buffers": [None, 2, None]},
        {"breakdowns": {"cut": (9, 1)}},
        {"correlation": 0.2},
        {"routing": {1: {2: 0.5}}},
        {"mix": {1: 1, 2: 1}},
    ],
)
def test_any_other_feature_is_refused(changes):
    network = line([1], [2, 3], 5).replace(**changes)
    assert not closed_lbfs.applies(network)
    with pytest.raises(qn.UnsupportedError):
        closed_lbfs.solve(network)


@pytest.mark.parametrize("route", [[1, 1], [1, 2, 3], [1, 2, 1, 2]])
def test_other_routes_are_refused(route):
    assert not closed_lbfs.applies(qn.Network.line(route, 1, population=3, discipline="lbfs"))


def test_rates_sixty_decades_apart():
    first, second = [1e-30, 1, 1], [1e30] * 3
    exact = solve_recursion(first, second, 4)
    waiting = float(sum(state[2] * p for state, p in exact.items()))
    assert equilibrium(first, second, 4).queue_lengths[3] == pytest.approx(waiting, 1e-13, abs=0)


def test_a_long_line_with_a_billion_jobs_meets_the_brownian_limit():
    law = equilibrium([8] * 8, [5] * 5, 10**9)
    assert 10**9 * law.idle[0] == pytest.approx((1 / 8 + 1 / 5) / 2, 1e-8)


def test_the_users_mpmath_precision_is_left_alone():
    with mpmath.workdps(5):
        assert equilibrium([1], [2, 3], 2).throughput == 0.75
        assert mpmath.mp.dps == 5


def test_the_recursion_loses_every_digit_in_floats():
    rates = [3, 4, 5], [4, 5, 6, 7]

    def worst(population):
        exact, rough = (solve_recursion(*rates, population, kind) for kind in (Fraction, float))
        return max(abs(rough[state] / exact[state] - 1) for state in states(3, 4, population))

    assert worst(2) < 1e-10 < 1 < worst(20)
    with pytest.raises(qn.QnetError, match="breaks down with 400 jobs"):
        solve_recursion(*rates, 400, float)


@pytest.mark.parametrize("function", [equilibrium, solve_recursion, qbd_blocks])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1], [2, -3], 4), "Rate 2 of the second station"),
        (([], [2], 4), "first station needs a list"),
        ((1, [2], 4), "first station needs a list"),
        (([1], [2], 0), "population"),
        (([1], [2], 2.5), "population"),
    ],
)
def test_bad_arguments(function, arguments, message):
    with pytest.raises(qn.ModelError, match=message):
        function(*arguments)


@pytest.mark.parametrize(
    "state", [(1, 0, 1, 0), (2, 2, 0, 0), (2, 0, 0, 1), (4, 0, -1, 0), ("3", 0, 0, 0)]
)
def test_a_state_outside_the_line(state):
    with pytest.raises(qn.ModelError, match="not a state"):
        equilibrium([1], [2, 3], 3).probability(*state)


def test_too_many_steps():
    assert not closed_lbfs.applies(line([1] * 100, [1], 2))
    with pytest.raises(qn.UnsupportedError, match="not 101"):
        equilibrium([1] * 100, [1], 2)


def test_a_visit_that_spans_the_exit_needs_no_preemption():
    options = {"population": 4, "discipline": "fbfs", "preemptive": False}
    network = qn.Network.line([1, 2, 1], [0.3, 1.0, 0.6], **options)
    queues = closed_lbfs.solve(network).classes.queue_length
    assert_allclose(queues, qn.solve_exact(network, "chain").classes.queue_length, rtol=1e-10)
    run = qn.simulate(network, seed=1, horizon=1e5)
    assert (abs(queues - run.classes.queue_length) < 3 * run.error.classes.queue_length).all()

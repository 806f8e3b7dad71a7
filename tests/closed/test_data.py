"""The Brownian data of closed networks, against Dai and Harrison's matrices and special cases."""

import numpy as np
import pytest
import sympy

import qnetlib as qn
from benchmarks.closed import KINDS, random_network
from qnetlib.display.triangle import triangle


@pytest.mark.parametrize(
    ("release", "gamma", "variance"),
    [("cyclic", [[9, 0], [0, 12]], 1.6793), ("random", [[10.5, 3], [3, 20]], 1.9592)],
)
def test_section_12(release, gamma, variance):
    data = qn.brownian_data(qn.load("three-products", release=release))
    sign = np.array([[1, -1], [-1, 1]])
    assert 12 * data.work_ahead == pytest.approx(np.array([[11.25, 6], [9, 16]]))
    assert 12 * data.work_covariance == pytest.approx(np.array(gamma))
    assert data.reflection == pytest.approx(0.9796 * sign, abs=5e-5)
    assert data.covariance == pytest.approx(variance * sign, abs=5e-5)
    assert data.drift == pytest.approx(0, abs=1e-15)
    assert data.rbm(0.5).covariance == pytest.approx(data.covariance / 2)


@pytest.mark.parametrize("seed", range(5))
def test_generalized_jackson_networks_have_the_data_of_section_10(seed):
    rng = np.random.default_rng(seed)
    P, m, scv = rng.dirichlet(np.ones(4), 4), rng.uniform(0.1, 2, 4), rng.uniform(0, 3, 4)
    data = qn.brownian_data(qn.Network.jackson(P, m, scv, population=9))
    visits = np.linalg.matrix_power(P, 500)[0]
    flow, out = visits / (visits * m).max(), np.eye(4) - P.T
    routing = sum(f * (np.diag(row) - np.outer(row, row)) for f, row in zip(flow, P, strict=True))
    assert data.reflection == pytest.approx(out / m)
    assert data.covariance == pytest.approx(routing + out @ np.diag(flow * scv) @ out.T)


@pytest.mark.parametrize("seed", range(15))
def test_the_structural_facts_hold_with_one_mean_a_station(seed):
    checks = qn.brownian_data(random_network(seed, "one mean")).checks()
    assert all(checks[name] for name in ("population", "balance", "rank", "existence"))
    assert qn.brownian_data(random_network(seed, "exponential")).checks()["product form"]


@pytest.mark.parametrize("kind", KINDS)
def test_symbols_and_numbers_agree(kind):
    network = random_network(3, kind, stations=2)
    symbolic = qn.brownian_data(network, symbolic=True)
    for ours, theirs in zip(symbolic.numbers(), qn.brownian_data(network).numbers(), strict=True):
        assert ours == pytest.approx(theirs)
    assert (symbolic.reflection * symbolic.work).applyfunc(sympy.cancel).is_zero_matrix


def test_a_network_without_an_rbm_is_refused_with_the_reason():
    # Steps 2 and 4 are never served together, so the throughput stays below 1 / (0.6 + 0.6).
    network = qn.Network.line(
        ["a", "b", "b", "a"], [0.1, 0.6, 0.1, 0.6], population=50, discipline=[4, 2, 1, 3]
    )
    assert qn.solve_exact(network).throughput < 1 / 1.19
    assert qn.brownian_data(network).checks()["existence"].holds is False
    for method in (None, "refined"):
        with pytest.raises(qn.UnsupportedError, match=r"no Brownian model: while station '[ab]'"):
            qn.approximate(network, method)
    with pytest.raises(qn.UnsupportedError, match="does not fix where the jobs are"):
        qn.brownian_data(network.replace(means=1))


def test_the_triangle_has_three_arrows_a_side_and_needs_three_stations():
    rbm = qn.brownian_data(qn.load("solberg")).rbm()
    assert len(triangle(rbm, "abc", rbm.stationary()).texts) == 9 + 3
    with pytest.raises(qn.ModelError, match="three coordinates"):
        triangle(qn.brownian_data(qn.load("cyclic-queue")).rbm())

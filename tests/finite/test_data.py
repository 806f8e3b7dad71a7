"""The Brownian data against the papers' matrices, and the limits of the model."""

import numpy as np
import pytest
import sympy as sp

import qnetlib as qn

TREE = np.array([[0, 0, 1], [0, 0, 1], [0, 0, 0]])
SPLIT = np.array([[0, 0.3, 0.5], [0, 0, 0], [0, 0, 0]])
FEEDBACK = np.array([[0.1, 0.6, 0.2], [0, 0, 1], [0.3, 0, 0]])


@pytest.mark.parametrize(
    ("P", "blocking"), [(TREE, "before_service"), (SPLIT, "before_service"), (FEEDBACK, "loss")]
)
@pytest.mark.parametrize("symbolic", [False, True])
def test_the_formulas_of_dai_and_dai(P, blocking, symbolic):
    alpha, mu = np.array([0.5, 0.25, 0.125]), np.array([1, 2, 4])
    arrival, service = np.array([2, 0.5, 1]), np.array([0.25, 1, 3])
    network = qn.Network.jackson(
        P,
        1 / mu,
        service,
        arrival_rate=dict(enumerate(alpha, 1)),
        arrival_scv=dict(enumerate(arrival, 1)),
        buffers=[3, 4, 5],
        blocking=blocking,
    )
    data, out = qn.brownian_data(network, symbolic), np.eye(3) - P.T
    routing = sum(
        rate * (np.diag(row) - np.outer(row, row)) for rate, row in zip(mu, P, strict=True)
    )
    reflection = np.hstack([out * mu, out * mu @ (P > 0) - np.diag(alpha)])
    if blocking == "loss":
        reflection = np.hstack([out, -np.eye(3)])
    theta, sigma, R = data.numbers()
    assert theta == pytest.approx(alpha - out @ mu)
    assert sigma == pytest.approx(np.diag(alpha * arrival) + out * mu * service @ out.T + routing)
    assert pytest.approx(reflection) == R
    assert data.rbm().lengths.tolist() == [3, 4, 5]
    assert data.rbm().is_completely_s()


def test_symbols_of_a_tandem():
    data = qn.brownian_data(qn.Network.line([1, 2], [1, 1], buffers=[3, None]), symbolic=True)
    m1, m2, rate = sp.symbols("m1 m2 lambda", positive=True)
    assert data.drift == sp.Matrix([rate - 1 / m1, 1 / m1 - 1 / m2])
    assert data.reflection == sp.Matrix([[1 / m1, 0, -rate, 0], [-1 / m1, 1 / m2, 0, -1]])
    assert "oo" in repr(data)


def test_cyclic_release_has_no_routing_variance():
    products = [qn.Product(name, [name], 1.0, buffers=5) for name in "AB"]
    random, cyclic = (
        qn.brownian_data(qn.Network(products, arrival_rate=2, release=release)).covariance
        for release in ("random", "cyclic")
    )
    assert random - cyclic == pytest.approx(np.array([[0.5, -0.5], [-0.5, 0.5]]))


@pytest.mark.parametrize(
    ("network", "reason"),
    [
        (qn.Network.line([1, 2, 1], 0.2, buffers=3), "one step at each station"),
        (qn.Network.jackson(FEEDBACK, 0.1, buffers=3), "cycle"),
        (
            qn.Network.jackson(
                TREE, 0.1, buffers=3, arrival_rate={1: 1, 2: 1}, blocking="after_service"
            ),
            "merge",
        ),
        (qn.Network.line([1, 2], 0.5, buffers=3, correlation=0.3), "correlated"),
    ],
)
def test_networks_outside_the_theory_are_refused(network, reason):
    for call in (qn.approximate, qn.brownian_data):
        with pytest.raises(qn.UnsupportedError, match=f"{reason}.*simulate instead"):
            call(network)

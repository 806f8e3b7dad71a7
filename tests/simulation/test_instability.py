"""Overload, growth below load 1 and deadlock are reported, and stable networks are not."""

import pytest

import qnetlib as qn
from qnetlib.simulation import api, run
from tests.simulation.helpers import line

LU_KUMAR = line([1, 2, 2, 1], [0.1, 0.6, 0.1, 0.6], discipline=[2, 4, 1, 3])
# Bramson's line, from "Instability of FIFO queueing networks": loads 0.9, and unstable.
BRAMSON = line([1, *[2] * 25, 1], [0.001, 0.88, *[0.001] * 24, 0.9])


def test_overload_is_refused_unless_there_is_a_horizon():
    network = line(["saw", "mill"], [0.5, 1.5])
    with pytest.raises(qn.UnstableError, match=r"'mill' has load 1\.5"):
        qn.simulate(network)
    result = qn.simulate(network, seed=1, horizon=3e4)
    assert "unstable" in result.notes[0]
    assert result.throughput == pytest.approx(1 / 1.5, rel=0.03)


@pytest.mark.parametrize(
    "network",
    [
        LU_KUMAR,
        LU_KUMAR.replace(preemptive=False, scvs=0, arrival_scv=0.5),
        LU_KUMAR.replace(means=[0.1, 0.51, 0.1, 0.51]),
        BRAMSON,
        line([1, 2], 0.51, buffers=[None, 1]),
        line([1, 2], 0.7, buffers=[None, 1], blocking="after_service"),
        line([1, 2], [0.1, 1.5], buffers=[5, None], blocking="loss"),
    ],
)
def test_growth_is_found_from_the_run_alone(network, monkeypatch):
    monkeypatch.setattr(api, "check_stable", lambda network: [])
    with pytest.raises(qn.UnstableError, match="grows in proportion to time"):
        qn.simulate(network, seed=1, precision=0.3)


def test_growth_up_to_a_horizon_gets_a_note():
    result = qn.simulate(line([1, 2], 0.6, buffers=[None, 1]), seed=1, horizon=1e4)
    assert any("may be unstable" in note for note in result.notes)


def test_a_network_exactly_at_its_limit_is_not_run_for_ever(monkeypatch):
    monkeypatch.setattr(run, "NO_STEADY_STATE", 2e6)
    with pytest.raises(qn.UnstableError, match="has not settled"):
        qn.simulate(line([1, 2], 0.5, buffers=[None, 1]), seed=1)


@pytest.mark.parametrize(
    "network",
    [
        line([1, 2, 1], [0.495, 0.99, 0.495], discipline="fbfs"),
        line([1, 1], [0.001, 0.989], 4, discipline="lbfs"),
        line([1, 2], 0.495, buffers=[None, 1]),
        line([1, 1], 0.05, breakdowns={1: (2e3, 1e4)}),
        line([1, 1], 1e4, servers={1: 10**5}),
    ],
)
def test_no_false_alarm_near_the_limit(network, monkeypatch):
    monkeypatch.setattr(run, "MOST_EVENTS", 4e6)
    with pytest.warns(qn.ConvergenceWarning, match="limit on events"):
        qn.simulate(network, seed=1, precision=1e-4)


def test_a_network_that_fills_the_memory_stops(monkeypatch):
    monkeypatch.setattr(run, "MOST_JOBS", 10**4)
    with pytest.warns(qn.ConvergenceWarning, match="too many jobs"):
        assert qn.simulate(line([1], 2), seed=1, horizon=1e9).error.sojourn_time == float("inf")
    with pytest.raises(qn.UnstableError, match="filled with over 10,000 jobs"):
        qn.simulate(line([1, 2], 0.9, buffers=[None, 1]), seed=1)


CYCLES = {
    "before_service": qn.Product("loop", ["a", "b"], 1, buffers=2, routing={2: {1: 0.5}}),
    "after_service": qn.Product("loop", ["a", "b", "a"], 0.4, buffers=[None, 1, 1]),
}


@pytest.mark.parametrize("blocking", CYCLES)
@pytest.mark.parametrize("horizon", [None, 1e4])
@pytest.mark.parametrize("others", [[], [qn.Product("free", ["c"], 0.1)]])
def test_deadlock_is_reported_even_if_the_rest_goes_on(blocking, horizon, others):
    products = [CYCLES[blocking], *others]
    rates = {product.name: 0.8 for product in products}
    network = qn.Network(products, arrival_rate=rates, blocking=blocking)
    with pytest.raises(qn.DeadlockError, match="step 2 of product 'loop'") as caught:
        qn.simulate(network, seed=1, horizon=horizon)
    assert "free" not in str(caught.value)


def test_a_closed_network_that_is_full_deadlocks():
    with pytest.raises(qn.DeadlockError):
        qn.simulate(line([1, 2], 1, buffers=2, population=4), seed=1)
    assert qn.simulate(line([1, 2], 1, buffers=2, population=3), seed=1).notes == []


def test_a_deadlock_too_rare_to_meet_gets_a_note():
    network = line([1, 2], 0.1, buffers=30, routing={2: {1: 0.5}})
    assert "deadlock" in qn.simulate(network, seed=1, precision=0.05).notes[-1]


def test_a_step_that_is_never_served_gets_a_note():
    products = [qn.Product(name, [1], 1, 0, buffers=2) for name in ("first", "starved")]
    rates = {"first": 1, "starved": 0.5}
    network = qn.Network(products, arrival_rate=rates, arrival_scv=0, blocking="loss")
    result = qn.simulate(network.replace(discipline="fbfs", means=[2, 1]))
    assert "'starved' (station 1), but none finished" in result.notes[-1]

"""What solve_exact picks, what it refuses, and how it says so."""

import numpy as np
import pytest

import qnetlib as qn
from qnetlib.markov import build_qbd, finite_chain, largest_stable_rate, plan

line = qn.Network.line
REENTRANT = line([1, 2, 1], [0.3, 0.6, 0.2], discipline="lbfs")


@pytest.mark.parametrize(
    ("network", "method"),
    [
        (line([1, 2], 0.5), "product_form"),
        (line([1, 2, 2], [1, 0.5, 0.3], population=5, discipline="lbfs"), "closed_lbfs"),
        (line([1, 2, 2, 1], [1, 2, 3, 4], population=5, discipline=[4, 2, 1, 3]), "lu_kumar"),
        (REENTRANT.replace(buffers=[3, None, 3]), "qbd"),
        (REENTRANT.replace(population=4, discipline="fifo"), "chain"),
        (REENTRANT, "chain"),
    ],
)
def test_picks_by_structure_and_agrees_with_the_chain(network, method):
    chosen, plain = plan(network), qn.solve_exact(network, "chain")
    assert chosen.method == method
    assert qn.solve_exact(network).sojourn_time == pytest.approx(plain.sojourn_time, rel=2e-6)
    assert method != "chain" or 0.2 < chosen.states / len(plain.details["chain"]) < 5


@pytest.mark.parametrize(
    ("network", "options", "words"),
    [
        (REENTRANT.replace(scvs=[1, 0, 1]), {"fit": True}, "step 2 .* not of phase type"),
        (REENTRANT.replace(arrival_scv=0.7), {}, "arrivals .* fit=True"),
        (REENTRANT.replace(breakdowns={2: (9, 1, 0)}), {}, "repair time of station 2"),
        (REENTRANT.replace(correlation=0.5), {}, "correlated"),
        (REENTRANT.replace(discipline="fifo"), {}, "order of the jobs at station 1"),
        (REENTRANT.replace(discipline="fifo", population=40), {}, r"2.2e\+12 states"),
        (REENTRANT.replace(load=0.9999), {}, "states.* Use simulate"),
        (line([1, 2, 3] * 300, 1e-3, discipline="lbfs"), {}, "states.* Use simulate"),
        (REENTRANT, {"max_states": 50}, "max_states is 50"),
        (REENTRANT, {"time_limit": 1e-9}, "time limit"),
        (REENTRANT, {"method": "qbd"}, "exactly one unlimited buffer"),
        (REENTRANT, {"method": "folding"}, "needs a finite chain"),
    ],
)
def test_refuses_with_a_reason(network, options, words):
    with pytest.raises(qn.UnsupportedError, match=words):
        qn.solve_exact(network, **options)


@pytest.mark.parametrize(
    "options",
    [{"method": "qdb"}, {"tol": 0}, {"max_states": 0.5}, {"time_limit": "1"}, {"fit": "yes"}],
)
def test_bad_arguments(options):
    with pytest.raises(qn.ModelError):
        qn.solve_exact(REENTRANT, **options)


@pytest.mark.parametrize("call", [qn.solve_exact, plan, build_qbd, finite_chain])
def test_needs_a_network(call):
    with pytest.raises(qn.ModelError, match="needs a Network"):
        call([1, 2, 1])


def test_a_truncation_cut_short_warns_and_keeps_an_honest_error():
    with pytest.warns(qn.ConvergenceWarning, match="above tol"):
        result = qn.solve_exact(line([1, 2], 0.9), "chain", tol=1e-9, max_states=6000)
    assert 1e-6 < abs(result.sojourn_time - 18) <= result.error.sojourn_time
    assert "above tol" in result.notes[-1]


def test_flows_have_no_error_where_no_job_is_lost():
    result = qn.solve_exact(REENTRANT, tol=1e-2)
    assert (result.throughput, result.error.throughput) == (1, 0)
    assert result.error.sojourn_time > 0


def test_fit_matches_two_moments_and_says_so():
    result = qn.solve_exact(line([1], 0.5, 0.7), "qbd", fit=True)
    assert result.sojourn_time == pytest.approx(0.5 + 0.25 * 1.7, rel=1e-12)
    assert "same mean and SCV" in result.notes[-1]


@pytest.mark.parametrize("method", [None, "chain"])
@pytest.mark.parametrize("mean", [0.51, 0.7])
@pytest.mark.parametrize("last", [5, None])
def test_capacity_lost_to_blocking_is_instability(method, mean, last):
    with pytest.raises(qn.UnstableError, match=r"step 1 .* without bound"):
        qn.solve_exact(line([1, 2, 3], [mean, 0.5, 0.3], buffers=[None, 1, last]), method)


def test_rare_long_breakdowns_are_not_mistaken_for_instability():
    network = line([1, 2], [0.3, 0.01], breakdowns={1: (200, 60)})
    alone = qn.solve_exact(line([1], 0.3, breakdowns=network.breakdowns))
    found = qn.solve_exact(network, tol=1e-4).classes.queue_length[1]
    assert found == pytest.approx(alone.classes.queue_length[1], rel=1e-4)


@pytest.mark.parametrize(
    "network",
    [
        line([1, 2], 1, buffers=2, population=4),
        line([1, 2], 0.1, buffers=2, routing={2: {1: 0.01}}),
        line([1, 2, 1], 0.1, buffers=[None, 2, 2], blocking="after_service", discipline="fbfs"),
        line([1, 2, 3, 4], 0.1, buffers=[None, 1, 1, None], routing={3: {2: 0.5, 4: 0.5}}),
    ],
)
def test_deadlock_is_reported(network):
    with pytest.raises(qn.DeadlockError, match="step 2"):
        qn.solve_exact(network)


def test_a_priority_can_rule_a_deadlock_out():
    network = line([1, 2, 1], 0.1, buffers=[None, 2, 2], blocking="after_service")
    assert qn.solve_exact(network.replace(discipline="lbfs")).throughput == pytest.approx(1)


def test_an_unlimited_buffer_that_stays_short_needs_no_truncation():
    network = line([1, 1, 2], 0.3, buffers=[4, None, 3], discipline="lbfs", blocking="loss")
    finite = qn.solve_exact(network.replace(buffers=[4, 2, 3])).sojourn_time
    for method in (None, "qbd"):
        assert qn.solve_exact(network, method).sojourn_time == pytest.approx(finite, rel=1e-12)


def test_largest_stable_rate_of_other_networks():
    assert largest_stable_rate(REENTRANT) == pytest.approx(1 / 0.6)
    assert largest_stable_rate(REENTRANT.replace(buffers=2)) == np.inf
    assert largest_stable_rate(line([1], 0.5, routing={1: {1: 0.2}})) == pytest.approx(1.6)
    # An M/M/1/1 queue passes on λ/(1 + λ), which reaches 0.75 at λ = 3, and never 2.
    lossy = line([1, 2], [1, 4 / 3], buffers=[1, None], blocking="loss")
    assert largest_stable_rate(lossy) == pytest.approx(3, rel=1e-9)
    assert largest_stable_rate(lossy.replace(means=[1, 0.5])) == np.inf
    for unknown in (REENTRANT.replace(population=2), REENTRANT.replace(buffers=[None, 1, None])):
        with pytest.raises(qn.UnsupportedError):
            largest_stable_rate(unknown)

import numpy as np
import pytest

import qnetlib as qn

TABLES = qn.paper_table("dai-yeh-zhou").query("table != 'III'")
SCVS = {"IB": [3, 1, 0.25], "IC": [3, 0.25, 1], "IIB": [3, 1, 1, 0.25]}


def paper_line(table, case, discipline):
    first = {"1": 0.45, "2": 0.7, "3": 0.2}[case[-1]]
    route, means = [1, 2, 1], [first, 0.9, 0.9 - first]
    if table == "II":
        route, means = [1, 2, 2, 1], [first, first, 0.9 - first, 0.9 - first]
    return qn.Network.line(route, means, SCVS.get(table + case[0], 1), discipline=discipline)


@pytest.mark.parametrize("key", TABLES.groupby(["table", "case", "discipline"]).groups, ids=str)
def test_tables_one_and_two(key):
    printed = TABLES.groupby(["table", "case", "discipline"]).get_group(key).qnet
    result = qn.approximate(paper_line(*key), "refined" if key[2] == "fbfs" else "naive", tol=3e-3)
    ours = [*result.stations.workload, result.sojourn_time]
    assert ours == pytest.approx(printed.tolist(), rel=0.01)


@pytest.mark.parametrize(
    ("key", "converged", "last_digit"),
    [
        (("I", "A-1", "lbfs"), [3.5758, 9.9970], [1e-4, 1e-4]),
        (("I", "A-1", "fbfs"), [4.807, 8.1], [1e-3, 1e-9]),
        (("I", "A-3", "lbfs"), [3.4797, 18.632], [1e-4, 1e-3]),
        (("II", "A-1", "lbfs"), [3.2800, 3.5650], [1e-4, 1e-4]),
    ],
)
def test_converged_workloads(key, converged, last_digit):
    result = qn.approximate(paper_line(*key), "naive", tol=1e-4 if key[2] == "fbfs" else 1e-5)
    assert (abs(result.stations.workload - converged) <= last_digit).all()


def test_the_error_covers_the_distance_to_a_finer_solve():
    line = paper_line("II", "B-2", "fbfs")
    coarse, fine = (qn.approximate(line, "refined", tol=tol) for tol in (3e-2, 2e-4))
    for key, value in coarse.values.items():
        assert (abs(value - fine.values[key]) <= coarse.error.values[key] + 1e-12).all()
    assert 0 < coarse.error.sojourn_time < 0.05 * coarse.sojourn_time


def test_a_kelly_network_under_fifo_is_exact():
    line = qn.Network.line(["a", "b", "a", "b", "a"], {"a": 0.3, "b": 0.4})
    queues = qn.approximate(line, "naive").classes.queue_length
    assert queues.tolist() == pytest.approx([3, 2, 3, 2, 3], rel=1e-3)


def test_several_servers_give_erlangs_formula():
    result = qn.approximate(qn.Network.line([1], 1.6, servers={1: 2}), "naive")
    assert result.stations.queue_length[1] == pytest.approx(2 * 0.8 / (1 - 0.8**2))


def test_refined_is_exact_for_the_first_step():
    result = qn.approximate(paper_line("I", "A-2", "fbfs"), "refined")
    assert result.classes.queue_length[1] == pytest.approx(0.7 / 0.3, rel=1e-3)


def test_correlated_times_enter_as_in_pollaczek_khinchine():
    """Two steps in a row at one station are one service, with variance 2m²(1 + r)."""
    line = qn.Network.line([1, 1], 0.4, correlation=0.5, discipline="lbfs")
    work = (0.8**2 + 2 * 0.4**2 * 1.5) / (2 * 0.2)
    assert qn.approximate(line, "naive").classes.queue_length[1] == pytest.approx(work / 0.8)


@pytest.mark.parametrize("method", ["naive", "refined"])
def test_units_and_names_do_not_matter(method):
    line = paper_line("II", "B-3", "fbfs")
    (steps,) = line.products
    means = 3600 * np.array(steps.means)
    other = qn.Network.line(["z", "a", "a", "z"], means, steps.scvs, arrival_rate=1 / 3600)
    hours, seconds = (qn.approximate(x, method) for x in (line, other.replace(discipline="fbfs")))
    assert seconds.sojourn_time == pytest.approx(3600 * hours.sojourn_time, rel=1e-8)


def test_fifo_with_unequal_means_can_have_no_rbm():
    """The counterexample of Dai and Wang (1993)."""
    means = 0.9 * np.array([1 / 10, 1 / 10, 23 / 27, 4 / 27, 4 / 5])
    with pytest.raises(qn.UnsupportedError, match="no Brownian model"):
        qn.approximate(qn.Network.line([1, 1, 2, 2, 1], means), "naive")


@pytest.mark.parametrize(
    ("discipline", "arguments", "error", "message"),
    [
        ("lbfs", {"method": "refined"}, qn.UnsupportedError, "FBFS"),
        ("rs", {"method": "naive"}, qn.UnsupportedError, "RS.*simulate"),
        ("lbfs", {"method": "niave"}, qn.ModelError, "Did you mean 'naive'"),
        ("lbfs", {"method": "naive", "degre": 3}, qn.ModelError, "Did you mean 'degree'"),
        ("lbfs", {"tol": 0}, qn.ModelError, "tol"),
    ],
)
def test_refusals(discipline, arguments, error, message):
    with pytest.raises(error, match=message):
        qn.approximate(paper_line("I", "A-1", discipline), **arguments)


def test_known_weaknesses_are_noted():
    line = paper_line("I", "A-3", "lbfs").replace(load=0.5, preemptive=False)
    notes = " ".join(qn.approximate(line, "naive").notes)
    assert all(word in notes for word in ("heavy traffic", "only 22%", "preemption"))

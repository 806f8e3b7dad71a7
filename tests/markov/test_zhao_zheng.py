"""The blocking line of Zhao and Zheng: their printed numbers, and the QBD that gives them."""

from itertools import islice, product

import numpy as np
import pytest

import qnetlib as qn
from qnetlib.markov import build_qbd, largest_stable_rate, natural_iterates

TABLE = qn.paper_table("zhao-zheng")
THIRD = (2.6, 2.6, 2.5, 2.5)


def line(rates, size, rule, route=(1, 2, 2, 1), **options):
    buffers = [None] + [size - 1] * 3
    return qn.Network.line(route, 1 / np.array(rates), buffers=buffers, discipline=rule, **options)


@pytest.mark.parametrize("row", list(TABLE.itertuples()), ids=lambda r: f"{r.Index}")
def test_printed_examples(row):
    network = line([row.mu1, row.mu2, row.mu3, row.mu4], row.H, row.policy)
    if row.quantity == "stable":
        assert build_qbd(network).stable == bool(row.printed)
    else:
        # The paper stopped its iteration too early for this one number.
        expected = 8.6011 if (row.example, row.quantity) == (3, "L1") else row.printed
        queues = qn.solve_exact(network).classes.queue_length
        assert queues[int(row.quantity[1])] == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize(
    ("rates", "size", "limits"),
    [
        ([2.5] * 4, 4, (1.044779, 0.995908)),
        ([3] * 4, 3, (1.157609, 1.107011)),
        (THIRD, 3, (0.983475, 0.940459)),
        (THIRD, 4, (1.065145, 1.014652)),
    ],
)
def test_largest_stable_rates(rates, size, limits):
    for rule, limit in zip(["rs", "lbfs"], limits, strict=True):
        found = largest_stable_rate(line(rates, size, rule))
        assert found == pytest.approx(limit, abs=5.1e-7)
        assert qn.solve_exact(line(rates, size, rule, arrival_rate=0.9999 * found)).throughput
        with pytest.raises(qn.UnstableError, match="step 1"):
            qn.solve_exact(line(rates, size, rule, arrival_rate=1.0001 * found))


def test_values_beyond_the_paper():
    first = qn.solve_exact(line(THIRD, 4, "rs")).classes.queue_length[1]
    assert first == pytest.approx(8.601123, abs=5e-7)
    crossed = [line([3] * 4, 3, rule, route=(1, 2, 1, 2)) for rule in ("rs", "lbfs")]
    times = [qn.solve_exact(network).sojourn_time for network in crossed]
    assert times == pytest.approx([10.228, 11.426], abs=5e-4)
    light = [line([3] * 4, 3, rule, arrival_rate=0.5) for rule in ("rs", "lbfs")]
    radii = [build_qbd(network).spectral_radius for network in light]
    assert radii == pytest.approx([0.3028, 0.3195], abs=5e-5)
    jobs = [qn.solve_exact(network).classes.queue_length.sum() for network in light]
    assert jobs == pytest.approx([1.0021, 0.9596], abs=5e-5)


@pytest.mark.parametrize("size", [2, 3, 6])
def test_phases_are_those_of_the_paper(size):
    every = list(product(range(size), repeat=3))
    recurrent = [phase for phase in every if phase[1] <= 1 and sum(phase) <= size]
    for rule, phases in [("rs", every), ("lbfs", recurrent)]:
        found = build_qbd(line(THIRD, size, rule)).phases
        assert list(map(tuple, found.to_numpy())) == phases
    assert len(recurrent) == size**2 + 2 * size - 1


def test_both_iterations_find_the_same_rate_matrix():
    qbd = build_qbd(line([3] * 4, 3, "rs"))
    up, local, down = (block.toarray() for block in (qbd.up, qbd.local, qbd.down))
    rate = qbd.rate_matrix
    assert abs(up + rate @ local + rate @ rate @ down).max() < 1e-13
    slow = next(islice(natural_iterates(up, local, down), 3000, None))
    np.testing.assert_allclose(slow, rate, atol=1e-13)


def test_level_law_and_generator():
    qbd = build_qbd(line([3] * 4, 3, "lbfs"))
    law = qbd.level_probabilities(400)
    for order in (1, 2, 3):
        assert qbd.level_moment(order) == pytest.approx(law @ np.arange(400.0) ** order, rel=1e-10)
    assert law[-1] / law[-2] == pytest.approx(qbd.spectral_radius, rel=1e-10)
    corner = qbd.generator(6).toarray()
    assert corner.shape == (6 * 14, 6 * 14)
    np.testing.assert_allclose(corner.sum(axis=1), [0] * 70 + [-1] * 14, atol=1e-13)
    np.testing.assert_array_equal(qbd.generator(1).toarray(), corner[:14, :14])

"""Level reduction and folding against whole-chain solves and birth-and-death laws."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

import qnetlib as qn
from qnetlib.markov import finite_qbd
from qnetlib.markov.gth import stationary

both = pytest.mark.parametrize("method", [finite_qbd.level_reduction, finite_qbd.folding])


def whole(down, local, up):
    grid = np.full((len(local),) * 2, None)
    for k, block in enumerate(local):
        grid[k, k] = sparse.coo_array(block)
    for k in range(len(up)):
        grid[k, k + 1], grid[k + 1, k] = sparse.coo_array(up[k]), sparse.coo_array(down[k])
    return sparse.block_array(grid).toarray()


def birth_and_death(method, births, deaths):
    blocks = [np.reshape(x, (-1, 1, 1)) for x in (deaths, np.zeros(len(births) + 1), births)]
    return np.concatenate(method(*blocks))


@both
@pytest.mark.parametrize("levels", [1, 2, 3, 4, 5, 8, 9, 14])
@pytest.mark.parametrize("decades", [0, 12])
def test_random_levels_of_different_sizes(method, levels, decades):
    rng = np.random.default_rng(levels)
    sizes = rng.integers(1, 6, levels)

    def blocks(rows, columns):
        shapes = zip(rows, columns, strict=True)
        return [rng.random(s) * 10 ** (decades * rng.random() * rng.random(s)) for s in shapes]

    chain = blocks(sizes[1:], sizes[:-1]), blocks(sizes, sizes), blocks(sizes[:-1], sizes[1:])
    law = method(*chain)
    assert list(map(len, law)) == list(sizes)
    assert_allclose(np.concatenate(law), stationary(whole(*chain)), rtol=1e-11)


@both
@pytest.mark.parametrize("levels", [6, 7, 33])
def test_repeated_sparse_blocks_with_a_transient_phase(method, levels):
    down, local, up = np.random.default_rng(2).random((3, 3, 3)) * [1, 1, 0]
    dense = [down] * (levels - 1), [local] * levels, [up] * (levels - 1)
    law = method(*([sparse.csr_array(blocks[0])] * len(blocks) for blocks in dense))
    assert_allclose(np.concatenate(law), stationary(whole(*dense)), rtol=1e-12)
    assert all(level[2] == 0 for level in law)


@both
@pytest.mark.parametrize("ratio", [1e-3, 1, 1e3])
def test_masses_beyond_the_range_of_floats(method, ratio):
    powers = np.arange(1001) - (1000 if ratio > 1 else 0)
    expected = float(ratio) ** powers
    law = birth_and_death(method, [ratio] * 1000, [1] * 1000)
    assert_allclose(law, expected / expected.sum(), rtol=1e-11, atol=1e-290)


@both
def test_mass_in_the_middle_and_none_at_either_end(method):
    n = np.arange(3000)
    law = birth_and_death(method, 3000 - n, n + 1)
    assert_allclose(law, stats.binom(3000, 0.5).pmf(np.arange(3001)), rtol=1e-10, atol=1e-290)


@both
def test_mass_at_both_ends_and_none_between(method):
    births = np.repeat([1e-3, 1e3], 200)
    law = birth_and_death(method, births, np.ones(400))
    assert_allclose(law[[0, -1]], 0.999 / 2, rtol=1e-11)


def test_folding_inverts_a_logarithmic_number_of_blocks(monkeypatch):
    calls, censor = [], finite_qbd._censor
    monkeypatch.setattr(finite_qbd, "_censor", lambda *b: calls.append(1) or censor(*b))
    down, local, up = np.random.default_rng(3).random((3, 2, 2))
    finite_qbd.folding([down] * 5000, [local] * 5001, [up] * 5000)
    assert 12 <= len(calls) <= 3 * 13


@both
@pytest.mark.parametrize(
    ("chain", "message"),
    [
        (([[[1]]], [[[0]]] * 3, [[[1]]] * 2), "3 levels need one block fewer"),
        (([[[1, 1]]], [[[0]]] * 2, [[[1]]]), r"down\[0\] has shape \(1, 2\)"),
        (([[[np.nan]]], [[[0]]] * 2, [[[1]]]), "finite"),
        (([[[-1]]], [[[0]]] * 2, [[[1]]]), "negative"),
        (([[[0]]] * 2, [[[0]]] * 3, [[[0]]] * 2), "never lead to level 0"),
    ],
)
def test_bad_blocks(method, chain, message):
    with pytest.raises(qn.ModelError, match=message):
        method(*chain)

"""Regulated paths against their definition, explicit formulas and stationary laws."""

import numpy as np
import pytest

import qnetlib as qn
from qnetlib.rbm.skorohod import skorohod_map

TANDEM = np.array([[1, 0, -1, 1], [-1, 1, 0, -1]])


def assert_regulates(free, reflection, lengths):
    state, push = skorohod_map(free, reflection, lengths)
    gaps = state if lengths is None else np.hstack([state, lengths - state])
    moves = np.diff(push, axis=0)
    assert state == pytest.approx(free + push @ reflection.T, abs=1e-8)
    assert gaps.min() >= 0
    assert moves.min() >= 0 < moves.max()
    assert abs(gaps[1:] * moves).max() < 1e-8


def test_one_barrier_is_the_running_minimum():
    free = np.cumsum(np.r_[0, np.random.default_rng(0).normal(size=2000)])
    state, push = skorohod_map(free, [[2]])
    assert state[:, 0] == pytest.approx(free - np.minimum.accumulate(free))
    assert 2 * push[:, 0] == pytest.approx(-np.minimum.accumulate(free))


def test_two_barriers_are_repeated_clipping():
    moves, clipped = np.random.default_rng(1).normal(size=500), [1.0]
    for move in moves:
        clipped.append(np.clip(clipped[-1] + move, 0, 2))
    state, _ = skorohod_map(np.cumsum(np.r_[1, moves]), [[1, -1]], [2])
    assert state[:, 0] == pytest.approx(clipped)


@pytest.mark.parametrize("seed", range(20))
def test_any_completely_s_matrix_and_jumps_larger_than_the_box(seed):
    rng = np.random.default_rng(seed)
    while True:
        reflection = rng.normal(0, 0.9, (3, 6))
        reflection[[0, 1, 2] * 2, range(6)] = [1, 1, 1, -1, -1, -1]
        if qn.RBM.box([0, 0, 0], np.eye(3), reflection, [1, 2, 3]).is_completely_s():
            break
    free = np.cumsum(np.vstack([np.zeros(3), rng.normal(0, 1.5, (200, 3))]), axis=0)
    assert_regulates(free, reflection, np.array([1, 2, 3]))
    assert_regulates(free, reflection[:, :3], None)


def test_whole_number_paths_at_a_corner_with_parallel_pushes():
    moves = np.random.default_rng(2).integers(-2, 3, (2000, 2))
    assert_regulates(np.cumsum(np.vstack([[0, 1], moves]), axis=0), TANDEM, np.ones(2))


def test_a_long_path_has_the_stationary_means_and_boundary_rates():
    """The grid moves each face out by 0.5826 σ √step."""
    step, rbm = 0.01, qn.RBM.box([-0.2, 0.1], [[1, -0.5], [-0.5, 1]], TANDEM, [4, 3])
    path, shift = rbm.sample_path(10_000, step=step, seed=3), 0.5826 * step**0.5
    law = qn.RBM.box(rbm.drift, rbm.covariance, TANDEM, rbm.lengths + 2 * shift).stationary()
    assert path.state.mean(axis=0) == pytest.approx(law.mean - shift, abs=0.06)
    assert path.push[-1] / 10_000 == pytest.approx(law.boundary_rates, abs=0.025)


def test_orthant_paths_are_seeded():
    rbm = qn.RBM.orthant([-1, 0], np.eye(2), TANDEM[:, :2])
    first, again, other = (rbm.sample_path(5, start=[1, 2], seed=seed) for seed in (1, 1, 2))
    assert (first.state == again.state).all()
    assert (first.state != other.state).any()
    assert first.state[0].tolist() == [1, 2]
    assert first.time[-1] == 5


def test_bad_input():
    rbm = qn.RBM.box([0], [[1]], [[1, -1]], [1])
    for options, message in [
        ({"start": [2]}, "start"),
        ({"step": 1e-12}, "steps"),
        ({"seed": "a"}, "seed"),
    ]:
        with pytest.raises(qn.ModelError, match=message):
            rbm.sample_path(1, **options)
    with pytest.raises(qn.ModelError, match="inward"):
        skorohod_map(np.zeros((2, 2)), [[1, -2], [-2, 1]])

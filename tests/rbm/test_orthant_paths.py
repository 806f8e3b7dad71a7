"""Means from long paths, against closed forms and against the projection."""

import numpy as np
import pytest

import qnetlib as qn
from tests.rbm.helpers import TANDEM, line_rbm, random_line_rbm, symmetric_rbm


def test_harrisons_tandem():
    law = qn.RBM.orthant(*TANDEM).stationary(0.01, method="paths")
    assert (np.abs(law.mean - [0.5, 0.75]) <= law.mean_error).all()
    assert "path" in repr(law) and "confidence" in law.notes[0]
    assert law.moment([1, 1]) == pytest.approx(15 / 32, rel=0.15)
    assert law.tail(0, [-1, 0.5]) == pytest.approx([1, np.exp(-1)], rel=0.05)
    assert law.marginal(0, 0.5) == pytest.approx(2 / np.e, rel=0.1)
    assert law.density([0.5, 0.5]) == pytest.approx(0.524, rel=0.15)
    assert list(law.rbm.stationary(0.01, method="paths").mean) == list(law.mean)


def test_twelve_symmetric_axes():
    rbm, mean = symmetric_rbm(12, 0.3, 0.06)
    law = rbm.stationary(0.05, method="paths")
    assert (np.abs(law.mean - mean) <= law.mean_error).all()
    assert np.abs(law.mean - mean).max() > law.mean_error.max() / 20


@pytest.mark.filterwarnings("ignore::qnetlib.ConvergenceWarning")
@pytest.mark.parametrize(("d", "rule"), [(3, "lbfs"), (4, "fbfs"), (5, "fifo")])
def test_paths_and_projection_agree_on_unbalanced_lines(d, rule):
    rbm = random_line_rbm(1, d, rule)
    paths = rbm.stationary(0.03, max_size=500, method="paths")
    projected = rbm.stationary(0.03, max_size=700, method="projection")
    allowed = paths.mean_error + projected.mean_error
    assert (np.abs(paths.mean - projected.mean) <= allowed).all()
    assert np.median(allowed / paths.mean) < 0.15


@pytest.mark.filterwarnings("ignore::qnetlib.ConvergenceWarning")
def test_an_axis_too_fast_for_the_step_is_not_trusted():
    rbm = qn.RBM.orthant([-0.01, -0.99], [[1, -0.9], [-0.9, 1]], [[1, 0], [-1, 1]])
    paths, projected = rbm.stationary(0.02, max_size=100, method="paths"), rbm.stationary()
    assert (np.abs(paths.mean - projected.mean) <= paths.mean_error).all()
    assert paths.mean_error[0] < 0.01 * paths.mean[0]


def test_deterministic_stations_in_rising_order_need_paths():
    """The first two stations together hold as many jobs as the slower one would alone."""
    law = line_rbm([1, 2], [0.5, 0.9], "fifo", scvs=0).stationary(0.01)
    assert (np.abs(law.mean - [0.25, 0.9 * (4.5 - 0.5)]) <= law.mean_error).all()
    assert "path" in repr(law)
    assert law.tail(0, 0.25) == pytest.approx(np.exp(-1), rel=1e-9)


def test_paths_need_a_p_matrix():
    R = np.array([[1, 1.1, 0], [1, 1, -1], [0, 1, 1]])
    rbm = qn.RBM.orthant(-R @ [0.1, 1, 2], np.eye(3), R)
    assert rbm.is_positive_recurrent() and not rbm.is_p_matrix()
    with pytest.raises(qn.UnsupportedError, match="P-matrix"):
        rbm.stationary(method="paths")

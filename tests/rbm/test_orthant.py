"""The stationary law in an orthant, against known answers."""

import numpy as np
import pytest
from scipy import integrate

import qnetlib as qn
from qnetlib.rbm.orthant.adaptive import adaptive_solutions
from qnetlib.rbm.orthant.basis import graded
from tests.rbm.helpers import SIX_STATIONS, TANDEM, line_rbm, random_line_rbm, symmetric_rbm


def test_harrisons_tandem():
    law = qn.RBM.orthant(*TANDEM).stationary(1e-4)
    assert (np.abs(law.mean - [0.5, 0.75]) <= law.mean_error).all() and law.converged
    assert law.boundary_rates == pytest.approx([1, 1])
    moments = [law.moment(powers) for powers in ([0, 0], [2, 0], [0, 2], [1, 1], [3, 0])]
    assert moments == pytest.approx([1, 0.5, 1.25, 15 / 32, 0.75], rel=1e-4)
    assert law.covariance[0, 1] == pytest.approx(15 / 32 - 3 / 8, rel=1e-3)


def test_the_density_of_harrisons_tandem():
    def exact(x, y):
        r = np.hypot(x, y)
        return np.sqrt(8 / np.pi / r) * np.exp(-r - x) * np.cos(np.arctan2(y, x) / 2)

    law = qn.RBM.orthant(*TANDEM).stationary(1e-4)
    points = np.array([[0.1, 0.1], [0.3, 0.2], [1, 0.5], [0.2, 2], [1, 1]])
    assert law.density(points) == pytest.approx(exact(*points.T), rel=0.02)
    assert law.density([-0.1, 1]) == 0 and law.density([1e300, 1]) < 1e-300
    for y in 0.1, 1, 3:
        marginal = integrate.quad(exact, 0, 30, args=(y,))[0]
        assert law.marginal(1, y) == pytest.approx(marginal, rel=5e-3)
        assert law.tail(1, y) == pytest.approx(integrate.dblquad(exact, y, 30, 0, 30)[0], abs=1e-4)
    tails = law.tail(1, np.linspace(-1, 80, 200))
    assert tails[0] == pytest.approx(1) and tails.min() >= 0 and tails.max() <= 1
    assert 0 <= law.negative_mass < 0.01


def test_negative_mass_is_the_integral_of_the_negative_part():
    law = line_rbm([1, 2, 1], [0.2, 0.9, 0.7], "lbfs").stationary(degree=3)
    x, y = (np.arange(0.5, 300) / 20 * mean for mean in law.mean)
    density = law.density(np.stack(np.meshgrid(x, y), axis=-1)) * (x[1] - x[0]) * (y[1] - y[0])
    assert density.sum() == pytest.approx(1, abs=0.01)
    assert law.negative_mass == pytest.approx(-density[density < 0].sum(), rel=0.2)


def test_skew_symmetric():
    rbm = qn.RBM.orthant([-0.85, 0], [[1, -0.425], [-0.425, 1]], [[1, -0.6], [-0.25, 1]])
    for law in rbm.stationary(), rbm.product_form(), rbm.stationary(degree=4):
        assert law.mean == pytest.approx([0.5, 2], rel=1e-10)
        assert law.density([1, 2]) == pytest.approx(np.exp(-3))
        assert law.moment([2, 3]) == pytest.approx(0.5 * 48)


@pytest.mark.parametrize("d", [1, 2, 5, 40])
def test_a_tandem_of_any_dimension(d):
    below = np.eye(d, k=-1)
    rbm = qn.RBM.orthant(-np.ones(d), 2 * np.eye(d) - below - below.T, np.eye(d) - below)
    law = rbm.stationary()
    assert law.mean == pytest.approx(1 / np.arange(1, d + 1))
    assert law.tail(d - 1, 0.1) == pytest.approx(np.exp(-0.1 * d))
    if d < 10:
        assert rbm.stationary(degree=3).mean == pytest.approx(law.mean)


def test_one_dimension_takes_plain_numbers():
    law = qn.RBM.orthant(-2, 3, 5).stationary()
    assert (law.mean[0], law.boundary_rates[0], law.moment(2)) == pytest.approx((0.75, 0.4, 1.125))
    assert law.density([0, 0.75]) == pytest.approx([4 / 3, 4 / 3 / np.e])


@pytest.mark.parametrize(
    ("route", "means", "rule", "converged", "digits"),
    [
        ([1, 2, 1], [0.45, 0.9, 0.45], "lbfs", [3.5758, 9.9970], 4e-4),
        ([1, 2, 1], [0.45, 0.9, 0.45], "fbfs", [4.807, 8.1], 1e-3),
        ([1, 2, 1], [0.2, 0.9, 0.7], "lbfs", [3.4797, 18.632], 1e-3),
        ([1, 2, 2, 1], [0.45] * 4, "lbfs", [3.2800, 3.5650], 1e-4),
    ],
)
def test_the_lines_of_tables_one_and_two(route, means, rule, converged, digits):
    assert line_rbm(route, means, rule).stationary(1e-5).mean == pytest.approx(
        converged, abs=digits
    )


def test_the_six_station_line_of_table_three():
    law = line_rbm(*SIX_STATIONS, "fbfs").stationary(0.1, method="projection")
    assert law.mean[:5] == pytest.approx([4.56, 4.81, 8.1, 5.95, 11.54], rel=0.02)
    assert law.mean_error[2] < 1e-9


@pytest.mark.parametrize("rule", ["fbfs", "lbfs"])
def test_units_do_not_matter(rule):
    rbm = line_rbm([1, 2, 3, 1, 2], [0.3, 0.5, 0.7, 0.6, 0.3], rule, [1, 2, 0.5, 1, 3])
    axes, time, columns = np.array([1e-7, 1, 1e6]), 1e5, np.array([1e4, 1e-6, 3])
    rescaled = qn.RBM.orthant(
        rbm.drift * axes * time,
        rbm.covariance * np.outer(axes, axes) * time,
        rbm.reflection * axes[:, None] * columns,
    )
    law, other = rbm.stationary(0.02), rescaled.stationary(0.02)
    assert other.mean / axes == pytest.approx(law.mean, rel=1e-6)
    assert other.mean_error / axes == pytest.approx(law.mean_error, rel=0.01)
    assert other.boundary_rates == pytest.approx(law.boundary_rates * time / columns)


def overshoots(rbm, reference, tolerances):
    """The true error over the estimated one, at each tolerance."""
    for tol in tolerances:
        law = rbm.stationary(tol, method="projection")
        missed = np.abs(law.mean - reference.mean)
        assert (missed <= law.mean_error + reference.mean_error).all()
        yield (missed / law.mean).max() / law.relative_error


@pytest.mark.filterwarnings("ignore::qnetlib.ConvergenceWarning")
@pytest.mark.parametrize(("d", "seeds", "size"), [(2, 12, 400), (3, 3, 900)])
def test_the_error_covers_the_truth_on_unbalanced_lines_and_is_not_wild(d, seeds, size):
    ratios = []
    for seed in range(3 * seeds):
        rbm = random_line_rbm(seed, d, ["fbfs", "lbfs", "fifo"][seed % 3])
        reference = rbm.stationary(1e-6, max_size=size, method="projection")
        ratios += overshoots(rbm, reference, [0.03, 0.003] if d == 2 else [0.05])
    assert np.median(ratios) > 1 / 20


@pytest.mark.parametrize(("correlation", "push"), [(-0.9, 0.2), (0.8, 0.6), (0.5, -0.7), (0, 0.9)])
def test_the_error_covers_the_closed_form_of_symmetric_rbms(correlation, push):
    rbm, mean = symmetric_rbm(2, correlation, push)
    law = rbm.stationary(0.02, method="projection")
    assert (np.abs(law.mean - mean) <= law.mean_error).all()


def test_a_thin_boundary_layer_is_resolved_where_polynomials_stall():
    rbm = line_rbm([1, 2, 1], [0.45, 0.4, 0.54], "fbfs", [0.2, 4, 0.2], 0.2)
    law = rbm.stationary(1e-4)
    stalled = [rbm.stationary(degree=degree) for degree in (4, 8)]
    assert abs(stalled[1].mean[0] - stalled[0].mean[0]) < abs(stalled[1].mean[0] - law.mean[0])
    assert all(abs(low.mean[0] - law.mean[0]) < low.mean_error[0] for low in stalled)


def test_a_poor_first_reference_is_repaired():
    rbm, truth = qn.RBM.orthant(*TANDEM), np.array([0.5, 0.75])
    for factor in 0.3, 5:
        *_, last = adaptive_solutions(rbm, factor * truth, np.ones(2, dtype=bool), 600)
        assert last.mean == pytest.approx(truth, rel=1e-3)


def test_a_missed_tolerance_warns_and_the_error_says_how_far():
    with pytest.warns(qn.ConvergenceWarning, match="not the 1e-09"):
        law = qn.RBM.orthant(*TANDEM).stationary(1e-9, max_size=30)
    assert not law.converged and law.size <= 30 and "Raise max_size" in law.notes[-1]
    assert abs(law.mean[1] - 0.75) < law.mean_error[1]


def test_a_hundred_coupled_axes_get_a_guess_and_a_warning():
    with pytest.warns(qn.ConvergenceWarning):
        law = random_line_rbm(0, 106, "lbfs").stationary()
    assert (law.mean > 0).all() and np.isinf(law.mean_error).any()


def test_a_fixed_degree_keeps_its_history():
    law = line_rbm([1, 2, 1], [0.45, 0.9, 0.45], "lbfs").stationary(degree=6)
    assert list(law.history.index) == [1, 2, 3, 4, 5, 6] and law.history["size"][6] == 27
    assert list(law.history["mean"].loc[6]) == list(law.mean)


def test_axes_that_push_no_other_still_have_a_joint_law():
    law = qn.RBM.orthant([-1, -1], [[1, -0.5], [-0.5, 1]], np.eye(2)).stationary()
    assert law.mean == pytest.approx([0.5, 0.5]) and law.size == 0
    assert law.moment([1, 1]) == pytest.approx(law.rbm.stationary(degree=25).moment([1, 1]), 1e-3)
    assert law.covariance[0, 1] < -0.03


def test_a_singular_covariance():
    """Z₁ + Z₂ has no noise of its own, and the relationship for z_i z_j still gives the mean."""
    rbm, mean = symmetric_rbm(2, -1, 0.3)
    assert rbm.stationary(0.02, method="projection").mean == pytest.approx([mean] * 2, rel=0.02)


@pytest.mark.parametrize("means", [[0.9, 0.5, 0.7], [0.9, 0.9, 0.9], [0.7, 0.3, 0.1]])
def test_deterministic_stations_behind_a_slower_one_stay_empty(means):
    law = line_rbm([1, 2, 3], means, "fifo", scvs=0).stationary()
    assert law.mean == pytest.approx([means[0] ** 2 / 2 / (1 - means[0]), 0, 0])
    assert law.moment([1, 1, 0]) == 0 and list(law.tail(2, [-1, 0, 1])) == [1, 0, 0]
    with pytest.raises(qn.UnsupportedError, match="Axis 2"):
        law.density([1, 1, 1])


def test_an_empty_axis_passes_its_pushes_on():
    """The deterministic second station neither holds jobs back nor changes the stream."""
    law = line_rbm([1, 2, 3], [0.8, 0.5, 0.9], "fifo", [0, 0, 1]).stationary()
    without = line_rbm([1, 3], [0.8, 0.9], "fifo", [0, 1]).stationary()
    assert law.mean[[0, 2]] == pytest.approx(without.mean, rel=2e-3) and law.mean[1] == 0


@pytest.mark.parametrize("variance", [-1e-18, 0, 1e-40])
def test_rounding_noise_is_not_a_variance(variance):
    rbm = qn.RBM.orthant([-1, -1], [[variance, 1e-20], [1e-20, 1]], [[1, 1e-17], [-1, 1]])
    assert rbm.stationary().mean == pytest.approx([0, 0.25], rel=1e-9, abs=0)


def test_without_any_noise_all_is_empty():
    law = line_rbm([1, 2, 1], [0.45, 0.9, 0.45], "lbfs", 0, 0).stationary()
    assert not law.mean.any() and law.converged and law.negative_mass == 0


def test_the_basis_is_orthonormal_and_its_integrals_are_right():
    basis, x = graded(9, reach=20), np.geomspace(1e-9, 80, 8001)
    values, weight = basis.values(x), np.exp(-x)[:, None]
    gram = integrate.simpson(values[:, :, None] * (values * weight)[:, None], x, axis=0)
    assert gram == pytest.approx(np.eye(10), abs=1e-5)
    cubes = integrate.simpson(x[:, None] ** 3 * values * weight, x, axis=0)
    assert basis.moments(3) == pytest.approx(cubes, abs=1e-5)

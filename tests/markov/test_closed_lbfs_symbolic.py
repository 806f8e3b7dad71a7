"""The closed forms against the recursion in exact fractions."""

from fractions import Fraction

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import qnetlib as qn
from qnetlib.markov.closed_lbfs import (
    closed_form,
    equilibrium,
    recursion_matrices,
    solve_recursion,
)

N = sympy.Symbol("N", positive=True, integer=True)
MU = sympy.symbols("mu1:6", positive=True)
SPLITS = [(m, n) for m in range(1, 5) for n in range(1, 6 - m)]


@pytest.mark.parametrize(("m", "n"), SPLITS)
def test_general_throughput_of_every_split(m, n):
    form = closed_form(MU[:m], MU[m : m + n], N)
    rates = np.random.default_rng(5 * m + n).permutation([2, 3, 5, 7, 11])[: m + n].tolist()
    exact = solve_recursion(rates[:m], rates[m:], 6)
    busy = sum(p for (w, x, _, _), p in exact.items() if w > 0 and x == 0)
    found = form.evaluate(form.throughput, dict(zip(MU, rates, strict=False)) | {N: 6})
    assert found == pytest.approx(float(rates[0] * busy), 1e-14)
    assert len(form.roots) == m + n - 1
    assert not any(root.has(sympy.Float, sympy.RootOf) for root in form.roots.values())


@pytest.mark.parametrize(
    ("first", "second"),
    [([2, 3, 5, 7][:m], [11, 4, 3, 6][:n]) for m, n in SPLITS]
    + [([2, 2], [3, 3, 3]), ([2, 2], [2, 2]), ([1], [9, 25, 32]), ([1], [2, 3, 6]), ([0.1], [0.3])],
)
def test_probabilities_of_every_floor(first, second):
    form = closed_form(first, second, 3)
    exact = solve_recursion(*([Fraction(str(x)) for x in rates] for rates in (first, second)), 3)
    for state in exact:
        assert form.evaluate(form.probability(*state)) == pytest.approx(float(exact[state]), 1e-14)


def test_a_double_root_is_listed_once():
    assert len(closed_form([1], [9, 25, 32], N).roots) == 2


def test_formula_for_the_inner_floors_and_for_the_queues():
    y = sympy.Symbol("y")
    form, law = closed_form([2], [3, 4], N), equilibrium([2], [3, 4], 9)
    inner = form.evaluate(form.probability(N - y - 1, 0, y, 2), {N: 9, y: 0})
    assert inner == pytest.approx(law.probability(8, 0, 0, 2), 1e-14)
    means = [form.evaluate(mean, {N: 9}) for mean in [*form.queue_lengths, *form.idle]]
    assert_allclose(means, [*law.queue_lengths, *law.idle], rtol=1e-14)


def test_balanced_symbols_give_the_balanced_corollary():
    mu = MU[0]
    form, spread = closed_form([1], [mu / (mu - 1), mu], N), mu**2 - mu + 1
    printed = N * mu**2 / spread + (mu**3 - 2 * mu**2 + 1) / (mu * spread)
    printed += mu**2 / spread**2 * (1 - (mu - 1) ** 2 / mu**3 + (mu - 1) ** (N + 1) / mu ** (2 * N))
    for given in {mu: 2, N: 1}, {mu: 10, N: 155}, {mu: sympy.Rational(5, 4), N: 4}:
        expected = float(1 - 1 / printed.subs(given))
        assert form.evaluate(form.throughput, given) == pytest.approx(expected, 1e-14)


def test_determinant_of_the_transform_vanishes_at_the_modes():
    A, B, C = map(sympy.Matrix, recursion_matrices(*sympy.sympify([[2, 3], [4, 5, 6]])))
    z = sympy.Symbol("z")
    determinant = sympy.Poly(((sympy.eye(6) - A) * z**2 - B * z - C).det("berkowitz"), z)
    (power,), rest = determinant.terms_gcd()
    assert power == 2 * 6 - 5
    expected = [1, *equilibrium([2, 3], [4, 5, 6], 1).ratios]
    assert_allclose(np.poly(expected), np.array(rest.monic().all_coeffs(), float), rtol=1e-12)


def test_symbols_named_like_the_roots_stay_apart():
    s, s1 = sympy.symbols("s s1")
    form = closed_form([s], [s1, 3], 2)
    assert form.evaluate(form.throughput, {s: 1, s1: 2}) == 0.75


@pytest.mark.parametrize(
    ("given", "message"),
    [({MU[0]: 1, N: 3}, "0/0"), ({MU[0]: 1}, "value for N"), ({MU[0]: -1, N: 3}, "mu1")],
)
def test_evaluate_refuses(given, message):
    form = closed_form([MU[0]], [2, 2], N)
    with pytest.raises(qn.ModelError, match=message):
        form.evaluate(form.throughput, given)


def test_six_steps_have_no_radicals():
    with pytest.raises(qn.UnsupportedError, match=r"degree 5.*Use equilibrium"):
        closed_form([1, 2, 3], [4, 5, 6], N)

"""Product form against textbook values, exact rational sums and plain chains."""

from fractions import Fraction
from math import factorial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qnetlib as qn
from qnetlib.markov import product_form

line = qn.Network.line


def rational_means(demands, servers, population):
    """Buzen's convolution in exact arithmetic."""

    def weights(demand, count):
        found = [Fraction(1)]
        for n in range(1, population + 1):
            found.append(found[-1] * Fraction(demand) / min(n, int(count)))
        return np.array(found)

    def constants(factors):
        total = np.array([Fraction(1)])
        for factor in factors:
            total = np.convolve(total, factor)[: population + 1]
        return total

    factors = list(map(weights, demands, servers))
    total = constants(factors)
    jobs = [
        constants([*factors[:i], factor * np.arange(population + 1), *factors[i + 1 :]])[-1]
        for i, factor in enumerate(factors)
    ]
    return float(total[-2] / total[-1]), [float(x / total[-1]) for x in jobs]


def cycle(means, servers, population):
    stations = range(len(means))
    counts = dict(zip(stations, servers, strict=True))
    return line(stations, means, servers=counts, population=population)


def one_station(**options):
    products = [qn.Product("A", ["m"], 1.0, 0.0), qn.Product("B", ["m"], 2.0, 3.0)]
    return qn.Network(products, arrival_rate={"A": 0.3, "B": 0.2}, **options)


def test_kelly_line_splits_each_station_by_its_visits():
    result = product_form.solve(line([1, 2, 1], [0.45, 0.9, 0.45]))
    assert_allclose(result.classes.queue_length, [4.5, 9, 4.5], rtol=1e-13)
    assert (result.kind, result.method) == ("exact", "product form")


def test_jackson_network_with_feedback_and_two_streams():
    network = qn.Network.jackson([[0, 1], [0.5, 0]], [0.2, 0.25], arrival_rate={1: 1, 2: 0.5})
    assert_allclose(product_form.solve(network).stations.queue_length, [1, 3], rtol=1e-13)


@pytest.mark.parametrize("servers", [1, 2, 7, 400])
@pytest.mark.parametrize("load", [Fraction(1, 1000), Fraction(1, 2), Fraction(99, 100)])
def test_many_servers_against_erlangs_formula_in_fractions(servers, load):
    offered = load * servers
    full = offered**servers / factorial(servers) / (1 - load)
    waits = full / (full + sum(offered**j / factorial(j) for j in range(servers)))
    expected = float(offered + waits * load / (1 - load))
    result = product_form.solve(line(["m"], float(offered), servers={"m": servers}))
    assert abs(result.sojourn_time - expected) <= result.error.sojourn_time < 1e-10 * expected


def test_overload_names_the_station():
    with pytest.raises(qn.UnstableError, match="'drill' has load 1"):
        product_form.solve(line(["mill", "drill"], [0.5, 1.0]))


def test_two_stations_in_a_cycle():
    assert product_form.solve(cycle([1, 1], [1, 1], 5)).throughput == pytest.approx(5 / 6, 1e-14)


def test_many_servers_where_mean_value_analysis_goes_negative():
    result = product_form.solve(cycle([8, 0.5], [8, 1], 100))
    assert result.throughput == pytest.approx(1, 1e-14)
    assert_allclose(result.stations.queue_length, [99, 1], rtol=1e-13)


@pytest.mark.parametrize("seed", range(25))
def test_random_closed_networks_against_exact_sums(seed):
    rng = np.random.default_rng(seed)
    stations, population = rng.integers(1, 5), int(rng.choice([1, 2, 7, 30]))
    means = rng.integers(1, 9, stations) * 2.0 ** rng.choice([-20, 0, 0, 0, 1, 12], stations)
    servers = rng.choice([1, 1, 2, 5, 20, 400], stations)
    result = product_form.solve(cycle(means, servers, population))
    throughput, jobs = rational_means(means, servers, population)
    assert abs(result.throughput - throughput) <= result.error.throughput < 1e-12 * throughput
    assert (abs(result.stations.queue_length - jobs) <= result.error.stations.queue_length).all()


def test_hundreds_of_servers_against_a_birth_and_death_chain():
    n = np.arange(1, 1001)
    steps = np.log(np.minimum(1001 - n, 400) / 401 / (np.minimum(n, 300) / 300))
    law = np.exp(np.cumsum([0, *steps]) - np.cumsum(steps).max())
    result = product_form.solve(cycle([300, 401], [300, 400], 1000))
    assert result.stations.queue_length[0] == pytest.approx(n @ law[1:] / law.sum(), 1e-11)


@pytest.mark.parametrize(("stations", "population"), [(2, 10**6), (106, 20_000), (500, 3)])
def test_balanced_cycles(stations, population):
    result = product_form.solve(cycle([3.0] * stations, [1] * stations, population))
    assert result.throughput == pytest.approx(population / (population + stations - 1) / 3, 1e-12)
    assert_allclose(result.stations.queue_length, population / stations, rtol=1e-10)


@pytest.mark.parametrize("population", [1, 500, 5000, 10**9])
def test_factory_scale(population):
    rng = np.random.default_rng(1)
    servers = np.append(rng.integers(1, 30, 105), 400)
    means = servers * np.append(rng.uniform(0.2, 0.95, 105), 1.0)
    result = product_form.solve(cycle(means, servers, population))
    assert result.stations.queue_length.sum() == pytest.approx(population, 1e-12)
    assert (result.classes.sojourn_time >= means * (1 - 1e-12)).all()
    if population == 1:
        assert result.sojourn_time == pytest.approx(means.sum(), 1e-13)
    if population == 10**9:
        fed = product_form.solve(cycle(means[:-1], servers[:-1], 1).replace(arrival_rate=1.0))
        assert_allclose(result.stations.queue_length[:-1], fed.stations.queue_length, rtol=1e-10)


def test_a_huge_balanced_population_is_refused():
    with pytest.raises(qn.UnsupportedError, match="1,000,000,000 jobs"):
        product_form.solve(cycle([1, 1], [1, 1], 10**9))


def test_a_server_for_every_job_allows_any_times():
    repair = line(["up", "up", "fix"], [3, 1, 1], [0, 4, 1], servers={"up": 2}, population=2)
    # Two machines that run for 4 and are mended in 1: 0, 1, 2 are down with weights 8, 4, 1.
    result = product_form.solve(repair.replace(discipline="lbfs"))
    assert_allclose(result.classes.queue_length, np.array([15, 5, 6]) / 13, rtol=1e-13)
    assert not product_form.applies(repair.replace(population=3))


@pytest.mark.parametrize("scv", [0, 0.3, 4])
def test_pollaczek_khinchine(scv):
    result = product_form.solve(line(["m"], 0.9, scv))
    assert result.sojourn_time == pytest.approx(0.9 + 0.81 * (1 + scv) / 0.2, 1e-13)


@pytest.mark.parametrize(
    ("options", "sojourn"),
    [
        ({}, [1 + 1.75 / 0.3, 2 + 1.75 / 0.3]),
        ({"discipline": ["B", "A"], "preemptive": False}, [1 + 1.75 / 0.18, 2 + 1.75 / 0.6]),
        ({"discipline": ["B", "A"]}, [1 / 0.6 + 1.75 / 0.18, 2 + 1.6 / 0.6]),
    ],
)
def test_one_station_with_two_products(options, sojourn):
    result = product_form.solve(one_station(**options))
    assert_allclose(result.products.sojourn_time, sojourn, rtol=1e-13)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"means": [0.2, 0.5, 0.3]}, "step 1 .* and step 3 .* differ"),
        ({"scvs": [1, 0.5, 1]}, "step 2 .* not exponential"),
        ({"arrival_scv": 2}, "not Poisson"),
        ({"discipline": "lbfs"}, "station 1 does not serve in FIFO order"),
        ({"discipline": "rs"}, "station 1 does not serve in FIFO order"),
        ({"buffers": [None, 3, None]}, "finite buffers"),
        ({"breakdowns": {2: (9, 1)}}, "breakdowns"),
        ({"correlation": 0.3}, "correlated"),
        ({"mix": {1: 1, 2: 1}, "release": "cyclic"}, "cyclic release"),
    ],
)
def test_says_what_breaks_the_product_form(changes, cause):
    kelly = line([1, 2, 1], [0.2, 0.5, 0.2])
    assert product_form.applies(kelly)
    assert not product_form.applies(kelly.replace(**changes))
    with pytest.raises(qn.UnsupportedError, match=cause):
        product_form.solve(kelly.replace(**changes))


@pytest.mark.parametrize(
    "network",
    [
        one_station(discipline="rs"),
        one_station(servers={"m": 2}),
        one_station(discipline="fbfs", breakdowns={"m": (9, 1)}),
        one_station(arrival_scv=0.5),
        line(["m", "m"], [0.2, 0.3]),
        line(["m"], 0.5, 2, buffers=4),
        line(["m"], 0.5, 2, population=3),
    ],
)
def test_single_stations_that_are_not_m_g_1(network):
    assert not product_form.applies(network)


@pytest.mark.parametrize("seed", range(6))
def test_closed_products_with_rework_and_servers_against_the_plain_chain(seed):
    rng = np.random.default_rng(seed)
    means = dict(zip("xy", rng.uniform(0.2, 3, 2), strict=True))
    rework = {2: {1: rng.uniform(0.1, 0.5)}}
    products = [
        qn.Product("A", ["x", "y"], means, routing=rework),
        qn.Product("B", ["y", "x"], means),
    ]
    options = {"mix": {"A": 1, "B": rng.uniform(0.2, 3)}, "servers": {"x": rng.integers(1, 4)}}
    network = qn.Network(products, population=rng.integers(2, 5), **options)
    result, chain = product_form.solve(network), qn.solve_exact(network, "chain")
    for key, value in result.values.items():
        assert_allclose(value, chain.values[key], rtol=1e-10, err_msg=key)


def test_m_g_1_with_breakdowns_against_a_quasi_birth_and_death_chain():
    network = line(["m"], 0.6, 0.5, breakdowns={"m": (4, 1, 3)})
    expected = qn.solve_exact(network, "qbd").sojourn_time
    assert product_form.solve(network).sojourn_time == pytest.approx(expected, 1e-10)


@pytest.mark.parametrize("discipline", ["fifo", ["B", "A"]])
def test_m_g_1_with_products_and_breakdowns_against_simulation(discipline):
    network = one_station(discipline=discipline, preemptive=False, breakdowns={"m": (20, 1)})
    result, run = product_form.solve(network), qn.simulate(network, seed=1, precision=0.02)
    gap = abs(result.classes.queue_length - run.classes.queue_length)
    assert (gap < 3 * run.error.classes.queue_length).all()

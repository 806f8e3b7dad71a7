"""Scripted jobs with fixed times, whose every exit can be worked out on paper."""

import numpy as np
import pytest

import qnetlib as qn
from tests.simulation.helpers import exits, line, path_of


def shop(means, **options):
    """One station, with a product of one step for each mean."""
    products = [qn.Product(name, [1], mean, 0) for name, mean in means.items()]
    return qn.Network(products, arrival_rate=0.01, **options)


@pytest.mark.parametrize("blocking", ["loss", "after_service"])
@pytest.mark.parametrize("unit", [1, 0.1, 1 / 3, np.pi * 1e-7, 4.9e8])
def test_a_departure_makes_room_for_an_arrival_at_the_same_instant(blocking, unit):
    network = line([1], unit, 0, buffers=1, blocking=blocking, arrival_rate=1 / unit, arrival_scv=0)
    result = qn.simulate(network)
    assert result.classes.loss_rate.sum() == 0
    assert result.throughput == pytest.approx(1 / unit, rel=1e-9)


def test_ties_survive_decimal_fractions_and_a_wide_range_of_times():
    for first, second in [(0.1, 0.2), (0.001, 99.999)]:
        network = line(
            [1, 1], [first, second], 0, buffers=1, blocking="loss", discipline="fbfs",
            arrival_rate=1 / (first + second), arrival_scv=0,
        )  # fmt: skip
        result = qn.simulate(network, horizon=3e5 * (first + second))
        assert result.classes.loss_rate.sum() == 0
        assert result.sojourn_time == pytest.approx(first + second, rel=1e-9)


@pytest.mark.parametrize("route", [[1, 2, 3], [3, 2, 1]])
def test_a_completion_makes_room_for_a_transfer_at_the_same_instant(route):
    network = line(route, 1, 0, buffers=1, blocking="loss")
    assert exits(network, range(20)) == list(range(3, 23))


@pytest.mark.parametrize("blocking", ["before_service", "after_service"])
def test_two_jobs_that_finish_together_pass_a_full_buffer_once_each(blocking):
    network = line([1, 2], [1, 10], 0, servers={1: 2}, buffers=[None, 1], blocking=blocking)
    assert sorted(exits(network, [0, 0])) == [11, 21]


def test_the_three_blocking_rules_differ():
    def network(blocking):
        return line([1, 2], [2, 5], 0, buffers=[None, 1], blocking=blocking)

    assert exits(network("before_service"), [0, 0, 0]) == [7, 14, 21]
    assert exits(network("after_service"), [0, 0, 0]) == [7, 12, 17]
    jobs = path_of(network("loss"), arrivals=[0, 0, 0]).jobs
    assert jobs["left"].tolist() == [7, 4, 6]
    assert jobs["lost"].tolist() == [False, True, True]


def test_a_paused_service_keeps_its_work():
    network = line([1, 2], [4, 10], 0, servers={1: 2}, buffers=[None, 1])
    assert exits(network, [0, 1]) == [14, 25]


def test_a_source_pauses_while_its_buffer_is_full():
    result = qn.simulate(line([1], 3, 0, buffers=1, arrival_scv=0))
    assert result.throughput == pytest.approx(1 / 4, rel=1e-3)
    assert result.classes.loss_rate.sum() == pytest.approx(3 / 4, rel=1e-3)


def test_the_job_blocked_first_moves_first():
    part = qn.Product(
        "", ["a", "b", "c"], [3, 2, 10], 0, buffers=[None, None, 1], routing={1: {3: 1}}
    )
    network = qn.Network(part, arrival_rate={1: 0.01, 2: 0.01, 3: 0.01}, blocking="after_service")
    assert exits(network, {3: [0], 1: [1], 2: [1.5]}) == [10, 30, 20]


@pytest.mark.parametrize(("preemptive", "expected"), [(True, [25, 22]), (False, [5, 25])])
def test_preemption_resumes(preemptive, expected):
    network = shop({"low": 5, "high": 20}, discipline=["high", "low"], preemptive=preemptive)
    assert exits(network, {"low": [0], "high": [2]}) == expected


@pytest.mark.parametrize("first", ["low", "high"])
def test_a_service_is_not_preempted_at_the_instant_it_ends(first):
    products = [qn.Product("low", ["b"], 5, 0), qn.Product("high", ["a", "b"], [5, 20], 0)]
    network = qn.Network(products[:: 1 if first == "low" else -1], arrival_rate=0.01)
    network = network.replace(discipline=[("high", 1), ("high", 2), "low"])
    assert sorted(exits(network, {"low": [0], "high": [0]})) == [5, 25]


def test_several_servers_preempt_the_youngest_job_of_the_lowest_priority():
    network = shop({"a": 4, "b": 10, "c": 10}, discipline=["a", "b", "c"], servers={1: 3})
    assert exits(network, {"c": [0, 1], "b": [2], "a": [3]}) == [10, 15, 12, 7]


@pytest.mark.parametrize(
    ("discipline", "preemptive", "expected"),
    [
        ("fifo", True, [6, 10, 13]),
        ("lbfs", True, [6, 9, 15]),
        ("fbfs", True, [7, 10, 13]),
        ("fbfs", False, [6, 10, 13]),
    ],
)
def test_each_visit_takes_its_own_time(discipline, preemptive, expected):
    network = line([1, 2, 1], [1, 2, 3], 0, discipline=discipline, preemptive=preemptive)
    assert exits(network, [0, 0, 3.5]) == expected


def test_rs_splits_effort_by_step_and_not_by_job():
    network = shop({"a": 2, "b": 3}, discipline="rs")
    assert exits(network, {"a": [0, 0], "b": [0]}) == pytest.approx([4, 7, 6])


def test_rs_gives_the_servers_that_one_step_cannot_use_to_the_others():
    network = shop({"a": 6, "b": 6, "c": 6}, discipline="rs", servers={1: 4})
    path = path_of(network, arrivals={"a": [0], "b": [0] * 3, "c": [0] * 3})
    assert path.effort[0].tolist() == [1, 1.5, 1.5]


def test_a_release_cycle_is_followed_in_order():
    network = shop({"a": 1, "b": 1}, release=["a", "b", "b"])
    assert "".join(path_of(network, arrivals=range(6)).jobs["product"]) == "abbabb"
    closed = path_of(network.replace(population=2), horizon=4)
    assert "".join(closed.jobs["product"]) == "abbabb"


def test_an_interrupted_job_goes_first_after_a_repair_unless_priorities_preempt():
    for preemptive in (False, True):
        network = shop(
            {"low": 5, "high": 1},
            discipline=["high", "low"],
            preemptive=preemptive,
            breakdowns={1: (0.5, 1)},
        )
        low, high = exits(network, {"low": [0], "high": [1]})
        assert low > 5
        assert (high < low) == preemptive


def test_a_closed_network_starts_with_more_jobs_than_its_entry_holds():
    path = path_of(line([1, 2, 3], 1, buffers=[1, 4, 4], population=8), horizon=50)
    assert (path.queue_length.sum(1) == 8).all()
    assert (path.queue_length <= [1, 4, 4]).all()

"""Sample paths obey the equations of the network, and agree with the measures of the same run."""

import numpy as np
import pytest

import qnetlib as qn
from qnetlib.simulation import run
from qnetlib.simulation.deadlock import may_deadlock
from tests.simulation.helpers import line, path_of, random_network


@pytest.mark.parametrize("seed", range(100, 140))
def test_paths_of_random_networks(seed):
    network = random_network(seed, scvs=(0.0, 0.0, 0.5, 3.0), steps=5)
    if may_deadlock(network):
        network = network.replace(arrival_rate=1.0, blocking="loss")
    result = qn.simulate(network, seed=seed, horizon=300, warmup=0, path=True)
    path, layout = result.details["path"], network.layout
    queue, servers = path.queue_length, layout.servers
    assert ((queue >= 0) & (queue <= layout.buffer) & (path.effort <= queue)).all()
    assert (path.effort @ layout.constituency.T <= servers + 1e-8).all()
    assert path.integral(queue)[-1] / 300 == pytest.approx(result.classes.queue_length, abs=1e-6)
    busy = layout.constituency @ path.busy_time[-1] / servers
    assert busy / 300 == pytest.approx(result.stations.utilization, abs=1e-6)
    assert path.completions[-1].sum() == result.completions
    # Little's law holds on every path.
    jobs = path.jobs
    stays = np.minimum(jobs["left"], 300) - jobs["entered"]
    assert stays.sum() == pytest.approx(path.integral(queue.sum(1))[-1])
    assert jobs["lost"].sum() == path.losses[-1].sum()


@pytest.mark.parametrize("discipline", ["fifo", "lbfs", "fbfs", "rs"])
@pytest.mark.parametrize("preemptive", [True, False])
def test_no_server_idles_while_a_job_waits(discipline, preemptive):
    network = line(
        [1, 2, 1, 2, 1], [1, 0.5, 0.5, 1, 1], [0, 0, 1, 2, 0], servers={1: 3, 2: 2},
        discipline=discipline, preemptive=preemptive, routing={3: {3: 0.2, 4: 0.8}},
    )  # fmt: skip
    path, members = path_of(network, horizon=1000), network.layout.constituency.T
    assert np.allclose(path.effort @ members, np.minimum(path.queue_length @ members, [3, 2]))


def test_a_blocking_line_is_a_free_process_plus_its_regulators():
    rates = np.array([1.0, 1.2, 1.1])
    path = path_of(line([1, 2], 1 / rates[1:], buffers=[4, 3]), horizon=500)
    queue = path.queue_length
    starved = path.integral((queue == 0) & np.column_stack([queue[:, 1] < 3, queue[:, 1] < 9]))
    regulators = np.column_stack([starved, path.full_time])
    # The source and the two stations each run except while they are starved or blocked.
    clocks = np.column_stack([path.times - path.full_time[:, 0], path.busy_time])
    counts = np.column_stack([path.arrivals[:, 0], path.completions])
    free = -np.diff(counts - rates * clocks + rates * path.times[:, None])
    a, b, c = rates
    reflection = np.array([[b, 0, -a, b], [-b, c, 0, -b]])
    assert regulators[-1].min() > 0
    assert np.allclose(queue, free + regulators @ reflection.T, atol=1e-6)


def test_quantiles_are_those_of_the_jobs_on_the_path():
    levels = [0.1, 0.5, 0.95]
    result = qn.simulate(
        line([1, 2], 0.7), seed=1, horizon=3e4, warmup=0, path=True, quantiles=levels
    )
    stays = result.details["path"].jobs.eval("left - entered")
    expected = np.quantile(stays[np.isfinite(stays)], levels)
    assert result.details["quantiles"].sojourn_time.to_numpy() == pytest.approx(expected, rel=3e-3)


def test_watching_does_not_change_the_run():
    network = line([1, 2, 1], [0.4, 0.8, 0.4], 2, discipline="rs")
    plain, watched = (qn.simulate(network, seed=1, horizon=2e4, path=p) for p in (False, True))
    assert plain.completions == watched.completions
    assert plain.sojourn_time == pytest.approx(watched.sojourn_time, rel=1e-12)


def test_a_path_too_long_to_hold_is_refused(monkeypatch):
    monkeypatch.setattr(run, "MOST_LOG_ENTRIES", 10**4)
    with pytest.raises(qn.ModelError, match="shorter horizon"):
        path_of(line([1], 0.5), horizon=1e9)

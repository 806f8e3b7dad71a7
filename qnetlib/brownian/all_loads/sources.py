"""The pairs of disturbances that come from outside the queues: release, and correlated times."""

import numpy as np

from qnetlib.brownian.all_loads.echoes import Echo, Echoes
from qnetlib.brownian.all_loads.isolated import Isolated
from qnetlib.brownian.all_loads.station import Disturbance
from qnetlib.brownian.all_loads.transforms import renewal
from qnetlib.network.model import Network

# The gap ahead of a long service lasts this many length-biased services. Chosen, not derived.
LONG = 3


def release(network: Network, echoes: Echoes) -> list[np.ndarray]:
    """Each arrival, paired with the extra arrivals that follow it if the stream is not Poisson."""
    streams, spectra = [], []
    for source in network.sources:
        assert source.time is not None
        rate, mix = 1 / source.time.mean, np.zeros(len(network.layout.mean))
        mix[list(source.classes)] = source.shares
        streams.append(mix)
        spectra.append(rate * renewal(echoes.s / rate, source.time.scv).real)
        for k in source.classes if source.cycle else ():
            # A cycle takes away the variance that drawing each product at random would have.
            streams.append((np.arange(len(mix)) == k) - mix)
            spectra.append(rate * mix[k] * renewal(echoes.s / rate / (mix @ mix), 0).real)
    arrivals = echoes.total @ np.transpose(streams)
    following = arrivals * np.transpose(spectra)[:, None, :]
    return echoes.meetings(echoes.of_arrivals(arrivals), echoes.of_arrivals(following))


def correlation(network: Network, isolated: Isolated, echoes: Echoes) -> list[np.ndarray]:
    """A long service, paired with the same job's long services at later steps.

    The first leaves a gap ahead of the job and a queue behind it. The later ones act as a fraction
    of one more job, which never leaves the station.
    """
    s, sojourn = echoes.s[:, None], (isolated.waiting + isolated.load) / isolated.rate
    later = _later_work(network, isolated, echoes, sojourn + isolated.mean * (isolated.servers - 1))
    earlier, long = [], []
    for station in echoes.stations:
        k, job, eye = station.classes, station.job, station.eye
        reach = station.level if isolated.preemptive else np.ones_like(eye)
        behind = station.rate[:, None] * reach * isolated.stretch[k] ** isolated.preemptive
        length = LONG * station.mean * (1 + station.scv)
        queue, gap = job.mixed(behind), behind / (1 - s * length)[:, None, :]
        earlier.append(Disturbance(queue.work, queue.busy, queue.departures - gap))
        stays = job.departures - eye / (1 + s * sojourn[k])[:, None, :]
        long.append(Disturbance(job.work, job.busy, stays).mixed(eye / station.mean))
    second = echoes.of_disturbances(long)
    for station, echo in zip(echoes.stations, second, strict=True):
        echo.arriving[..., station.classes] += station.eye
    second = [Echo(*(part @ later for part in echo)) for echo in second]
    return echoes.meetings(echoes.of_disturbances(earlier), second)


def _later_work(
    network: Network, isolated: Isolated, echoes: Echoes, sojourn: np.ndarray
) -> np.ndarray:
    """λ Cov(S_l, S_k) for steps l after k, delayed by the way between."""
    layout = network.layout
    deviation = isolated.mean * np.sqrt(layout.scv * isolated.rate)
    later = np.zeros(echoes.total.shape, complex)
    for p, product in enumerate(network.products):
        if not product.correlation:
            continue
        own = layout.product == p
        covariance = np.tril(product.correlation, -1) * np.outer(deviation[own], deviation[own])
        for f, s in enumerate(echoes.s):
            steps = np.log1p(s * sojourn[own])
            between = np.tril((steps.cumsum() - steps)[:, None] - steps.cumsum(), -1)
            # The later work comes a moment after the queue that the earlier service leaves.
            delay = np.exp(-between) / (1 + s * isolated.mean[own, None] / 4)
            later[f][np.ix_(own, own)] = covariance * delay
    return later

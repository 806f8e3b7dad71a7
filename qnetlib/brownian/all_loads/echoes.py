"""Disturbances as they travel through the whole network and meet again."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from qnetlib.brownian.all_loads.isolated import Isolated
from qnetlib.brownian.all_loads.station import Disturbance, Station
from qnetlib.network.model import Network

# Up to this many classes, each one's departures are followed separately. Beyond, they are followed
# in PROBES sums with random signs, whose cross terms cancel on average.
SEPARATE = 100
PROBES = 32


class Echo(NamedTuple):
    """At one station, by class: the extra work that arrives, is present, and gets done."""

    arriving: np.ndarray
    present: np.ndarray
    busy: np.ndarray


class Echoes:
    """The network as a linear filter, on a logarithmic grid of frequencies.

    Parameters
    ----------
    fineness
        0, 1, 2, ...: each is a finer and wider grid than the one before.
    """

    def __init__(self, network: Network, isolated: Isolated, fineness: int) -> None:
        self.routing = network.layout.routing
        self.s, self.weights = _grid(isolated, fineness)
        self.stations = [Station(isolated, classes, self.s) for classes in isolated.by_station]
        size, count = len(isolated.rate), len(self.s)
        self.probes = np.broadcast_to(np.eye(size), (count, size, size))
        if size > SEPARATE:
            signs = np.random.default_rng(fineness).choice([-1, 1], (count, size, PROBES))
            self.probes = signs / np.sqrt(PROBES)
        self._system = splu(self._feedback(size, count))

    def _feedback(self, size: int, count: int) -> sparse.csc_array:
        """I − P′D at all frequencies, where D turns arrivals into departures."""
        offset = size * np.arange(count)[:, None, None]
        rows, columns, values = [offset + np.arange(size)], [offset + np.arange(size)], []
        values.append(np.ones(size * count))
        leaving, entering = self.routing.nonzero()
        for station in self.stations:
            place = np.full(size, -1)
            place[station.classes] = range(len(station.classes))
            here = place[leaving] >= 0
            chance = self.routing.data[here, None]
            values.append(-chance * station.job.departures[:, place[leaving[here]]])
            rows.append(np.broadcast_to(offset + entering[here, None], values[-1].shape))
            columns.append(np.broadcast_to(offset + station.classes, values[-1].shape))
        data, i, j = (np.concatenate(part, axis=None) for part in (values, rows, columns))
        return sparse.csc_array((data, (i, j)), dtype=complex)

    def onward(self, departures: np.ndarray) -> np.ndarray:
        """The arrivals that departures turn into at once."""
        by_class = departures.swapaxes(0, 1)
        routed = self.routing.T @ by_class.reshape(len(by_class), -1)
        return routed.reshape(by_class.shape).swapaxes(0, 1)

    def of_arrivals(self, direct: np.ndarray, causes: Sequence[Disturbance] = ()) -> list[Echo]:
        """What extra arrivals cause at each station, on top of any disturbance of its own."""
        flat = direct.reshape(-1, direct.shape[-1]).astype(complex)
        arrivals = self._system.solve(flat).reshape(direct.shape)
        echoes = []
        for i, station in enumerate(self.stations):
            jobs = arrivals[:, station.classes]
            work, busy = causes[i][:2] if causes else (0, 0)
            arriving, busy = station.mean[:, None] * jobs, busy + station.job.busy @ jobs
            echoes.append(Echo(arriving, (work + arriving - busy) / station.s, busy))
        return echoes

    def of_disturbances(self, causes: Sequence[Disturbance]) -> list[Echo]:
        """What a disturbance at each station causes everywhere."""
        departures = np.zeros((*self.probes.shape[:2], causes[0].busy.shape[-1]), complex)
        for station, cause in zip(self.stations, causes, strict=True):
            departures[:, station.classes] = cause.departures
        return self.of_arrivals(self.onward(departures), causes)

    def probed(self, causes: Sequence[Disturbance]) -> list[Echo]:
        """`of_disturbances`, where each station has one cause for each of its classes."""
        pairs = zip(self.stations, causes, strict=True)
        return self.of_disturbances([c.mixed(self.probes[:, st.classes]) for st, c in pairs])

    def meetings(self, first: Sequence[Echo], second: Sequence[Echo]) -> list[np.ndarray]:
        """By station, three covariances that pairs of simultaneous disturbances add.

        They are of work present with work arriving, busy time with work present, and busy time
        with work arriving. Each is an integral over time, taken over frequency by Parseval.
        """
        weights, found = self.weights[:, None, None], []
        for one, other in zip(first, second, strict=True):
            size = one.busy.shape[1]
            left = [np.concatenate([e.present, e.busy], axis=1) for e in (one, other)]
            right = [
                np.concatenate([e.arriving, e.present], axis=1).conj().mT for e in (other, one)
            ]
            both = (weights * (left[0] @ right[0] + left[1] @ right[1]).real).sum(axis=0)
            found.append(np.array([both[:size, :size], both[size:, size:], both[size:, :size]]))
        return found


def _grid(isolated: Isolated, fineness: int) -> tuple[np.ndarray, np.ndarray]:
    """Points s = iω that span the network's time scales, and weights for ∫ dω / π."""
    load = isolated.level_load
    relaxation = (isolated.level_residual / load / (1 - load) ** 2).max()
    transit = isolated.load @ isolated.servers / isolated.throughput
    slowest = max(relaxation * isolated.most_visits, transit, 1 / isolated.throughput)
    step, margin = 0.8 * 0.75**fineness, 12 * 2**fineness
    low, high = -np.log(slowest * margin), np.log(margin / isolated.mean.min())
    omega = np.exp(low + step * np.arange(np.ceil((high - low) / step - 1e-9) + 1))
    weights = omega * step / np.pi
    # Beyond both ends the terms fall geometrically.
    weights[[0, -1]] /= -np.expm1(-step)
    return 1j * omega, weights

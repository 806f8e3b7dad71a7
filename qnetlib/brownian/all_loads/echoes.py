"""Disturbances as they travel through the whole network and meet again."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qnetlib.brownian.all_loads.isolated import Isolated
from qnetlib.brownian.all_loads.station import Disturbance, Station
from qnetlib.network.model import Network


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
        self.routing = network.layout.routing.toarray()
        self.s, self.weights = _grid(isolated, fineness)
        self.stations = [Station(isolated, classes, self.s) for classes in isolated.by_station]
        passing = self._spread([station.job.departures for station in self.stations])
        # Arrivals A satisfy A = direct + P′ D A, where D turns arrivals into departures.
        self.total = np.linalg.inv(np.eye(len(self.routing)) - self.routing.T @ passing)
        self.onward = self.total @ self.routing.T

    def _spread(self, blocks: Sequence[np.ndarray]) -> np.ndarray:
        """The K × K matrices that have a block for each station."""
        matrices = np.zeros((len(self.s), *self.routing.shape), complex)
        for station, block in zip(self.stations, blocks, strict=True):
            matrices[:, station.classes[:, None], station.classes] = block
        return matrices

    def of_arrivals(self, arrivals: np.ndarray) -> list[Echo]:
        """What the extra arrivals to all classes, returns included, cause at each station."""
        echoes = []
        for station in self.stations:
            jobs = arrivals[:, station.classes]
            arriving, busy = station.mean[:, None] * jobs, station.job.busy @ jobs
            echoes.append(Echo(arriving, (arriving - busy) / station.s, busy))
        return echoes

    def of_disturbances(self, causes: Sequence[Disturbance]) -> list[Echo]:
        """What each station's disturbances, one for each of its classes, cause everywhere."""
        arrivals = np.empty_like(self.onward)
        for station, cause in zip(self.stations, causes, strict=True):
            arrivals[..., station.classes] = self.onward[..., station.classes] @ cause.departures
        echoes = self.of_arrivals(arrivals)
        for station, cause, echo in zip(self.stations, causes, echoes, strict=True):
            echo.busy[..., station.classes] += cause.busy
            echo.present[..., station.classes] += (cause.work - cause.busy) / station.s
        return echoes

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

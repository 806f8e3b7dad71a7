"""Two ways to set up an RBM for a network, and to read queue lengths off its law.

Each has a vector of settings that depends on the answer, so each is solved as a fixed point.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qnetlib.brownian.finite.data import FAR
from qnetlib.brownian.finite.equivalent import Equivalent
from qnetlib.brownian.finite.flows import flows
from qnetlib.brownian.finite.streams import Streams
from qnetlib.rbm import RBM
from qnetlib.rbm.box.adjoint import Cube
from qnetlib.rbm.box.axes import tilt_with_mean

LEAST_SCV = 0.01


@dataclass(frozen=True, eq=False)
class PaperModel:
    """The model of Shen, Chen, Dai and Dai. The box is the buffers, and Z is the queue length.

    The settings are the shares ρ of time that the streams run, which weight their variances.
    """

    streams: Streams

    def start(self) -> np.ndarray:
        """ρ = 1."""
        return np.ones(len(self.streams.rate))

    def rbm(self, settings: np.ndarray) -> Any:
        """The RBM with covariance Σ(ρ)."""
        streams = self.streams
        covariance = streams.covariance(settings.clip(1e-9, 1) * streams.rate)
        lengths = np.where(np.isinf(streams.sizes), FAR, streams.sizes)
        return RBM.box(streams.drift, covariance, streams.reflection, lengths)

    def update(self, rbm: Any, mean: np.ndarray, rates: np.ndarray) -> np.ndarray:
        """The shares that go with these boundary rates."""
        return flows(self.streams, rates).flow / self.streams.rate

    def queues(self, rbm: Any, mean: np.ndarray, rates: np.ndarray) -> np.ndarray:
        """The mean queue lengths."""
        return mean

    def tail(self, law: Any, axis: int, jobs: np.ndarray) -> np.ndarray:
        """P(Q > jobs), read as P(Z > jobs)."""
        return law.tail(axis, jobs)


class Reading(NamedTuple):
    """One axis as a queue: its jobs each take ``room`` places, and its places ``stretch`` units."""

    queue: Equivalent
    room: float
    stretch: float


@dataclass(frozen=True, eq=False)
class CorrectedModel:
    """The same RBM with each axis resized, so that one M/M/c/b queue would come out exactly.

    The settings are the logarithms of the flows, which weight the variances, and of the lengths.
    As the buffers grow and the loads near 1, the lengths tend to the buffer sizes.
    """

    streams: Streams

    def start(self) -> np.ndarray:
        """The flows of a network without losses, within capacity, and the sizes plus one."""
        streams = self.streams
        flow = flows(streams, np.zeros(2 * streams.dimension)).flow
        return np.log(np.concatenate([flow, np.minimum(streams.sizes + 1, FAR)]))

    def rbm(self, settings: np.ndarray) -> Any:
        """The RBM with these flows and lengths."""
        streams = self.streams
        flow, lengths = np.split(np.exp(settings), [len(streams.rate)])
        return RBM.box(streams.drift, streams.covariance(flow), streams.reflection, lengths)

    def update(self, rbm: Any, mean: np.ndarray, rates: np.ndarray) -> np.ndarray:
        """The flows and the lengths that go with this law."""
        readings = self.readings(rbm, mean, rates)
        ends = [each.stretch * each.queue.level(each.queue.places + 1) for each in readings]
        lengths = np.where(np.isinf(self.streams.sizes), FAR, ends)
        return np.log(np.concatenate([flows(self.streams, rates).flow, lengths]))

    def queues(self, rbm: Any, mean: np.ndarray, rates: np.ndarray) -> np.ndarray:
        """The mean queue lengths."""
        readings = self.readings(rbm, mean, rates)
        occupied = np.array([each.queue.occupied for each in readings])
        waiting = np.array([each.room * each.queue.waiting for each in readings])
        streams = self.streams
        if streams.network.blocking == "loss":
            # No server is ever blocked, so Little's law gives the jobs in service.
            occupied = streams.servers * (flows(streams, rates).flow / streams.rate)[: len(mean)]
        return occupied + waiting

    def tail(self, law: Any, axis: int, jobs: np.ndarray) -> np.ndarray:
        """P(Q > jobs): the law beyond the level of the next job, and the queue's own below that."""
        queue, room, stretch = self.readings(law.rbm, law.mean, law.boundary_rates)[axis]
        waiting = np.floor(jobs) + 1 - queue.servers
        found = law.tail(axis, stretch * queue.level(waiting.clip(0) / (room if room > 0 else 1)))
        fewer = np.logaddexp.accumulate(queue.below[::-1])
        share = np.exp(fewer[np.floor(jobs).clip(0, queue.servers - 1).astype(int)] - fewer[-1])
        return 1 - (1 - found) * share

    def readings(self, rbm: Any, mean: np.ndarray, rates: np.ndarray) -> list[Reading]:
        """For each axis, the queue that has the same mean, pushes and throughput."""
        streams, d = self.streams, self.streams.dimension
        found = flows(streams, rates)
        inflow, outflow = streams.inflow(found.flow), -streams.moves.diagonal() * found.flow[:d]
        tilts = np.array([tilt_with_mean(share) for share in mean / rbm.lengths])
        local = streams.covariance(found.flow).diagonal() / (inflow + outflow)
        known = np.concatenate([local, streams.scv.clip(LEAST_SCV)])
        felt = np.clip(local * _excess(rbm.cube, tilts, rates), known.min(), known.max())
        drifts = tilts / rbm.lengths * rbm.covariance.diagonal() * (felt / local) / (2 * outflow)
        stretches = felt * (inflow + outflow) / (2 * outflow)
        spare = np.minimum(streams.sizes, FAR) - streams.servers
        if streams.network.blocking == "after_service":
            spare = np.maximum(spare - streams.servers * found.blocked, 0)
        # The SCV of the arrivals is what the server's own variance leaves of the whole.
        again = streams.targets.diagonal()
        arriving = (2 * stretches - (1 - again) * streams.scv[:d] - again) * outflow / inflow
        places = spare / felt + streams.spills * _gain(arriving.clip(0), felt)
        return [
            Reading(Equivalent.with_drift(*queue), room, stretch)
            for *queue, room, stretch in zip(
                streams.servers,
                places,
                drifts,
                spare / np.where(places, places, 1),
                stretches,
                strict=True,
            )
        ]


def _excess(cube: Cube, tilts: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """How much harder each axis is pushed than a lone one with the same mean and variance.

    That is the factor by which its neighbours change the variability that it feels.
    """
    pushed, alone = (
        (each.reshape(2, -1).T * cube.inward).sum(axis=1)
        for each in (rates.clip(0), cube.product_rates(tilts))
    )
    return pushed / alone


def _gain(scv: np.ndarray, felt: np.ndarray) -> np.ndarray:
    """The places that a buffer gains because a lost arrival's clock runs on while it is full.

    The next arrival is then (1 + SCV)/2 mean times away, where a paused one would be 1 away.
    Regular arrivals gain the difference. Bursts lose, though never as much as half a place.
    """
    return (1 - scv) / (2 * np.where(scv < 1, felt, 1 + scv))


Model = PaperModel | CorrectedModel

"""Two ways to set up an RBM for a network, and to read queue lengths off its law.

Each has a vector of settings that depends on the answer, so each is solved as a fixed point.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from qnetlib.brownian.finite.data import FAR
from qnetlib.brownian.finite.equivalent import Equivalent
from qnetlib.brownian.finite.flows import flows
from qnetlib.brownian.finite.streams import Streams
from qnetlib.rbm import RBM
from qnetlib.rbm.box.axes import tilt_with_mean, tilted_density

LEAST_SCV = 0.01
X = dict(v="cap", shift=0.5, bas=1.0, busy=1)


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
        lengths = [each.stretch * each.queue.level(each.queue.places + 1) for each in readings]
        lengths = np.where(np.isinf(self.streams.sizes), FAR, lengths)
        return np.log(np.concatenate([flows(self.streams, rates).flow, lengths]))

    def queues(self, rbm: Any, mean: np.ndarray, rates: np.ndarray) -> np.ndarray:
        """The mean queue lengths."""
        readings = self.readings(rbm, mean, rates)
        occupied = np.array([each.queue.occupied for each in readings])
        waiting = np.array([each.room * each.queue.waiting for each in readings])
        if X["busy"] and self.streams.network.blocking == "loss":
            d = len(mean)
            busy = (
                self.streams.servers * flows(self.streams, rates).flow[:d] / self.streams.rate[:d]
            )
            return busy + waiting * (busy / occupied) ** (X["busy"] - 1)
        return occupied + waiting

    def tail(self, law: Any, axis: int, jobs: np.ndarray) -> np.ndarray:
        """P(Q > jobs): the law beyond the level of the next job, and the queue's own below that."""
        queue, room, stretch = self.readings(law.rbm, law.mean, law.boundary_rates)[axis]
        waiting = np.floor(jobs) + 1 - queue.servers
        found = law.tail(axis, stretch * queue.level(waiting.clip(0) / (room or 1)))
        fewer = np.logaddexp.accumulate(queue.below[::-1])
        share = np.exp(fewer[np.floor(jobs).clip(0, queue.servers - 1).astype(int)] - fewer[-1])
        return 1 - (1 - found) * share

    def readings(self, rbm: Any, mean: np.ndarray, rates: np.ndarray) -> list[Reading]:
        """For each axis, the queue that has the same mean, pushes and throughput."""
        streams, d = self.streams, self.streams.dimension
        found = flows(streams, rates)
        inflow, outflow = streams.inflow(found.flow), -streams.moves.diagonal() * found.flow[:d]
        local = streams.covariance(found.flow).diagonal() / (inflow + outflow)
        tilts = np.array([tilt_with_mean(share) for share in mean / rbm.lengths])
        # Neighbours change the variability that a buffer feels. Its pushes show by how much.
        felt = (rates.clip(0).reshape(2, d).T * rbm.cube.inward).sum(axis=1)
        alone = (rbm.cube.product_rates(tilts).reshape(2, d).T * rbm.cube.inward).sum(axis=1)
        known = np.concatenate([local, streams.scv.clip(LEAST_SCV)])
        variability = np.clip(local * felt / alone, known.min(), known.max())
        if X["v"] == "local":
            variability = local
        if X["v"] == "free":
            variability = local * felt / alone
        variance = rbm.covariance.diagonal() * variability / local
        drifts = tilts / rbm.lengths * variance / (2 * outflow)
        sizes = np.minimum(streams.sizes, FAR)
        if streams.network.blocking == "after_service":
            sizes = sizes - X["bas"] * streams.servers * found.blocked
        spare = np.maximum(sizes - streams.servers, 0)
        # Arrivals that are lost, not paused, keep their clock running: regular ones gain by it.
        own = streams.moves.diagonal() ** 2 * streams.scv[:d] + streams.targets.diagonal() * (
            1 - streams.targets.diagonal()
        )
        arriving = (variability * (inflow + outflow) - own * found.flow[:d]) / inflow
        places = (spare + X["shift"] * streams.spills * (1 - arriving).clip(0, 1)) / variability
        return [
            Reading(
                Equivalent.with_drift(streams.servers[i], places[i], drifts[i]),
                spare[i] / places[i] if spare[i] else 0.0,
                variability[i] * (inflow[i] + outflow[i]) / (2 * outflow[i]),
            )
            for i in range(d)
        ]


Model = PaperModel | CorrectedModel

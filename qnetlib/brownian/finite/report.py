"""The `Result` that a solved box stands for, with its errors and its tail probabilities."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qnetlib.brownian.finite.flows import flows, measures
from qnetlib.brownian.finite.models import CorrectedModel, Model
from qnetlib.errors import UnsupportedError
from qnetlib.network import values
from qnetlib.network.measures import Values, spread
from qnetlib.network.result import Result
from qnetlib.rbm.checks import finite_array


@dataclass(frozen=True, eq=False, repr=False)
class Tail:
    """``tail(station, k)``: the probability that the station has more than k jobs."""

    model: Model
    law: Any

    def __call__(self, station: values.Name, jobs: ArrayLike) -> Any:
        network, jobs = self.model.streams.network, finite_array(jobs, "The number of jobs")
        (name,) = values.by_station({station: None}, network.stations, "tail")
        axis = network.stations.index(name)
        found = self.model.tail(self.law, axis, jobs.ravel()).reshape(jobs.shape)
        return np.where(jobs < 0, 1.0, found * (jobs < network.layout.buffer[axis]))[()]

    def __repr__(self) -> str:
        return "tail(station, k), the probability of more than k jobs"


def report(model: Model, law: Any, gap: float, method: str, notes: list[str]) -> Result:
    """``gap`` is how far, relatively, the model's settings still were from their fixed point."""
    streams, d = model.streams, model.streams.dimension
    running = 1 - streams.forgone @ law.boundary_rates / streams.rate
    if method != "corrected" and running.min() <= 0:
        raise UnsupportedError(
            f"The method {method!r} gives a negative throughput here: the buffers are too small, "
            "or the load too light, for a heavy-traffic model. Use the method 'corrected' instead."
        )

    def at(mean: np.ndarray, rates: np.ndarray) -> Values:
        mean, rates = mean.clip(law.mean / 10, law.rbm.lengths), rates.clip(0)
        return measures(streams, model.queues(law.rbm, mean, rates), flows(streams, rates))

    center = at(law.mean, law.boundary_rates)
    shift = np.minimum(law.mean_error, law.rbm.lengths)
    pushes = np.minimum(law.boundary_rates_error, law.boundary_rates.max()) * np.repeat([-1, 1], d)
    moved = [at(law.mean + sign * shift, law.boundary_rates + sign * pushes) for sign in (-1, 1)]
    errors = {key: error + gap * abs(center[key]) for key, error in spread(center, *moved).items()}
    return Result(
        streams.network,
        center,
        errors,
        kind="approximate",
        method=f"{method} RBM in a box",
        notes=[*notes, *law.notes, *_cautions(model)],
        model_error=_model_error(model),
        details={"rbm": law.rbm, "law": law, "tail": Tail(model, law)},
    )


def _model_error(model: Model) -> float | None:
    return None


def _cautions(model: Model) -> list[str]:
    return []

"""The fluid model of an open network under static priorities: jobs as a flow without noise."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from qnetlib.errors import ModelError
from qnetlib.network import values
from qnetlib.network.features import Feature, require
from qnetlib.network.measures import step_index
from qnetlib.network.model import Network

_HANDLED = set(Feature) - {Feature.CLOSED, Feature.BUFFERS, Feature.FIFO, Feature.RS}


def fluid_path(
    network: Network, start: Iterable[float], horizon: float, steps: int = 4000
) -> pd.DataFrame:
    """The fluid level of each class over time, from the levels ``start``.

    Time moves in ``steps`` equal steps, so the path is right to about one step's flow per class.

    Examples
    --------
    Ten jobs drain at the service rate 2 less the arrival rate 1:

    >>> path = fluid_path(Network.line([1], means=0.5), start=[10], horizon=4)
    >>> round(float(path.iloc[-1, 0]), 6)
    6.0
    """
    require(network, _HANDLED, "The fluid model")
    levels = [np.array([values.positive(x, "A fluid level", or_zero=True) for x in start])]
    if len(levels[0]) != (classes := len(network.layout.mean)):
        raise ModelError(f"start has {len(levels[0])} levels for {classes} steps.")
    interval = values.positive(horizon, "The horizon") / values.count(steps, "steps")
    advance = _stepper(network, interval)
    for _ in range(steps):
        levels.append(advance(levels[-1]))
    time = pd.Index(interval * np.arange(steps + 1), name="time")
    return pd.DataFrame(levels, time, step_index(network))


def diverges(network: Network) -> bool:
    """Whether fluid that starts in one buffer is seen to grow without bound.

    A step in time delays the fluid a little, which by itself can feed a slow growth. That growth
    shrinks with the step, so it counts only if a quarter of the step leaves over half of it.
    """
    resolution = min(10 * len(network.layout.mean), 200)
    coarse = _growth(network, resolution)
    return coarse > 0 and _growth(network, 4 * resolution) > max(coarse / 2, 0.1)


def _growth(network: Network, resolution: int, spans: int = 90) -> float:
    """The log of the factor by which the peak workload grows from one third of a run to the next.

    The fluid model has no scale of its own, so the state is rescaled to one unit of work after
    every step, and a span is the time that this work would take.
    """
    layout = network.layout
    ahead = np.linalg.solve(np.eye(len(layout.mean)) - layout.routing, _station_times(network).T)
    advance = _stepper(network, 1 / resolution)
    starts = np.argsort(layout.rank if layout.rank is not None else layout.step)[-16:]
    levels = np.eye(len(layout.mean))[starts]
    levels /= (levels @ ahead).max(axis=1, keepdims=True)
    sizes = [np.zeros(len(levels))]
    for _ in range(spans * resolution):
        levels = advance(levels)
        work = (levels @ ahead).max(axis=1)
        levels /= work[:, None]
        sizes.append(sizes[-1] + np.log(work))
        if sizes[-1].max() < -3:
            return -np.inf
    _, middle, last = (part.max(axis=0) for part in np.array_split(np.array(sizes), 3))
    return float((last - middle).max())


def _station_times(network: Network) -> np.ndarray:
    layout = network.layout
    return layout.constituency * layout.mean / (layout.servers * layout.availability)[:, None]


def _stepper(network: Network, interval: float) -> Callable[[np.ndarray], np.ndarray]:
    """One step: each station spends ``interval`` on its fluid, from the top priority down."""
    layout = network.layout
    time, routing = _station_times(network).sum(axis=0), layout.routing.toarray()
    rank = np.arange(len(time)) if layout.rank is None else layout.rank
    before = (layout.station[:, None] == layout.station) * (rank[:, None] < rank) * time[:, None]
    arrivals = layout.entry * (network.arrival_rate or 0) * interval

    def advance(levels: np.ndarray) -> np.ndarray:
        served = np.minimum(np.maximum(interval - levels @ before, 0) / time, levels)
        return levels - served + served @ routing + arrivals

    return advance

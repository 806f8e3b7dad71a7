"""The default estimate for open networks."""

from qnetlib.brownian.all_loads.draft import solve
from qnetlib.brownian.all_loads.isolated import Isolated
from qnetlib.brownian.open import workload_rbm
from qnetlib.network.features import Feature, features, require
from qnetlib.network.measures import measure, spread
from qnetlib.network.model import Network
from qnetlib.network.result import Result
from qnetlib.network.stability import check_stable

_HANDLED = set(Feature) - {Feature.CLOSED, Feature.BUFFERS, Feature.RS}


def approximate_all_loads(network: Network, tol: float | None = None) -> Result:
    """Estimate an open network with unlimited buffers."""
    require(network, _HANDLED, "The all-loads estimate")
    notes = check_stable(network)
    if notes and Feature.PRIORITY in features(network):
        workload_rbm(network)
    stations = Isolated.of(network)
    queues = (
        stations.queue_lengths(stations.waiting) if len(stations.rate) > 150 else solve(network)
    )
    values = measure(network, queues, stations.rate)
    errors = spread(values, measure(network, queues * 1.002, stations.rate))
    return Result(network, values, errors, kind="approximate", method="all loads", notes=notes)


def model_error(network: Network, method: str) -> float | None:
    """The measured error of a method on networks like this one."""
    return None

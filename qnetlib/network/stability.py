"""Whether an open network has a steady state."""

import numpy as np
from scipy import sparse

from qnetlib.errors import UnstableError
from qnetlib.network.layout import traffic
from qnetlib.network.model import Network


def check_stable(network: Network) -> None:
    """Raise `UnstableError` if the network is shown to have no steady state."""
    if network.arrival_rate is None:
        return
    loads = network.layout.loads(network.arrival_rate * _sure_visits(network))
    if loads.max() >= 1 - 1e-12:
        raise UnstableError(
            f"Station {network.stations[int(loads.argmax())]!r} has load {loads.max():.4g}, so its "
            "queue grows without bound. Every load must be below 1."
        )


def _sure_visits(network: Network) -> np.ndarray:
    """The visits that a network must serve whatever its finite buffers turn away."""
    layout = network.layout
    unlimited = np.isinf(layout.buffer)
    routing = layout.routing
    if network.blocking == "loss":
        routing = routing @ sparse.diags_array(unlimited.astype(float))
    entry = layout.entry * unlimited
    if network.blocking == "before_service":
        # A stream pauses while any buffer that it feeds is full.
        for source in network.sources:
            entry[list(source.classes)] *= unlimited[list(source.classes)].all()
    return traffic(routing, entry)

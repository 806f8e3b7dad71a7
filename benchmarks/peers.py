"""The 1-2-1 line as a model for LINE, the peer of both the simulator and the chains."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any


def line_model(means: Sequence[float], strategy: Any) -> Any:
    """Poisson arrivals at rate 1. Step 3 has priority, under LINE's scheduling ``strategy``."""
    import line_solver as ls

    model = ls.Network("1-2-1")
    source, sink = ls.Source(model, "in"), ls.Sink(model, "out")
    first = ls.Queue(model, "1", strategy)
    second = ls.Queue(model, "2", ls.SchedStrategy.FCFS)
    early, late = ls.OpenClass(model, "early", 1), ls.OpenClass(model, "late", 0)
    source.set_arrival(early, ls.Exp(1))
    routing = model.init_routing_matrix()
    stops = [(early, source), (early, first), (early, second), (late, first), (late, sink)]
    for (kind, queue), mean in zip(stops[1:-1], means, strict=True):
        queue.set_service(kind, ls.Exp(1 / mean))
    for (kind, here), (next_kind, there) in pairwise(stops):
        routing.set(kind, next_kind, here, there, 1.0)
    model.link(routing)
    return model

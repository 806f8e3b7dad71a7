"""An estimate for open networks at every load."""

from qnetlib.brownian.all_loads.estimate import approximate_all_loads, model_error

__all__ = ["approximate_all_loads", "model_error"]

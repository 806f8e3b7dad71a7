"""An estimate for open networks at every load, and the test bed that measures its error."""

from qnetlib.brownian.all_loads.estimate import approximate_all_loads
from qnetlib.brownian.all_loads.testbed import load_testbed, model_error

__all__ = ["approximate_all_loads", "load_testbed", "model_error"]

"""Networks in files: model files, route sheets, observed times and the bundled examples."""

from qnetlib.network.files.loading import examples, load
from qnetlib.network.files.observed import estimate_times
from qnetlib.network.files.saving import save

__all__ = ["estimate_times", "examples", "load", "save"]

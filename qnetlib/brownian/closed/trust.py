"""How far to trust an estimate for a closed network: its cautions and its measured error."""

from qnetlib.network.features import Feature, features
from qnetlib.network.model import Network


def model_error(network: Network, method: str) -> float | None:
    return None


def cautions(network: Network, method: str, throughput: float) -> list[str]:
    return []

"""A progress bar that appears only on long runs, and only where someone is watching."""

import time
from typing import Any

from qnetlib.network.audience import DELAY, watched


class Progress:
    """Shows a fraction done. ``wanted`` None shows it in a terminal or a live notebook."""

    def __init__(self, wanted: bool | None) -> None:
        wanted = watched() if wanted is None else wanted
        self._from = time.monotonic() + DELAY if wanted else float("inf")
        self._bar: Any = None

    def show(self, fraction: float) -> None:
        """Report progress. It may fall, when a run finds that it needs longer."""
        if time.monotonic() < self._from:
            return
        if self._bar is None:
            from tqdm.auto import tqdm

            layout = "{l_bar}{bar}| {elapsed}"
            self._bar = tqdm(desc="Simulating", total=1, leave=False, bar_format=layout)
        self._bar.n = min(fraction, 1)
        self._bar.refresh()
        self._from = time.monotonic() + 0.2

    def close(self) -> None:
        """Take the bar away."""
        if self._bar is not None:
            self._bar.close()

"""Whether anyone is there to see a progress bar."""

import os
import sys

# A bar appears after this many seconds.
DELAY = 2.0


def watched() -> bool:
    """True in a terminal or a live notebook; False in a pipe, or while notebooks are tested."""
    live = "ipykernel.kernelapp" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return live and "QNETLIB_SLIDERS" not in os.environ

"""``python -m qnetlib`` is the ``qnet`` command."""

import sys

from qnetlib.cli import main

if __name__ == "__main__":
    sys.exit(main())

"""Run every benchmark, or those named: ``python -m benchmarks simulator``."""

import importlib
import os
import pkgutil
import sys

import benchmarks

# One thread, so that CPU time is also the time a user waits.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

found = [module.name for module in pkgutil.iter_modules(benchmarks.__path__)]
known = [name for name in found if name not in ("__main__", "peers", "timing")]
for name in sys.argv[1:] or known:
    if name not in known:
        sys.exit(f"No benchmark is named {name!r}. Choose from {', '.join(known)}.")
    print(name, flush=True)
    importlib.import_module(f"benchmarks.{name}").main()

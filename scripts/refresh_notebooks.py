"""Run notebooks and save their outputs: all of them, or the ones named on the command line."""

import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError

NOTEBOOKS = Path(__file__).resolve().parents[1] / "notebooks"
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


def refresh(path: Path) -> bool:
    """Execute one notebook in place. A notebook that fails stays as it was."""
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(
        notebook,
        timeout=600,
        kernel_name="python3",
        extra_arguments=["--log-level=ERROR"],
        record_timing=False,
        store_widget_state=False,
        coalesce_streams=True,
        resources={"metadata": {"path": path.parent}},
    )
    started = time.perf_counter()
    try:
        client.execute()
    except (CellExecutionError, CellTimeoutError) as error:
        print(f"FAILED {path.name}\n{error}", file=sys.stderr)
        return False
    notebook.metadata.update(kernelspec=KERNEL, language_info={"name": "python"})
    nbformat.write(notebook, path)
    print(f"{time.perf_counter() - started:5.1f} s  {path.name}")
    return True


def main() -> int:
    os.environ["QNETLIB_SLIDERS"] = "static"
    paths = [Path(name) for name in sys.argv[1:]] or sorted(
        path for path in NOTEBOOKS.rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts
    )
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return 0 if all(list(pool.map(refresh, paths))) else 1


if __name__ == "__main__":
    sys.exit(main())

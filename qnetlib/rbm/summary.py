"""How an RBM and its stationary law look in a terminal and in Jupyter."""

import math
from collections.abc import Iterable, Mapping
from html import escape

import numpy as np

MOST_SHOWN = 12


def with_error(value: float, error: float) -> str:
    """``value ± error``, to the digits that the error leaves standing and six at most.

    >>> with_error(3.57581, 0.0023), with_error(0.5, 1e-15)
    ('3.576 ± 0.003', '0.5')
    """
    if not math.isfinite(error):
        return f"{value:.3g} ± ?"
    if error <= 1e-6 * abs(value):
        return f"{value:.6g}"
    place = math.floor(math.log10(error))
    error = math.ceil(error / 10.0**place) * 10.0**place
    if -8 <= place <= 0:
        return f"{round(value, -place) + 0.0:.{-place}f} ± {error:.{-place}f}"
    return f"{round(value, -place):.6g} ± {error:.1g}"


def _cells(array: np.ndarray) -> list[list[str]]:
    """The top left corner of an array as text, with rounding noise shown as 0."""
    array = np.atleast_2d(array)
    if array.dtype.kind == "f":
        size = np.abs(array)
        noise = 1e-13 * np.minimum(size.max(axis=0), size.max(axis=1, keepdims=True))
        array = np.char.mod("%.4g", np.where(size > noise, array, 0.0))
    more = ["…"] * (array.shape[1] > 2 * MOST_SHOWN)
    rows = [[*row[: 2 * MOST_SHOWN], *more] for row in array[:MOST_SHOWN].tolist()]
    return rows + [["…"] * len(rows[0])] * (len(array) > MOST_SHOWN)


def arrays_text(title: str, arrays: Mapping[str, np.ndarray], notes: Iterable[str] = ()) -> str:
    """A title, named arrays in aligned columns, and notes."""
    blocks = {name: _cells(array) for name, array in arrays.items()}
    margin = max(map(len, blocks))
    width = max(len(cell) for rows in blocks.values() for row in rows for cell in row)
    lines = [
        f"  {name if i == 0 else '':<{margin}}" + "".join(f"  {cell:>{width}}" for cell in row)
        for name, rows in blocks.items()
        for i, row in enumerate(rows)
    ]
    return "\n".join([title, *lines, *notes])


def arrays_html(title: str, arrays: Mapping[str, np.ndarray], notes: Iterable[str] = ()) -> str:
    """The same as `arrays_text`, as a table."""
    rows = [
        f"<tr><th>{escape(name) if i == 0 else ''}</th>"
        + "".join(f"<td>{escape(cell)}</td>" for cell in row)
        + "</tr>"
        for name, array in arrays.items()
        for i, row in enumerate(_cells(array))
    ]
    after = "".join(f"<p>{escape(note)}</p>" for note in notes)
    return f"<p><b>{escape(title)}</b></p><table>{''.join(rows)}</table>{after}"

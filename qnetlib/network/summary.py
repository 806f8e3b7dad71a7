"""Networks and results as text for a terminal, and as HTML for a notebook."""

import math
from html import escape

import pandas as pd

from qnetlib.network.measures import step_index
from qnetlib.network.model import Network
from qnetlib.network.result import Result

MAX_ROWS = 30
DIGITS = 6


def plus_minus(value: float, error: float) -> str:
    """A value to the digits that its error leaves true, at most six.

    Examples
    --------
    >>> plus_minus(18.7034, 0.21), plus_minus(18.70341234, 1e-9), plus_minus(1234.5, 78)
    ('18.70 ± 0.21', '18.7034', '1234 ± 78')
    """
    if not math.isfinite(value) or error <= 0.5 * 10**-DIGITS * abs(value):
        return f"{value:.{DIGITS}g}"
    if not math.isfinite(error):
        return f"{value:.3g} ± {error}"
    size = max(abs(value), error)
    if not 1e-4 <= size < 1e9:
        digits = min(DIGITS, int(math.log10(size / error)) + 2)
        return f"{value:.{digits}g} ± {error:.2g}"
    places = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{places}f} ± {error:.{places}f}"


def headline(network: Network) -> str:
    """One sentence on the size, the input and the rules of a network."""
    layout = network.layout
    parts = [_counted(len(network.stations), "station"), _counted(len(layout.step), "step")]
    if len(network.products) > 1:
        release = network.release if isinstance(network.release, str) else "cyclic"
        parts.append(f"{len(network.products)} products ({release} release)")
    if network.closed:
        parts.append(_counted(network.population or 0, "job"))
    else:
        scvs = "/".join(dict.fromkeys(f"{time.scv:.4g}" for time in network.arrivals))
        parts.append(f"arrival rate {network.arrival_rate:.6g} (SCV {scvs})")
    if isinstance(network.discipline, str):
        rule = network.discipline.upper()
    else:
        order = ">".join(map(str, network.discipline[:12]))
        rule = f"priority {order}{'>...' if len(network.discipline) > 12 else ''}"
    if network.discipline != "fifo":
        rule = ("preemptive " if network.preemptive else "non-preemptive ") + rule
    parts.append(rule)
    if (layout.buffer < math.inf).any():
        blocking = network.blocking.replace("_", " ")
        parts.append("loss at full buffers" if blocking == "loss" else f"blocking {blocking}")
    title = f"{network.name}: " if network.name else ""
    return f"{title}{'Closed' if network.closed else 'Open'} network of {', '.join(parts)}"


def network_text(network: Network) -> str:
    tables = _network_tables(network)
    return "\n\n".join([headline(network), *(t.to_string(max_rows=MAX_ROWS) for t in tables)])


def network_html(network: Network) -> str:
    return html_block([f"<b>{escape(headline(network))}</b>"], _network_tables(network), [])


def result_text(result: Result, max_rows: int | None = MAX_ROWS) -> str:
    head = "\n".join(f"{label + ':':14}{text}" for label, text in _result_lines(result))
    tables = [table.to_string(max_rows=max_rows) for table in _result_tables(result)]
    notes = "\n".join(f"Note: {note}" for note in result.notes)
    return "\n\n".join(filter(None, [head, *tables, notes]))


def result_html(result: Result) -> str:
    lines = [f"<b>{label}:</b> {escape(text)}" for label, text in _result_lines(result)]
    return html_block(lines, _result_tables(result), result.notes)


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _network_tables(network: Network) -> list[pd.DataFrame]:
    layout, number = network.layout, "{:.4g}".format
    stations = network.loads.map(number).to_frame("relative load" if network.closed else "load")
    if network.servers:
        stations["servers"] = layout.servers
    if network.breakdowns:
        stations["availability"] = list(map(number, layout.availability))
    steps = pd.DataFrame(index=step_index(network))
    steps["station"] = [str(network.stations[i]) for i in layout.station]
    steps["mean"] = list(map(number, layout.mean))
    steps["scv"] = list(map(number, layout.scv))
    if (layout.visits != 1).any():
        steps["visits"] = list(map(number, layout.visits))
    if (layout.buffer < math.inf).any():
        steps["buffer"] = [f"{size:.0f}".replace("inf", "∞") for size in layout.buffer]
    return [stations, steps]


def _result_lines(result: Result) -> list[tuple[str, str]]:
    lines = [
        ("Method", f"{result.method} ({result.kind})"),
        ("Throughput", plus_minus(result.throughput, result.error.throughput)),
        ("Sojourn time", plus_minus(result.sojourn_time, result.error.sojourn_time)),
    ]
    if result.kind == "simulated":
        return [*lines, ("Error", "± is the half-width of a 95% confidence interval")]
    lines.append(("Error", "± is the numerical error, shown where it reaches the printed digits"))
    if result.kind == "approximate":
        measured = "not measured on networks like this one; check against simulate"
        if result.model_error is not None:
            measured = f"typically {result.model_error:.1%} on networks like this one"
        lines.append(("Model error", f"comes on top, and is {measured}"))
    return lines


def _result_tables(result: Result) -> list[pd.DataFrame]:
    names = ["stations", "products" if len(result.network.products) > 1 else "classes"]
    tables = []
    for name in names:
        values, errors = getattr(result, name), getattr(result.error, name)
        cells = {key: list(map(plus_minus, values[key], errors[key])) for key in values}
        tables.append(pd.DataFrame(cells, values.index))
    return tables


def html_block(lines: list[str], tables: list[pd.DataFrame], notes: list[str]) -> str:
    """Names stay text: pandas escapes them, and the classes keep MathJax off any dollar signs."""
    cells = "".join(f"<div>{table.to_html(max_rows=MAX_ROWS, border=0)}</div>" for table in tables)
    items = "".join(f"<li>{escape(note)}</li>" for note in notes)
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{"<br>".join(lines)}</p>'
        f'<div style="display:flex;flex-wrap:wrap;gap:2em">{cells}</div>'
        f"{f'<ul>{items}</ul>' if items else ''}</div>"
    )

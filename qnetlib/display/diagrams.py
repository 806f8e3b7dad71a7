"""A picture of any network."""

from collections import Counter
from itertools import cycle, islice

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path

from qnetlib.display.style import GREY, PALETTE, RED, plain
from qnetlib.network.features import check_network
from qnetlib.network.model import Network
from qnetlib.network.summary import headline

MAX_STATIONS, MAX_ROWS = 8, 12
BOX = 0.3  # half the width of a station; stations stand 1 apart, and so do rows


def diagram(network: Network, ax: Axes | None = None) -> Axes:
    """Draw a network: a box for each station, and the jobs' way through the steps.

    The bottleneck has a red outline. A network too large for boxes is drawn as a chart of the
    station of each step, beside the stations' loads.

    Examples
    --------
    >>> ax = diagram(Network.line([1, 2, 1], means=[0.45, 0.9, 0.45]))
    >>> plt.close()
    """
    check_network(network, "diagram")
    rows, stations = _rows(network), len(network.stations)
    small = stations <= MAX_STATIONS and rows.max() < MAX_ROWS
    if ax is None:
        size = (max(5.5, 1.55 * stations + 1), 0.7 * rows.max() + 2.1)
        size = size if small else (9, min(1.5 + 0.22 * stations, 12))
        _, ax = plt.subplots(figsize=size, layout="constrained")
    if small:
        _draw_stations(ax, network, rows.max())
        _draw_steps(ax, network, rows)
        _draw_moves(ax, network, rows)
    else:
        _draw_chart(ax, network)
    ax.set_title(plain(headline(network)), fontsize=8.5, color=GREY, wrap=True)
    return ax


def _colors(network: Network) -> list[str]:
    usable = [color for color in PALETTE if color != RED]
    return list(islice(cycle(usable), len(network.products)))


def _rows(network: Network) -> np.ndarray:
    """Steps share a row for as long as one leads to the next, further to the right."""
    layout = network.layout
    onward = (np.diff(layout.station) > 0) & (layout.routing.diagonal(1) > 0)
    return np.r_[0, np.cumsum(~onward | (layout.entry[1:] > 0))]


def _is_bottleneck(network: Network) -> np.ndarray:
    loads = network.loads.to_numpy()
    return loads >= loads.max() * (1 - 1e-9)


def _draw_stations(ax: Axes, network: Network, last_row: int) -> None:
    layout, tight = network.layout, _is_bottleneck(network)
    for i, (name, load) in enumerate(network.loads.items()):
        box = FancyBboxPatch((i - BOX, -0.42), 2 * BOX, last_row + 0.84, "round,pad=0.01")
        box.set(facecolor="#F3F3F3", edgecolor=RED if tight[i] else GREY, linewidth=1 + tight[i])
        ax.add_patch(box)
        title = name if isinstance(name, str) else f"station {name}"
        title = title if len(title) <= 18 else title[:17] + "…"
        ax.text(i, -0.62, plain(title), ha="center", va="bottom", weight="bold", fontsize=9)
        facts = [f"{'relative ' * network.closed}load {load:.2f}"]
        if layout.servers[i] > 1:
            facts.append(f"{layout.servers[i]} servers")
        if layout.availability[i] < 1:
            facts.append(f"up {layout.availability[i]:.0%}")
        ax.text(i, last_row + 0.62, "\n".join(facts), ha="center", va="top", fontsize=8)
    ax.set(xlim=(-0.85, len(network.stations) - 0.15), ylim=(last_row + 1.3, -1.05))
    ax.set_axis_off()


def _draw_steps(ax: Axes, network: Network, rows: np.ndarray) -> None:
    layout, colors = network.layout, _colors(network)
    for k, row in enumerate(rows):
        room = f", b = {layout.buffer[k]:.0f}" if np.isfinite(layout.buffer[k]) else ""
        frame = {"boxstyle": "round,pad=0.25", "fc": "white", "ec": colors[layout.product[k]]}
        text = f"step {layout.step[k]}{room}\nm = {layout.mean[k]:.3g}"
        ax.text(layout.station[k], row, text, ha="center", va="center", fontsize=7.5, bbox=frame)


def _draw_moves(ax: Axes, network: Network, rows: np.ndarray) -> None:
    layout, colors, detours = network.layout, _colors(network), Counter[int]()
    for k, l in zip(*layout.routing.nonzero(), strict=True):
        (x, to_x), (y, to_y) = layout.station[[k, l]], rows[[k, l]]
        points = [(x + BOX, y), (to_x - BOX, to_y)]
        if l != k + 1 or y != to_y:
            # A detour runs in the lane above its target's row, beside any earlier detours.
            shift = (0, 0.05, -0.05)[detours[to_y] % 3]
            detours[to_y] += 1
            out, back, lane = x + 0.42 + shift / 2, to_x - 0.45 - shift / 2, to_y - 0.5 + shift
            turns = [(out, y), (out, lane), (back, lane), (back, to_y)]
            points[1:1] = [(out, y), (out, to_y)] if to_x > x and y != to_y else turns
        _arrow(ax, points, colors[layout.product[k]], layout.routing[k, l])
    for k in np.flatnonzero(layout.exit):
        x, y, fork = layout.station[k], rows[k], layout.exit[k] < 1
        end = (x + 0.56, y + 0.34) if fork else (x + 0.6, y)
        _arrow(ax, [(x + BOX, y), end], colors[layout.product[k]], layout.exit[k])
    for k in np.flatnonzero(layout.entry):
        x, y, color = layout.station[k], rows[k], colors[layout.product[k]]
        _arrow(ax, [(x - 0.62, y), (x - BOX, y)], color, 1)
        share = f"{layout.entry[k]:.0%}" if layout.entry[k] < 1 else ""
        label = f"{plain(network.products[layout.product[k]].name[:12])}\n{share}".strip()
        ax.text(x - 0.36, y - 0.08, label, ha="right", va="bottom", fontsize=7.5)


def _arrow(ax: Axes, points: list[tuple[float, float]], color: str, probability: float) -> None:
    style = {"arrowstyle": "-|>", "mutation_scale": 10, "shrinkA": 0, "shrinkB": 0}
    ax.add_patch(FancyArrowPatch(path=Path(points), color=color, linewidth=1.2, **style))
    if probability < 1:
        x, y = np.mean(points[2:4] if len(points) > 2 else points, axis=0)
        backing = {"boxstyle": "square,pad=0.05", "fc": "white", "ec": "none"}
        ax.text(x, y, f"{probability:.2g}", ha="center", va="center", fontsize=7, bbox=backing)


def _draw_chart(ax: Axes, network: Network) -> None:
    layout, loads = network.layout, network.loads
    for p, (product, color) in enumerate(zip(network.products, _colors(network), strict=True)):
        own = layout.product == p
        ax.plot(layout.step[own], layout.station[own], color=color, linewidth=0.5, alpha=0.4)
        size = 4 if own.sum() <= 150 else 2
        label = plain(f"product {product.name}")
        ax.plot(layout.step[own], layout.station[own], "o", ms=size, color=color, label=label)
    every = -(-len(loads) // 60)
    places = np.arange(len(loads))
    ax.set_yticks(places[::every], [plain(name) for name in loads.index[::every]], fontsize=7)
    ax.set(xlabel="step", ylabel="station", ylim=(len(loads) - 0.5, -0.5))
    if 1 < len(network.products) <= len(PALETTE):
        ax.legend(fontsize=8, loc="lower left")
    side = ax.inset_axes((1.02, 0, 0.2, 1), sharey=ax)
    side.barh(places, loads, color=np.where(_is_bottleneck(network), RED, "#AAAAAA"))
    side.set(xlabel=f"{'relative ' * network.closed}load", xlim=(0, max(1, loads.max())))
    side.tick_params(labelleft=False)

"""Plot the confidence intervals of many methods, one above another."""

from typing import TYPE_CHECKING

import numpy as np

from tailfast.plot.drawing import FIT_COLOR, axes
from tailfast.plot.picture import is_narrow, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_intervals(rows: dict[str, tuple[float, float, float]], ax: "Axes | None") -> "Axes":
    """Draw each method's ``(xi, low, high)``. An interval without an end runs off the edge."""
    ax = axes(ax)
    words = "" if is_narrow(ax) else ", with its 95% interval; heavier to the right"
    tidy(ax, xlabel=f"xi = 1 / alpha{words}")
    table, places = np.array(list(rows.values())), np.arange(len(rows))
    least, most = table[np.isfinite(table)].min(), table[np.isfinite(table)].max()
    left, right = least - (most - least) / 20, most + (most - least) / 20
    xi, low, high = table.clip(left, right).T
    colours = [FIT_COLOR if name == "fit" else "C0" for name in rows]
    ax.hlines(places, low, high, colors=colours)
    ax.scatter(xi, places, c=colours, zorder=3)
    ax.axvline(0, color="0.6", linewidth=0.8)
    ax.set_yticks(places, list(rows))
    ax.set(xlim=(left, right), ylim=(len(rows) - 0.5, -0.5))
    return ax

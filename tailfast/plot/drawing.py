"""What the plots share: their Axes, their colours, and the thinning of long series."""

import math
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tailfast._base.types import Ints

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

NEEDS_EXTRA = 'plots need the plot extra: in the checkout, run pip install ".[plot]"'
FIT_COLOR = "C3"
# Cells across an axis: several to a pixel, even on a full page at print resolution.
_CELLS = 3000
_FEW_POINTS = 1000  # They get larger dots.
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_NO_EDGE: dict[str, Any] = {"markeredgewidth": 0}


def axes(ax: "Axes | None", **settings: Any) -> "Axes":
    """Return `ax`, or the Axes of a new figure, with its labels and scales set."""
    try:
        from matplotlib.axes import Axes
    except ImportError as error:
        raise ImportError(NEEDS_EXTRA) from error
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    elif not isinstance(ax, Axes):
        raise TypeError(f"ax must be a matplotlib Axes, not {ax!r:.60}")
    ax.set(**settings)
    # Laying out a log axis's minor ticks takes longer than drawing a million values.
    ax.minorticks_off()
    return ax


def log_axes(ax: "Axes | None", xlabel: str, ylabel: str) -> "Axes":
    """Return what `axes` does, with both scales logarithmic."""
    return axes(ax, xscale="log", yscale="log", xlabel=xlabel, ylabel=ylabel)


def figure_for(figure: "Figure | None", size: tuple[float, float]) -> "Figure":
    """Return `figure`, or a new one of this `size`, for the caller to lay out."""
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        raise ImportError(NEEDS_EXTRA) from error
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size)
    elif not isinstance(figure, Figure):
        raise TypeError(f"figure must be a matplotlib Figure, not {figure!r:.60}")
    figure.set_layout_engine("none")
    return figure


def plain_log_ticks(axis: "Axis", shown: Callable[[float], float] = float) -> None:
    """Label a log axis with what `shown` makes of each place, however short its range is."""
    from matplotlib import ticker

    low, high = axis.get_view_interval()
    decades = math.log10(high) - math.log10(low)
    if decades < 1:
        axis.set_major_locator(ticker.MaxNLocator(5))
    else:
        steps = (1, 2, 5) if decades < 2.2 else (1, 3) if decades < 3 else (1,)
        axis.set_major_locator(ticker.LogLocator(subs=steps))

    def label(place: float, _: int) -> str:
        value = shown(place) if place > 0 else math.nan
        is_crowded = decades > 4.5 and not 0.01 <= abs(value) <= 1000
        return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.0e}" if is_crowded else f"{value:,g}")

    axis.set_major_formatter(ticker.FuncFormatter(label))


def share_ticks(axis: "Axis") -> None:
    """Label a log axis of shares with powers of ten, in plain text."""

    def label(place: float, _: float) -> str:
        power = round(math.log10(place))
        return f"{place:.2g}" if power > -3 else f"10{str(power).translate(_SUPERSCRIPTS)}"

    axis.set_major_formatter(label)


def draw_points(
    ax: "Axes", x: NDArray[Any], y: NDArray[Any], style: dict[str, Any] | None = None
) -> "Line2D":
    """Mark points that run one way along both axes, leaving out those that others would hide."""
    across, up = _cells(x, ax.get_xscale()), _cells(y, ax.get_yscale())
    kept = np.r_[True, (across[1:] != across[:-1]) | (up[1:] != up[:-1])]
    kept[-1] = True
    style = style or {}
    # Some markers are all edge, and so is a hollow one.
    edge = {} if {"marker", "markerfacecolor", "markeredgecolor"} & {*style} else _NO_EDGE
    size = 7 if x.size <= _FEW_POINTS and edge else 4
    dots: dict[str, Any] = {"marker": ".", "linestyle": "none", "markersize": size} | edge
    return ax.plot(x[kept], y[kept], **dots | style)[0]


def thin_line(ax: "Axes", x: NDArray[Any], y: NDArray[Any]) -> Ints:
    """Return which points of a line to draw: the ends, lowest and highest of each column."""
    cells = _cells(x, ax.get_xscale())
    starts = np.r_[0, 1 + np.flatnonzero(cells[1:] != cells[:-1])]
    sizes = np.diff(starts, append=x.size)
    kept = [starts, starts + sizes - 1]
    for extreme in np.fmin, np.fmax:
        found = np.flatnonzero(y == np.repeat(extreme.reduceat(y, starts), sizes))
        if found.size:
            kept.append(found[np.minimum(np.searchsorted(found, starts), found.size - 1)])
    return np.unique(np.concatenate(kept))


def _cells(values: NDArray[Any], scale: str) -> Ints:
    places = np.log(values) if scale == "log" else values
    span = float(places[-1] - places[0]) or 1.0
    return np.asarray(((places - places[0]) * (_CELLS / span)).astype(np.int64))

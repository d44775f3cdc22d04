"""Plot the density in bins of equal width on a logarithmic axis."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tailfast._base.parameters import as_positive
from tailfast._base.types import Data, Floats, NanPolicy, TailName
from tailfast._methods.ks.alternatives import Rival
from tailfast._results.result import Result, curve_of
from tailfast._summaries.histogram import Histogram
from tailfast.plot.drawing import log_axes
from tailfast.plot.shown import Shown, draw_rival
from tailfast.plot.styles import Series, takes_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_A_DECADE = 1000
_RARER = 10  # Rivals are drawn down to a density this many times under the least seen.


@takes_style
def density(
    x: Data,
    fit: Result | None = None,
    *,
    against: Rival | Sequence[Rival] = (),
    bins_per_decade: float = 5,
    ax: "Axes | None" = None,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
    **style: Any,
) -> "Axes":
    """Draw the log-binned density, with slope -(alpha + 1) on log-log axes.

    A point is a bin's share of all the values over its width, at its geometric middle. If the
    values are whole, the width is how many whole numbers the bin holds. Laws are binned alike.

    Parameters
    ----------
    x, fit, against, ax, tail, endpoint, counts, nan_policy, workers, **style
        As for `survival`.
    bins_per_decade : float, optional
        How many bins span a factor of 10.

    Examples
    --------
    >>> import tailfast as tf
    >>> from matplotlib.figure import Figure
    >>> ax = tf.plot.density([1, 1, 1, 1, 1, 1, 2, 3], ax=Figure().add_subplot())
    >>> ax.lines[0].get_ydata().tolist()
    [0.75, 0.125, 0.125]
    """
    if as_positive("bins_per_decade", bins_per_decade) > _MOST_A_DECADE:
        raise ValueError(f"bins_per_decade can be at most {_MOST_A_DECADE:,}")
    shown = Shown.of(x, fit, against, tail, endpoint, counts, nan_policy, workers)
    is_whole = not isinstance(x, Histogram) and _are_whole(shown.lows) and _are_whole(shown.highs)
    edges = _edges(shown, bins_per_decade, is_whole)
    borders, widths = edges - 0.5 * is_whole, np.diff(edges)  # As if whole numbers were rounded.
    middles = np.sqrt(borders[:-1]) * np.sqrt(borders[1:])
    middles = np.where(is_whole & (widths == 1), edges[:-1], middles)
    bins_beyond = shown.lows.size - shown.lows[::-1].searchsorted(edges)
    heights = -np.diff(np.r_[0, shown.ranks][bins_beyond]) / shown.n / widths
    if not (is_filled := heights > 0).any():
        raise ValueError("the summary holds too few distinct values to plot")
    ax = log_axes(ax, shown.size_name, "share of each value" if is_whole else "density")
    dots: dict[str, Any] = {"marker": "o", "linestyle": "none", "markersize": 4}
    series = Series(ax.plot(middles[is_filled], heights[is_filled], **dots | style)[0], style)
    if fit is not None:
        starts = edges if fit.method == "ks-discrete" else borders
        first = starts.searchsorted(shown.orientation.orient(fit.threshold))
        borders, middles, widths = borders[first:], middles[first:], widths[first:]
        least = heights[is_filled].min() / _RARER
        fitted = -np.diff(np.exp(-curve_of(fit).polyline().hazard(np.log(borders)))) / widths
        kept = fitted >= least
        ax.plot(middles[kept], fitted[kept], color=series.color(), label=series.label_of(fit))
        for rival in shown.rivals:
            draw_rival(ax, series, rival, middles, -np.diff(rival.shares(borders)) / widths, least)
    series.legend("lower left")
    return ax


def _are_whole(values: Floats) -> bool:
    return bool(values[0] < 2**52 and (values == np.floor(values)).all())


def _edges(shown: Shown, per_decade: float, is_whole: bool) -> Floats:
    """Return rising edges from the least value to past the greatest. None cuts a summary's bin."""
    lows, highs = shown.lows[::-1], shown.highs[::-1]
    top = highs[-1] if math.isfinite(highs[-1]) else lows[-1]
    steps = np.arange(int(per_decade * (math.log10(top) - math.log10(lows[0])) + 1e-9) + 2)
    with np.errstate(over="ignore"):
        edges = np.minimum(lows[0] * 10.0 ** (steps / per_decade), np.finfo(float).max)
    edges = np.ceil(edges * (1 - 1e-15)) if is_whole else edges
    index = np.maximum(lows.searchsorted(edges, "right") - 1, 0)
    return np.unique(np.where(edges <= highs[index], lows[index], edges))

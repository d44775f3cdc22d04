"""Plots of size against rank, on which a power law is a straight line."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tailfast._base.arguments import as_level
from tailfast._base.parameters import as_max_k
from tailfast._base.types import Data, Floats, NanPolicy, TailName
from tailfast._fit.result import FitResult, forecast_of
from tailfast._methods.ks.alternatives import Rival
from tailfast._methods.rank_size import as_shift
from tailfast._methods.rank_size import rank_size as regress
from tailfast._results.result import Result, curve_of, orientation_of
from tailfast._rules.selection import K
from tailfast._summaries.source import Source
from tailfast.plot.drawing import draw_points, log_axes
from tailfast.plot.shown import SIZE_NAMES, Shown, draw_rival
from tailfast.plot.styles import Series, takes_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PAST_THE_TOP = 2  # Rivals are drawn to this many times the largest value.


@takes_style
def survival(
    x: Data,
    fit: Result | None = None,
    *,
    against: Rival | Sequence[Rival] = (),
    confidence_level: float | None = 0.95,
    ax: "Axes | None" = None,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
    **style: Any,
) -> "Axes":
    """Draw the share of values at or beyond each level, on log-log axes.

    Parameters
    ----------
    x : array_like, Tail, Sketch or Histogram
        The observations, or any summary. A frequency table is never expanded.
    fit : Result, optional
        A fit of the same tail, to draw over the points.
    against : str or list of str, optional
        Rivals of `likelihood_ratio_test` to draw, fitted to the tail of a `fit` from `ks_fit`.
    confidence_level : float or None, optional
        Of the band around `fit`. None omits it.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.
    tail, endpoint, counts, nan_policy, workers : optional
        As for `fit`.
    **style
        `label`, `color` and matplotlib's other keywords of a line, for the data.

    Examples
    --------
    >>> import tailfast as tf
    >>> from matplotlib.figure import Figure
    >>> x = [100 / rank for rank in range(1, 101)]
    >>> tf.plot.survival(x, tf.hill(x, k=20), ax=Figure().add_subplot()).get_ylabel()
    'share at or beyond'
    """
    shown = Shown.of(x, fit, against, tail, endpoint, counts, nan_policy, workers)
    ax = log_axes(ax, shown.size_name, "share at or beyond")
    series = Series(draw_points(ax, shown.lows, shown.ranks / shown.n, style), style)
    if fit is not None:
        rarest = shown.ranks[0] / shown.n / 2
        _draw_fit(ax, series, fit, rarest, confidence_level)
        for rival in shown.rivals:
            levels = rival.levels_to(_PAST_THE_TOP * shown.lows[0])
            draw_rival(ax, series, rival, levels, rival.shares(levels), rarest)
    series.legend("lower left")
    return ax


@takes_style
def zipf(
    x: Data,
    *,
    max_k: int | None = None,
    ax: "Axes | None" = None,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
    **style: Any,
) -> "Axes":
    """Draw the Zipf plot: X(i) against (n + 1) / i, with slope 1 / alpha on log-log axes.

    Parameters
    ----------
    x, max_k, ax, tail, endpoint, counts, nan_policy, workers, **style
        As for `sums`.

    Examples
    --------
    >>> import tailfast as tf
    >>> from matplotlib.figure import Figure
    >>> x = [100 / rank for rank in range(1, 101)]
    >>> tf.plot.zipf(x, ax=Figure().add_subplot()).get_ylabel()
    'x'
    """
    ranked = Source(x, tail, endpoint, counts, nan_policy, workers).first(as_max_k(max_k))
    ax = log_axes(ax, "(n + 1) / rank", SIZE_NAMES[ranked.tail])
    points = draw_points(ax, (ranked.n + 1) / np.arange(1, ranked.k + 2), ranked.oriented, style)
    Series(points, style).legend("upper left")
    return ax


@takes_style
def rank_size(
    x: Data,
    k: K | None = None,
    *,
    shift: float = 0.5,
    ax: "Axes | None" = None,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
    **style: Any,
) -> "Axes":
    """Draw rank - 1/2 against size, with slope -alpha on log-log axes.

    Parameters
    ----------
    x, ax, tail, endpoint, counts, nan_policy, workers, **style
        As for `sums`.
    k : int, str or Selection, optional
        Also draw the line that `tailfast.rank_size` fits to the top `k` values.
    shift : float, optional
        What to take from each rank; under 1.

    Examples
    --------
    >>> import tailfast as tf
    >>> from matplotlib.figure import Figure
    >>> x = [100 / rank for rank in range(1, 101)]
    >>> tf.plot.rank_size(x, k=20, ax=Figure().add_subplot()).get_ylabel()
    'rank - 0.5'
    """
    shift = as_shift(shift)
    ranked = Source(x, tail, endpoint, counts, nan_policy, workers).first()
    fit = None if k is None else regress(ranked, k, shift=shift)
    sizes, ranks = ranked.oriented, np.arange(1, ranked.k + 2) - shift
    ax = log_axes(ax, SIZE_NAMES[ranked.tail], f"rank - {shift:g}" if shift else "rank")
    series = Series(draw_points(ax, sizes, ranks, style), style)
    if fit is not None:
        ends = sizes[[0, fit.k - 1]]
        line = np.exp(fit.intercept - fit.alpha * np.log(ends))
        ax.plot(ends, line, color=series.color(), label=series.label_of(fit))
    series.legend("lower left")
    return ax


def first_hazard(fit: Result) -> float:
    """Return minus the log of the share at which a fit is drawn from: that of its threshold."""
    if isinstance(fit, FitResult):  # Of sampled data, k / n is not that share.
        return float(
            forecast_of(fit).polyline().hazard(np.log(orientation_of(fit).orient(fit.threshold)))
        )
    return float(max(curve_of(fit).polyline().hazards[0], np.log(fit.n / (fit.k + 1))))


def _draw_fit(ax: "Axes", series: Series, fit: Result, rarest: float, level: float | None) -> None:
    curve, first = curve_of(fit), first_hazard(fit)
    hazards = np.linspace(first, max(-np.log(rarest), first + 1), 200)

    def levels(side: int, level: float = 0.95) -> Floats:
        return np.asarray(np.exp(np.minimum(curve.polyline(side, level).log_level(hazards), 700)))

    color = series.color()
    ax.plot(levels(0), np.exp(-hazards), color=color, label=series.label_of(fit))
    if level is not None:
        low, high = levels(-1, as_level(level)), levels(1, level)
        # A band can run over hundreds of decades, and must not squeeze the data.
        high = np.minimum(high, 10 * ax.get_xlim()[1])
        ax.fill_betweenx(np.exp(-hazards), low, high, color=color, alpha=0.2, linewidth=0)

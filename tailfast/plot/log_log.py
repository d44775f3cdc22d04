"""Plots of size against rank, on which a power law is a straight line."""

from typing import TYPE_CHECKING

import numpy as np

from tailfast._base.arguments import as_level, lists_keywords
from tailfast._base.parameters import as_max_k
from tailfast._base.types import Data, Floats, NanPolicy, TailName
from tailfast._fit.result import FitResult, forecast_of
from tailfast._methods.rank_size import as_shift
from tailfast._methods.rank_size import rank_size as regress
from tailfast._results.result import Result, curve_of, orientation_of
from tailfast._rules.selection import K
from tailfast._summaries.source import Source
from tailfast._summaries.summary import Summary
from tailfast._summaries.survival import survival_of
from tailfast._summaries.tail import Tail
from tailfast.plot.drawing import FIT_COLOR, axes, draw_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIZES = {
    "upper": "x",
    "negative": "-x",
    "abs": "|x|",
    "near-zero": "1 / x",
    "endpoint": "1 / (endpoint - x)",
}


@lists_keywords
def survival(
    x: Data,
    fit: Result | None = None,
    *,
    confidence_level: float | None = 0.95,
    ax: "Axes | None" = None,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> "Axes":
    """Draw the share of values at or beyond each level, on log-log axes.

    Parameters
    ----------
    x : array_like, Tail, Sketch or Histogram
        The observations, or any summary. A frequency table is never expanded.
    fit : Result, optional
        A fit of the same tail, to draw over the points.
    confidence_level : float or None, optional
        Of the band around `fit`. None omits it.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.
    tail, endpoint, counts, nan_policy, workers : optional
        As for `fit`.

    Examples
    --------
    >>> import tailfast as tf
    >>> from matplotlib.figure import Figure
    >>> x = [100 / rank for rank in range(1, 101)]
    >>> tf.plot.survival(x, tf.hill(x, k=20), ax=Figure().add_subplot()).get_ylabel()
    'share at or beyond'
    """
    if fit is not None and not isinstance(fit, Result):
        raise TypeError(f"fit must be the result of an estimator, not {fit!r:.60}")
    if fit is not None and tail is None and endpoint is None:
        tail, endpoint = fit.tail, orientation_of(fit).endpoint
    source = Source(x, tail, endpoint, counts, nan_policy, workers)
    if isinstance(x, Summary) and not isinstance(x, Tail):
        cells = survival_of(source)
        levels, ranks, n, orientation = cells.lows, cells.ranks, cells.n, cells.orientation
    else:
        whole = source.first()
        top, n, orientation = whole.top, whole.n, whole.orientation
        # Only the last of a run of ties has the right rank, and a summary may cut the last run.
        ends = np.r_[top.values[:-1] != top.values[1:], whole.known.is_complete]
        levels, ranks = top.values[ends], top.counts().cumsum()[ends]
    if fit is not None and orientation_of(fit) != orientation:
        raise ValueError(f"fit describes {orientation_of(fit)}, but the plot shows {orientation}")
    if not (shown := levels > 0).any():
        raise ValueError("the summary holds too few distinct values to plot")
    ax = _log_axes(ax, _SIZES[orientation.tail], "share at or beyond")
    draw_points(ax, levels[shown], ranks[shown] / n)
    if fit is not None:
        _draw_fit(ax, fit, ranks[0] / n / 2, confidence_level)
    return ax


@lists_keywords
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
) -> "Axes":
    """Draw the Zipf plot: X(i) against (n + 1) / i, with slope 1 / alpha on log-log axes.

    Parameters
    ----------
    x, max_k, ax, tail, endpoint, counts, nan_policy, workers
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
    ax = _log_axes(ax, "(n + 1) / rank", _SIZES[ranked.tail])
    draw_points(ax, (ranked.n + 1) / np.arange(1, ranked.k + 2), ranked.oriented)
    return ax


@lists_keywords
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
) -> "Axes":
    """Draw rank - 1/2 against size, with slope -alpha on log-log axes.

    Parameters
    ----------
    x, ax, tail, endpoint, counts, nan_policy, workers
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
    ax = _log_axes(ax, _SIZES[ranked.tail], f"rank - {shift:g}" if shift else "rank")
    draw_points(ax, sizes, ranks)
    if fit is not None:
        logs = np.log(sizes[: fit.k])
        line = np.log(ranks[: fit.k]).mean() - fit.alpha * (logs[[0, -1]] - logs.mean())
        ax.plot(sizes[[0, fit.k - 1]], np.exp(line), color=FIT_COLOR, label=_label(fit))
        ax.legend(loc="lower left")
    return ax


def first_depth(fit: Result) -> float:
    """Return minus the log of the share at which a fit is drawn from: that of its threshold."""
    if isinstance(fit, FitResult):  # Of sampled data, k / n is not that share.
        return float(
            forecast_of(fit).trace().depth(np.log(orientation_of(fit).orient(fit.threshold)))
        )
    return float(max(curve_of(fit).trace().depths[0], np.log(fit.n / (fit.k + 1))))


def _log_axes(ax: "Axes | None", xlabel: str, ylabel: str) -> "Axes":
    return axes(ax, xscale="log", yscale="log", xlabel=xlabel, ylabel=ylabel)


def _draw_fit(ax: "Axes", fit: Result, rarest: float, level: float | None) -> None:
    curve, first = curve_of(fit), first_depth(fit)
    depths = np.linspace(first, max(-np.log(rarest), first + 1), 200)

    def levels(side: int, level: float = 0.95) -> Floats:
        return np.asarray(np.exp(np.minimum(curve.trace(side, level).log_level(depths), 700)))

    ax.plot(levels(0), np.exp(-depths), color=FIT_COLOR, label=_label(fit))
    if level is not None:
        low, high = levels(-1, as_level(level)), levels(1, level)
        # A band can run over hundreds of decades, and must not squeeze the data.
        high = np.minimum(high, 10 * ax.get_xlim()[1])
        ax.fill_betweenx(np.exp(-depths), low, high, color=FIT_COLOR, alpha=0.2, linewidth=0)
    ax.legend(loc="lower left")


def _label(fit: Result) -> str:
    return f"{fit.method}\nalpha = {fit.alpha:.3g}, k = {fit.k:,}"

"""Plots of a Feuerverger-Hall fit."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from tailfast._methods.feuerverger_hall.estimate import FeuervergerHallResult, deviances_of
from tailfast.plot.drawing import FIT_COLOR, axes, draw_points
from tailfast.plot.styles import Series, takes_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DEVIANCES = [0, 1, 2.3, 6, 12, 25, 50, 100]  # 2.3 and 6 bound the 68% and 95% regions.


@takes_style
def residuals(fit: FeuervergerHallResult, *, ax: "Axes | None" = None, **style: Any) -> "Axes":
    """Draw a fit's sorted residuals against exponential quantiles, with the line of equality.

    Parameters
    ----------
    fit : Result
        From `feuerverger_hall`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.
    **style
        `label`, `color` and matplotlib's other keywords of a line, for the residuals.

    Examples
    --------
    >>> import tailfast as tf
    >>> from matplotlib.figure import Figure
    >>> fit = tf.feuerverger_hall([100 / rank + 1 for rank in range(1, 101)], k=50)
    >>> tf.plot.residuals(fit, ax=Figure().add_subplot()).get_ylabel()
    'residual'
    """
    _check(fit)
    ax = axes(ax, xlabel="exponential quantile", ylabel="residual")
    quantiles = -np.log1p(-np.arange(1, fit.k + 1) / (fit.k + 1))
    series = Series(draw_points(ax, quantiles, np.sort(fit.residuals()), style), style)
    ax.axline((0, 0), slope=1, color="0.4" if series.is_one_of_several else FIT_COLOR, linewidth=1)
    series.legend("upper left")
    return ax


@takes_style
def surface(
    fit: FeuervergerHallResult,
    *,
    d: ArrayLike | None = None,
    rho: ArrayLike | None = None,
    ax: "Axes | None" = None,
    **style: Any,
) -> "Axes":
    """Draw the contours of a fit's objective over d and rho, and mark the fit.

    The contours are deviances from the best point. The one at 6 bounds a 95% region.

    Parameters
    ----------
    fit : Result
        From `feuerverger_hall`.
    d, rho : array_like, optional
        The grid, as for the result's `surface`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.
    **style
        `label`, `color` and matplotlib's other keywords of a line, for the mark.
        With a `label` or a `color`, only the contours of the 68% and 95% regions are drawn.

    Examples
    --------
    >>> import tailfast as tf
    >>> from matplotlib.figure import Figure
    >>> fit = tf.feuerverger_hall([100 / rank + 1 for rank in range(1, 101)], k=50)
    >>> tf.plot.surface(fit, ax=Figure().add_subplot()).get_ylabel()
    'd'
    """
    _check(fit)
    grid = fit.surface(d, rho)
    ax = axes(ax, xlabel="rho", ylabel="d")
    ax.set_xscale("log", base=2)
    heights = deviances_of(fit, grid).T
    dot: dict[str, Any] = {"marker": "o", "linestyle": "none", "clip_on": False}
    (mark,) = ax.plot(fit.rho, fit.d, **dot | style)
    series = Series(mark, style)
    mark.set_label(series.label(f"alpha = {fit.alpha:.3g}"))
    if series.is_one_of_several:  # Filled contours would hide each other.
        lines = ax.contour(grid.rho, grid.d, heights, _DEVIANCES[2:4], colors=[mark.get_color()])
    else:
        mark.set_color(FIT_COLOR)
        ax.contourf(grid.rho, grid.d, heights, _DEVIANCES, cmap="Blues_r", norm="symlog")
        lines = ax.contour(grid.rho, grid.d, heights, _DEVIANCES[2:], colors="0.2", linewidths=0.5)
    ax.clabel(lines, fmt="%g", fontsize="small")
    ax.xaxis.set_major_formatter("{x:g}")
    series.legend("best")
    return ax


def _check(fit: object) -> None:
    if not isinstance(fit, FeuervergerHallResult):
        raise TypeError(f"fit must be a result of feuerverger_hall(), not {fit!r:.60}")

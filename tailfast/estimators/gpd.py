"""The generalised Pareto law, fitted to the excesses over a threshold."""

import math

import numpy as np

from tailfast._arguments import lists_keywords
from tailfast._types import Data, Floats, NanPolicy, TailName
from tailfast.estimators.hill import observe
from tailfast.results.gpd_curve import LEAST_REGULAR_XI, GpdCurve, best_scale
from tailfast.results.intervals import XiLaw
from tailfast.results.result import Note
from tailfast.results.xi_result import XiResult
from tailfast.thresholds.selection import K

_GRID = 40
_IRREGULAR = Note(
    "irregular",
    "The likelihood is irregular for xi under -0.5, and has no maximum under -1, so the interval "
    "is only a guide. moment() holds for any xi.",
)


@lists_keywords
def gpd(
    x: Data,
    k: K | None = None,
    *,
    threshold: float | None = None,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
) -> XiResult:
    """Fit the generalised Pareto law to the peaks over a threshold, by maximum likelihood.

    An excess y has the survival function ``(1 + xi * y / scale)**(-1 / xi)``.

    Parameters
    ----------
    x : array_like, Tail or Sketch
        The observations, or a summary that is deep enough.
    k : int, str or Selection, optional
        How many values to use, or the rule that chooses it.
    threshold : float, optional
        Use the values at or beyond this level, in place of `k`.
    tail, endpoint, counts, nan_policy : optional
        As for `fit`.

    Returns
    -------
    Result
        Also with `xi_stderr`, `xi_interval` and `scale`.

    Examples
    --------
    >>> import tailfast as tf
    >>> x = [1000 / (rank - 0.5) ** 0.5 for rank in range(1, 1001)]
    >>> round(tf.gpd(x, threshold=50).xi, 1)
    0.5
    """
    seen = observe("gpd", x, k, threshold, tail, endpoint, counts, nan_policy)
    fields = seen.fields.copy()
    top = seen.top.first(fields["k"])
    if top.values[0] == top.values[-1]:
        raise ValueError(f"the top {top.depth:,} values are all equal; use more of the sample")
    excesses = (top.values - seen.level) / (top.values[0] - seen.level)
    shares = top.counts() / top.depth
    xi = _best_xi(excesses, shares)
    if xi <= LEAST_REGULAR_XI:
        fields["notes"] += (_IRREGULAR,)
    scale = best_scale(top, seen.level, xi)
    spread = _spread(xi, (top.values - seen.level) / scale, shares)
    law = XiLaw(xi, math.sqrt(spread / top.depth))
    return XiResult(
        method="gpd",
        alpha=law.alpha,
        scale=scale,
        _law=law,
        _curve=GpdCurve(seen.level, seen.share, top.depth, scale, law),
        **fields,
    )


def _spread(xi: float, z: Floats, shares: Floats) -> float:
    """Return k Var(xi), for excesses `z` in units of the scale."""
    expected = (1 + max(xi, LEAST_REGULAR_XI)) ** 2
    if not -1 < xi < -0.01:
        return expected
    # Much of a bounded law's information lies nearer its end than a sample reaches.
    ratios = z / (1 + xi * z)
    of_xi = shares @ (2 * (np.log1p(xi * z) / xi - ratios) / xi**2 - (1 + 1 / xi) * ratios**2)
    of_scale = (1 + xi) * shares @ (ratios / (1 + xi * z))
    of_both = shares @ (ratios * (1 - z) / (1 + xi * z))
    return max(expected, float(1 / (of_xi - of_both**2 / of_scale)))


def _best_xi(excesses: Floats, shares: Floats) -> float:
    """Search the profile likelihood along log(1 + xi / scale), for excesses that end at 1."""
    from scipy.optimize import minimize_scalar

    def xi_at(place: float) -> float:
        return float(shares @ np.log1p(math.expm1(place) * excesses))

    def loss(place: float) -> float:
        xi = xi_at(place)
        return xi + math.log(xi / math.expm1(place) if xi else shares @ excesses)

    last = min(10 - math.log(excesses[excesses > 0][-1]), 700)
    places = np.sinh(np.linspace(math.asinh(-30), math.asinh(last), _GRID))
    losses = np.array([loss(place) for place in places])
    # Only a dip will do: the loss falls for ever under xi = -1, and upwards if an excess is zero.
    dips = 1 + np.flatnonzero((losses[1:-1] <= losses[:-2]) & (losses[1:-1] <= losses[2:]))
    if dips.size:
        best = dips[losses[dips].argmin()]
        bounds = float(places[best - 1]), float(places[best + 1])
        found = minimize_scalar(loss, bounds=bounds, method="bounded", options={"xatol": 1e-10})
        return max(xi_at(float(found.x)), -1.0)
    if losses[_GRID // 2 - 1] < losses[_GRID // 2]:
        return -1.0
    raise ValueError(
        "the likelihood has no maximum, as too many values equal the threshold; "
        "choose another, or use fit(), which allows for rounding"
    )

"""The generalised Pareto law, fitted to the excesses over a threshold."""

import math
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from tailfast._base.arguments import lists_keywords
from tailfast._base.errors import FIT, MOMENT, DataError, Message
from tailfast._base.notes import Note
from tailfast._base.types import Data, Floats, NanPolicy, TailName
from tailfast._diagnostics.ties import all_equal
from tailfast._methods.any_xi.estimate import placed, with_scale
from tailfast._methods.observed import observe
from tailfast._results.excesses import Excesses
from tailfast._results.gpd_curve import LEAST_REGULAR_XI
from tailfast._results.intervals import Interval, XiDistribution, normal_score
from tailfast._results.xi_result import XiResult
from tailfast._rules.selection import K
from tailfast._summaries.source import Source

_GRID = 40
_NARROW = 0.005  # The profile is a parabola within this reach, and binning would blur it.
_IRREGULAR = Note(
    "irregular",
    Message(
        "The likelihood is irregular for xi under -0.5, and has no maximum under -1, so the "
        "interval is only a guide. ",
        MOMENT,
        " holds for any xi.",
    ),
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
    workers: int = 1,
) -> XiResult:
    """Fit the generalised Pareto law to the peaks over a threshold, by maximum likelihood.

    An excess y has the survival function ``(1 + xi * y / scale)**(-1 / xi)``. The threshold
    may be zero or negative, unless `x` is a summary or a rule chooses `k`.

    Parameters
    ----------
    x, k, threshold, tail, endpoint, counts, nan_policy, workers
        As for `hill` and `fit`.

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
    data = placed(Source(x, tail, endpoint, counts, nan_policy, workers), k, threshold)
    seen = observe("gpd", data.source, k, threshold)
    fields = seen.fields.copy()
    top = seen.top.first(fields["k"])
    if top.values[0] == top.values[-1]:
        raise all_equal(top.depth)
    excesses = Excesses.of(top, seen.level)
    xi = _best_xi(excesses.fractions, excesses.shares)
    if xi <= LEAST_REGULAR_XI:
        fields["notes"] += (_IRREGULAR,)
    sd = math.sqrt(_spread(xi, excesses) / top.depth)
    distribution = _ProfileDistribution(
        xi, sd, "profile likelihood", k=top.depth, excesses=excesses.binned()
    )
    return data.exact(with_scale("gpd", distribution, excesses, seen.level, seen.share, fields))


@dataclass(frozen=True, kw_only=True)
class _ProfileDistribution(XiDistribution):
    """The interval holds each xi that a likelihood-ratio test accepts."""

    k: int
    excesses: Excesses = field(repr=False, compare=False)

    def xi_interval(self, confidence: float) -> Interval:
        z = normal_score(confidence)
        if z * self.sd < _NARROW:
            return super().xi_interval(confidence)
        if confidence not in self._found:
            limit = self.excesses.loss(self.xi) + z * z / (2 * self.k)
            ends = self._end(-z * self.sd, limit), self._end(z * self.sd, limit)
            self._found[confidence] = Interval(*ends)
        return self._found[confidence]

    @cached_property
    def _found(self) -> dict[float, Interval]:
        """The intervals by level. Each takes milliseconds, and every answer's band needs one."""
        return {}

    def _end(self, step: float, limit: float) -> float:
        """Return where the loss first passes `limit`, which it need never do."""
        from scipy.optimize import brentq

        @cache  # brentq starts at the two ends, which are known.
        def excess(xi: float) -> float:
            return self.excesses.loss(xi) - limit

        inner = self.xi
        for growth in 1.5 ** np.arange(-1, 20):
            outer = max(self.xi + step * growth, -1.0)
            if excess(outer) > 0:
                return float(brentq(excess, inner, outer))
            inner = outer
        return math.copysign(math.inf, step)


def _spread(xi: float, excesses: Excesses) -> float:
    """Return k Var(xi)."""
    expected = (1 + max(xi, LEAST_REGULAR_XI)) ** 2
    if not -1 < xi < -0.01:
        return expected
    # Much of a bounded law's information lies nearer its end than a sample reaches.
    z, shares = excesses.fractions / excesses.best_scale(xi), excesses.shares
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
    raise DataError(
        "the likelihood has no maximum, as too many values equal the threshold; "
        "choose another, or use ",
        FIT,
        ", which allows for rounding",
    )

"""A Pareto tail that ends at an unknown upper limit."""

import math
from dataclasses import dataclass

import numpy as np

from tailfast._base.arguments import lists_keywords
from tailfast._base.errors import MOMENT, DataError
from tailfast._base.types import Data, Floats, NanPolicy, TailName
from tailfast._diagnostics.ties import require_spread
from tailfast._kernels.spacings import log_excess
from tailfast._results.curves import HAZARDS, Polyline
from tailfast._results.figures import level as in_units
from tailfast._results.hypotheses import PivotalResult
from tailfast._results.intervals import NormalDistribution, normal_score, safe_exp
from tailfast._rules.selection import K, choose_k
from tailfast._summaries.source import Source

_LEAST_SPAN = 1e-4  # Of alpha log(X(1) / u); below it the equation loses its digits.
_TURNS = np.linspace(0, 2 * math.pi, 32, endpoint=False)


@dataclass(frozen=True)
class _TruncatedCurve:
    threshold: float  # Oriented.
    share: float
    k: int
    log_range: float  # log(X(1) / threshold)
    distribution: NormalDistribution

    def polyline(self, side: int = 0, confidence: float = 0.95) -> Polyline:
        heights = self._heights(self.distribution.alpha)
        if side:
            z = normal_score(confidence)
            # The two errors do not add up, as either may remove the limit. Try every mix of them.
            mixes = [self._moved(z * math.cos(turn), z * math.sin(turn)) for turn in _TURNS]
            of_fit = (side * (np.array(mixes) - heights)).max(axis=0)
            heights += side * np.hypot(
                of_fit, z * np.gradient(heights, HAZARDS) / math.sqrt(self.k)
            )
        return Polyline.beyond(self.share, math.log(self.threshold) + heights)

    def odds(self, alpha: float, unseen: float = 1.0) -> float:
        """Return the odds that a value beyond the threshold was cut off."""
        span = alpha * self.log_range
        return max((math.exp(-span) - unseen / (self.k + 1)) / -math.expm1(-span), 0)

    def _moved(self, of_alpha: float, of_largest: float) -> Floats:
        """Return the heights if alpha and X(1) are off by these normal scores."""
        alpha = max(
            self.distribution.alpha + of_alpha * self.distribution.stderr,
            _LEAST_SPAN / self.log_range,
        )
        # The share of the law beyond X(1) is an exponential variable over k + 1.
        return self._heights(alpha, -math.log(math.erfc(of_largest / math.sqrt(2)) / 2))

    def _heights(self, alpha: float, unseen: float = 1.0) -> Floats:
        if (odds := self.odds(alpha, unseen)) == 0:
            return np.asarray(HAZARDS / alpha)
        return np.asarray((math.log1p(odds) - np.logaddexp(math.log(odds), -HAZARDS)) / alpha)


@dataclass(frozen=True, kw_only=True)
class TruncatedResult(PivotalResult):
    """A `Result` for a power law that ends.

    Attributes
    ----------
    limit : float
        Where it ends, in the data's units: the tail's far end if there is no sign of a limit.
    pvalue : float
        The chance of so small a largest value without a limit.
    """

    limit: float
    pvalue: float

    def _premise_of_moments(self) -> None:
        return None  # What alpha says of the moments is void once the tail ends.

    def _details(self) -> list[tuple[str, str]]:
        return [("ends at", f"{in_units(self.limit)}; p = {self.pvalue:.2g} for no limit")]


@lists_keywords
def truncated_pareto(
    x: Data,
    k: K,
    *,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> TruncatedResult:
    """Estimate the index of a power law whose values beyond some limit are missing [1]_.

    Values that pile up at a limit are censored, not missing: see `hill_censored`.

    Parameters
    ----------
    x, k, tail, endpoint, counts, nan_policy, workers
        As for `hill` and `fit`.

    Returns
    -------
    Result
        Also with `limit`, `pvalue` and `test`.

    References
    ----------
    .. [1] Aban, Meerschaert and Panorska (2006), J. American Statistical Association 101.

    Examples
    --------
    >>> import tailfast as tf
    >>> x = [1000 / (rank - 0.5) ** 0.5 for rank in range(1, 1001)]
    >>> result = tf.truncated_pareto([value for value in x if value < 100], k=800)
    >>> round(result.alpha, 1), round(result.limit)
    (2.0, 100)
    """
    from scipy.optimize import brentq

    chosen = choose_k(Source(x, tail, endpoint, counts, nan_policy, workers), k)
    ranked = chosen.ranked
    require_spread(ranked, 2)
    largest, level = ranked.top.values[[0, -1]].tolist()
    log_range = log_excess(np.array([largest]), None, level)
    mean = ranked.sum_to(ranked.k) / ranked.k / log_range

    def excess(span: float) -> float:
        return 1 / span + math.exp(-span) / math.expm1(-span) - mean

    if excess(_LEAST_SPAN) <= 0:
        raise DataError(
            f"the top {ranked.k:,} values do not thin out towards the largest, so no truncated "
            "power law fits them; use more of the sample, or ",
            MOMENT,
        )
    span = float(brentq(excess, _LEAST_SPAN, 2 / mean, xtol=1e-14))
    alpha = span / log_range
    information = 1 - math.exp(-span) * (span / math.expm1(-span)) ** 2
    distribution = NormalDistribution(alpha, alpha / math.sqrt(ranked.k * information), "normal")
    curve = _TruncatedCurve(level, ranked.share, ranked.k, log_range, distribution)
    odds = curve.odds(alpha)
    limit = max(largest, level * safe_exp(math.log1p(1 / odds) / alpha)) if odds else math.inf
    return TruncatedResult(
        method="truncated-pareto",
        alpha=alpha,
        limit=ranked.orientation.restore(limit),
        pvalue=math.exp(-ranked.k * math.exp(-1 / mean)),
        _distribution=distribution,
        _curve=curve,
        **chosen.fields(),
    )

"""Hill's estimators."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

import numpy as np

from tailfast._base.arguments import as_level, check_choice, lists_keywords
from tailfast._base.errors import FIT, KeywordError, Option
from tailfast._base.notes import Note
from tailfast._base.orientation import Values
from tailfast._base.types import Data, NanPolicy, TailName
from tailfast._diagnostics.bursts import dependence_of
from tailfast._kernels.spacings import row_sums
from tailfast._methods.hill.sampled import WeighedTop
from tailfast._methods.observed import Observed, observe
from tailfast._methods.rows import RowEstimates, columns_of_gammas
from tailfast._results.curves import ParetoCurve
from tailfast._results.hypotheses import Alternative, HypothesisTest, PivotalResult, sided
from tailfast._results.intervals import GammaDistribution, Interval, normal_score, safe_exp
from tailfast._rules.selection import Chosen, K, depth_for
from tailfast._summaries.ragged import Ragged
from tailfast._summaries.sketch import Sketch, contents_of
from tailfast._summaries.source import Source
from tailfast._summaries.summary import Ranked

Form = Literal["ratios", "joint", "threshold", "gls"]
_FORMS = get_args(Form)


@dataclass(frozen=True, kw_only=True)
class HillResult(PivotalResult):
    """A `Result` with the scale of the tail, and exact tests.

    Attributes
    ----------
    c : float
        C in P(X > x) ~ C x^-alpha. It depends on the data's units, to the power alpha.
    """

    c: float
    _distribution: GammaDistribution = field(repr=False)
    _curve: ParetoCurve = field(repr=False)
    _log_share: float = field(repr=False)  # C is this share times threshold^alpha.

    @lists_keywords
    def c_interval(self, confidence_level: float = 0.95) -> Interval:
        """Return ``(low, high)`` for `c`, from the errors of alpha and of the threshold's place.

        Examples
        --------
        >>> import tailfast as tf
        >>> result = tf.hill([1, 2, 4, 8, 16], k=4)
        >>> low, high = result.c_interval()
        >>> low < result.c < high
        True
        """
        log_level = math.log(self._curve.threshold)
        log_c = self._log_share + self.alpha * log_level
        log_sd = math.hypot(self._curve.effective_k**-0.5, self.stderr * log_level)
        reach = normal_score(as_level(confidence_level)) * log_sd
        return Interval(safe_exp(log_c - reach), safe_exp(log_c + reach))

    @lists_keywords
    def test_against(
        self, other: "HillResult", alternative: Alternative = "two-sided"
    ) -> HypothesisTest:
        """Test that an independent tail has the same alpha, by the exact F test.

        Parameters
        ----------
        other : Result
            Another result of `hill`: from another sample, or the other end of this one.
        alternative : {"two-sided", "less", "greater"}, optional
            How this tail's alpha compares with the other's, if they differ.

        Examples
        --------
        >>> import tailfast as tf
        >>> x = [-27, -9, -3, -1, 1, 2, 4, 8]
        >>> test = tf.hill(x, k=3).test_against(tf.hill(x, k=3, tail="negative"))
        >>> round(test.statistic, 2), round(test.pvalue, 2)
        (0.63, 0.59)
        """
        from scipy.special import fdtr, fdtrc

        ours, theirs = self._distribution, _gamma_distribution(other)
        ratio = (ours.rate / ours.shape) / (theirs.rate / theirs.shape)
        distribution = 2 * ours.shape, 2 * theirs.shape, ratio
        return sided(ratio, float(fdtrc(*distribution)), float(fdtr(*distribution)), alternative)

    @lists_keywords
    def pool(self, other: "HillResult") -> "HillResult":
        """Return this tail, with an alpha that also rests on an independent tail's spacings.

        Parameters
        ----------
        other : Result
            Another result of `hill`, for a tail with the same alpha.

        Examples
        --------
        >>> import tailfast as tf
        >>> x = [-27, -9, -3, -1, 1, 2, 4, 8]
        >>> round(tf.hill(x, k=3).pool(tf.hill(x, k=3, tail="negative")).alpha, 3)
        0.558
        """
        theirs = _gamma_distribution(other)
        distribution = GammaDistribution(
            self._distribution.shape + theirs.shape, self._distribution.rate + theirs.rate
        )
        alpha = distribution.shape / distribution.rate
        message = f"alpha also rests on {other.k:,} spacings of another tail."
        return replace(
            self,
            method="hill-pooled",
            alpha=alpha,
            c=safe_exp(self._log_share + alpha * math.log(self._curve.threshold)),
            notes=tuple(dict.fromkeys([*self.notes, *other.notes, Note("pooled", message)])),
            _distribution=distribution,
            _curve=replace(self._curve, alpha=alpha, distribution=distribution),
        )


@lists_keywords
def hill(
    x: Data,
    k: K | None = None,
    *,
    threshold: float | None = None,
    form: Form = "ratios",
    dependent: bool = False,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    sample_weight: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> HillResult:
    """Estimate the tail index from the top `k` values, by Hill's method [1]_.

    The interval is exact if the tail is Pareto from the threshold on. It ignores the bias that a
    curved tail causes; `fit` allows for that.

    Parameters
    ----------
    x : array_like, Tail or Sketch
        The observations, or a summary that is deep enough.
    k : int, str or Selection, optional
        How many values to use, or the rule that chooses it. The threshold is then X(k+1).
    threshold : float, optional
        Use the values at or beyond this level, in place of `k`.
    form : {"ratios", "joint", "threshold", "gls"}, optional
        With S the sum of the `k` log-spacings: k / S; (k + 1) / S, which maximises the likelihood
        of alpha and C together; the estimate for ``threshold=X(k)``, which takes in its ties;
        or the Sum plot's generalised least-squares slope [2]_, which leaves out the first spacing.
    dependent : bool, optional
        Whether `x` is a series in time order whose large values may come in bursts. If so, the
        intervals come from blocks, whose length is chosen from the data.
    sample_weight : array_like, optional
        As for `fit`. `k` counts the values seen. It needs the default `form`, and no rule for `k`.
    tail, endpoint, counts, nan_policy, workers : optional
        As for `fit`.

    Returns
    -------
    Result
        Also with `c`, `c_interval`, `test`, `test_against` and `pool`.

    References
    ----------
    .. [1] Hill (1975), Annals of Statistics 3, 1163-1174.
    .. [2] de Sousa and Michailidis (2004), J. Computational and Graphical Statistics 13.

    Examples
    --------
    >>> import tailfast as tf
    >>> round(tf.hill([1, 2, 4, 8], k=3).alpha, 3)
    0.721
    """
    check_choice("form", form, _FORMS)
    if threshold is not None and form in ("joint", "gls"):
        raise TypeError(f"form={form!r} needs k, not threshold")
    if sample_weight is not None and (form != "ratios" or isinstance(k, str)):
        asked = f"the rule {k!r}" if form == "ratios" else f"form={form!r}"
        raise KeywordError(
            f"{asked} cannot use ",
            Option("sample_weight"),
            "; ",
            FIT,
            " chooses its own k, and can",
        )
    source = Source(x, tail, endpoint, counts, nan_policy, workers, sample_weight)
    if dependent:
        source.gather()
    weighed = _weighed_top(source, k, threshold) if form == "ratios" else None
    if form == "threshold" and k is not None and threshold is None:
        seen = _from_threshold_at(source.first(), k)
    else:
        seen = observe("hill", source if weighed is None else Source(weighed.ranked), k, threshold)
    used = seen.fields["k"]
    distribution = (
        _gls_distribution(seen) if form == "gls" else GammaDistribution(used, seen.total())
    )
    curve, log_share = _pareto_line(form, seen, distribution)
    if weighed is not None and weighed.weighing is not None:
        distribution, curve, log_share = weighed.estimate(
            used, seen.level, has_next=threshold is None
        )
    if dependent:
        blocks = dependence_of(source.series(), seen.level)
        distribution = GammaDistribution(
            distribution.shape / blocks.of_alpha, distribution.rate / blocks.of_alpha, blocks.name
        )
        curve = replace(
            curve, effective_k=curve.effective_k / blocks.of_count, distribution=distribution
        )
    return _result(form, seen, distribution, curve, log_share)


def hill_rows(tops: Ragged, form: Form = "ratios") -> RowEstimates:
    """Estimate every row of a table, in any form but "threshold"."""
    shapes = tops.sizes - 1
    if form == "gls":
        tops, shapes = tops.packed(), shapes - 1
        tops.values[tops.starts] = tops.at(1)  # As in `_gls_distribution`.
    rates = row_sums(tops)
    rates[rates == 0] = np.nan

    def result(row: int, chosen: Chosen) -> HillResult:
        seen = Observed.of(chosen)
        gamma = GammaDistribution(chosen.ranked.k - (form == "gls"), rates.item(row))
        return _result(form, seen, gamma, *_pareto_line(form, seen, gamma))

    return RowEstimates(columns_of_gammas(_alpha(form, shapes, rates), shapes, rates), result)


def _alpha(form: Form, shape: Any, rate: Values) -> Values:
    """Return k / S, or for "joint" Hill's (2.10)."""
    alpha: Values = (shape + (form == "joint")) / rate
    return alpha


def _pareto_line(
    form: Form, seen: Observed, distribution: GammaDistribution
) -> tuple[ParetoCurve, float]:
    """Return the fitted tail, and the logarithm of the share of values in it."""
    log_share = math.log((seen.fields["k"] + (form == "joint")) / seen.fields["n"])
    return seen.curve(_alpha(form, distribution.shape, distribution.rate), distribution), log_share


def _result(
    form: Form,
    seen: Observed,
    distribution: GammaDistribution,
    curve: ParetoCurve,
    log_share: float,
) -> HillResult:
    return HillResult(
        method="hill" if form == "ratios" else f"hill-{form}",
        alpha=curve.alpha,
        c=safe_exp(log_share + curve.alpha * math.log(seen.level)),
        _distribution=distribution,
        _curve=curve,
        _log_share=log_share,
        **seen.fields,
    )


def _weighed_top(source: Source, k: K | None, threshold: float | None) -> WeighedTop | None:
    """Return the top with its weights, if there are any and the call can use them."""
    if isinstance(k, str) or (k is None) == (threshold is None):
        return None
    if isinstance(source.summary, Sketch):
        return WeighedTop.of_contents(contents_of(source.summary), source.orientation)
    if not source.has_weights:
        return None
    sample = source.sample()
    if k is None:
        floor = math.nextafter(source.orientation.orient_threshold(threshold), 0)
        return WeighedTop.of_sample(sample, floor=floor)
    return WeighedTop.of_sample(sample, depth_for(k))


def _from_threshold_at(whole: Ranked, k: K) -> Observed:
    seen = observe("hill", Source(whole), k, None)
    top = whole.with_ties(seen.fields["k"] - 1)
    level = float(top.values[-1])
    seen.fields.update({"k": top.depth, "threshold": whole.orientation.restore(level)})
    return Observed(top, level, top.depth / whole.n, seen.fields)


def _gls_distribution(seen: Observed) -> GammaDistribution:
    top, k = seen.top, seen.fields["k"]
    if k < 2:
        raise ValueError(f"form='gls' fits a line, so k must be at least 2, not {k}")
    second = top.first(2).values[-1]
    # Lowering X(1) to X(2) removes the first spacing and no other.
    lowered = top._replace(values=top.values.clip(max=second))
    return GammaDistribution(k - 1, seen._replace(top=lowered).total())


def _gamma_distribution(result: object) -> GammaDistribution:
    if not isinstance(result, HillResult) or not isinstance(
        result._distribution, GammaDistribution
    ):
        raise TypeError(f"other must be a result of hill(), not {result!r:.60}")
    return result._distribution

"""Hill's estimator for values of which some are only lower bounds."""

from dataclasses import dataclass

import numpy as np

from tailfast._base.arguments import lists_keywords
from tailfast._base.types import Data, Floats, Ints, NanPolicy, TailName
from tailfast._data.chunks import is_chunked
from tailfast._data.frames import paired
from tailfast._data.sample import Sample, as_counts
from tailfast._diagnostics.ties import all_equal
from tailfast._results.curves import ParetoCurve
from tailfast._results.hypotheses import PivotalResult
from tailfast._results.intervals import GammaDistribution
from tailfast._rules.selection import K, choose_k
from tailfast._summaries.source import Source
from tailfast._summaries.summary import Summary


@dataclass(frozen=True, kw_only=True)
class CensoredResult(PivotalResult):
    """A `Result` for which `n_censored` of the top k values were lower bounds."""

    n_censored: int

    def _details(self) -> list[tuple[str, str]]:
        return [("censored", f"{self.n_censored:,} of the top {self.k:,} values")]


@lists_keywords
def hill_censored(
    x: Data,
    k: K,
    *,
    censored: Data,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> CensoredResult:
    """Estimate the tail index from right-censored values [1]_.

    The censoring must be independent of the values. Quantiles are those of the uncensored law,
    from Kaplan and Meier's estimate at the threshold.

    Parameters
    ----------
    x : array_like
        The recorded values.
    k : int, str or Selection
        How many values to use, or the rule that chooses it.
    censored : array_like of bool
        For each value, whether the true one lies further out in the tail.
    tail, endpoint, counts, nan_policy, workers : optional
        As for `fit`.

    Returns
    -------
    Result
        Also with `n_censored` and `test`.

    References
    ----------
    .. [1] Einmahl, Fils-Villetard and Guillou (2008), Bernoulli 14.

    Examples
    --------
    >>> import tailfast as tf
    >>> round(tf.hill_censored([1, 2, 4, 8], k=3, censored=[False, False, False, True]).alpha, 3)
    0.481
    """
    source = Source(x, tail, endpoint, counts, nan_policy, workers)
    source.gather()
    if isinstance(x, Summary) or is_chunked(source.columns["x"]):
        raise TypeError("censored needs x as one array or column, with a flag for each value")
    censored = paired({"x": source.columns["x"], "censored": censored})["censored"]
    chosen = choose_k(source, k)
    ranked = chosen.ranked
    ranks, repeats = _uncensored_ranks(source.sample(), censored)
    in_top = np.clip(ranked.k - (ranks - repeats), 0, repeats)
    distribution = GammaDistribution(
        int(in_top.sum()), ranked.sum_to(ranked.k), "gamma, on the uncensored count"
    )
    if distribution.rate == 0:
        raise all_equal(ranked.k + 1)
    if distribution.shape == 0:
        raise ValueError(f"the top {ranked.k:,} values are all censored; use more of the sample")
    # Each uncensored value below the top k takes its share of those still at risk.
    at_risk, ended = ranks + 1.0, repeats - in_top
    share = float(np.prod(1 - ended / at_risk))
    effective_k = 1 / (float((ended / at_risk / (at_risk - ended)).sum()) + 1 / ranked.n)
    alpha, level = distribution.shape / distribution.rate, ranked.level
    return CensoredResult(
        method="hill-censored",
        alpha=alpha,
        n_censored=ranked.k - int(distribution.shape),
        _distribution=distribution,
        _curve=ParetoCurve(level, share, effective_k, alpha, distribution),
        **chosen.fields(),
    )


def _uncensored_ranks(sample: Sample, censored: Data) -> tuple[Ints, Ints]:
    """Return the last rank of each uncensored value, and its count. A censored tie ranks first."""
    flags = np.asarray(censored)
    if flags.ndim != 1 or flags.dtype.kind not in "biuf" or not np.isin(flags, (0, 1)).all():
        raise TypeError(f"censored must hold True or False for each value, not {censored!r:.60}")
    sample.check_length("censored", flags.size)
    everything = slice(0, flags.size)
    values: Floats = sample.oriented(everything, np.empty(flags.size))
    repeats = np.ones(flags.size, np.int64)
    if sample.counts is not None:
        repeats = as_counts(sample.counts[everything])
    order = np.lexsort((flags == 0, -values))
    order = order[~np.isnan(values[order])]
    is_seen = flags[order] == 0
    return repeats[order].cumsum()[is_seen], repeats[order][is_seen]

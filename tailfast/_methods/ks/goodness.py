"""The bootstrap goodness-of-fit test of a power law that was fitted by least KS distance."""

import math
from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

import numpy as np

from tailfast._base.arguments import as_count, lists_keywords
from tailfast._base.progress import check_progress
from tailfast._base.threads import map_ahead, thread_count
from tailfast._base.types import Data, Floats, NanPolicy, TailName
from tailfast._diagnostics.ks_distance import PowerLaw, blocks_of, closest_power_law
from tailfast._methods.ks.estimate import power_law_of
from tailfast._results.hypotheses import HypothesisTest, resampled
from tailfast._summaries.reduction import Top
from tailfast._summaries.source import Source

_MOST_DRAWN = 10**8
_LARGEST_LOG = 700


@lists_keywords
def ks_test(
    x: Data,
    *,
    threshold: float | None = None,
    discrete: bool = False,
    n_resamples: int = 1000,
    rng: np.random.Generator | int | None = None,
    workers: int = 1,
    progress: Callable[[int, int], object] | None = None,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
) -> HypothesisTest:
    """Test whether the tail that `ks_fit` finds is a power law, by the bootstrap.

    Each replicate takes its tail from the fitted law and the rest from the data, and repeats the
    whole fit. Clauset, Shalizi and Newman reject the power law at p <= 0.1.

    Parameters
    ----------
    x : array_like, Tail or Sketch
        The observations, or a summary that is deep enough.
    threshold, discrete : optional
        As for `ks_fit`. A given threshold stays fixed in the replicates.
    n_resamples : int, optional
        The p-value's standard error is at most ``0.5 / sqrt(n_resamples)``.
    rng : Generator or int, optional
        As in SciPy.
    workers : int, optional
        How many threads to use; -1 for all. The result does not depend on it.
    progress : callable, optional
        Called with ``(done, total)`` after each replicate. An exception from it ends the run.
    tail, endpoint, counts, nan_policy : optional
        As for `fit`.

    Returns
    -------
    HypothesisTest
        The distance, and the share of replicates whose distance is at least as large; also with
        `method`, `n_resamples`, `monte_carlo_error` and `seed`.

    Examples
    --------
    >>> import tailfast as tf
    >>> tf.ks_test(range(1, 1001), threshold=100, n_resamples=100, rng=0).pvalue
    0.0
    """
    total = as_count("n_resamples", n_resamples)
    threads = thread_count(workers)
    check_progress(progress)
    whole = Source(x, tail, endpoint, counts, nan_policy, workers).first()
    found, n = power_law_of(Source(whole), threshold, discrete)
    if found.top.depth > _MOST_DRAWN:
        raise ValueError(
            f"each replicate would draw {found.top.depth:,} values, over the limit of "
            f"{_MOST_DRAWN:,}; pass a higher threshold"
        )
    # Continuous replicates count in thresholds, so that the data's units cannot overflow them.
    unit = 1.0 if discrete else found.level
    if found.alpha * (_LARGEST_LOG - math.log(found.level / unit)) < math.log(found.top.depth):
        raise ValueError(
            f"a power law with alpha={found.alpha:.3g} gives values too large for a float, so no "
            "replicate can be drawn"
        )
    body = None
    if threshold is None:
        blocks, start = blocks_of(whole.top), found.top.values.size
        values = np.maximum(blocks.values[start:] / unit, math.ulp(0))
        body = Top(values, blocks.counts()[start:].cumsum())
    model = _Model(found._replace(level=found.level / unit), discrete, body, n)
    root = np.random.SeedSequence(np.random.default_rng(rng).integers(2**63))
    seeds = (root.spawn(1)[0] for _ in range(total))
    farther = 0
    with closing(map_ahead(model.distance, seeds, threads)) as distances:
        for done, distance in enumerate(distances, 1):
            farther += distance >= found.distance
            if progress is not None:
                progress(done, total)
    method = "semiparametric bootstrap" if threshold is None else "parametric bootstrap"
    return resampled(found.distance, farther, total, method, rng)


class _Model(NamedTuple):
    fit: PowerLaw
    discrete: bool
    body: Top | None  # The positive values under the threshold; None if that is fixed.
    n: int

    def distance(self, seed: np.random.SeedSequence) -> float:
        """Draw a sample and fit it."""
        generator, fit = np.random.default_rng(seed), self.fit
        draw = draw_discrete if self.discrete else _draw_continuous
        if self.body is None:
            top, level = Top(draw(fit.alpha, fit.level, fit.top.depth, generator)), fit.level
        else:
            # The last share, for values that are not positive, is whatever the others leave.
            shares = np.r_[fit.top.depth, self.body.counts(), 0] / self.n
            drawn = generator.multinomial(self.n, shares)
            values = np.r_[draw(fit.alpha, fit.level, drawn[0], generator), self.body.values]
            repeats = np.r_[np.ones(drawn[0], np.int64), drawn[1:-1]]
            top, level = Top(values[repeats > 0], repeats[repeats > 0].cumsum()), None
        if not top.depth or top.values[0] == (level or top.values[-1]):
            return 0.0  # The limit of ever steeper laws fits a single value exactly.
        return closest_power_law(top, self.discrete, level).distance


def _draw_continuous(
    alpha: float, level: float, size: int, generator: np.random.Generator
) -> Floats:
    """Return descending Pareto values, from Rényi's spacings rather than a sort."""
    logs = (generator.standard_exponential(size) / np.arange(size, 0, -1)).cumsum()[::-1] / alpha
    return np.asarray(np.exp(np.minimum(math.log(level) + logs, _LARGEST_LOG)).clip(min=level))


def draw_discrete(alpha: float, level: float, size: int, generator: np.random.Generator) -> Floats:
    """Return descending values of the exact discrete law, by rejection from floored Pareto ones."""

    def excess(value: Floats) -> Floats:
        return np.asarray(value * -np.expm1(-alpha * np.log1p(1 / value)))

    kept, least = np.empty(0), excess(np.array(level))
    while kept.size < size:
        values = np.floor(_draw_continuous(alpha, level, size - kept.size, generator))
        kept = np.r_[kept, values[generator.random(values.size) * excess(values) <= least]]
    return -np.sort(-kept, kind="stable")

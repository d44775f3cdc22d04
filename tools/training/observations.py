"""Draw what a user has of a law: a sample of any size, perhaps rounded, partial or bucketed."""

from typing import NamedTuple

import numpy as np

from tailfast._base.orientation import UPPER
from tailfast._fit.forecast.empirical import empirical_curve
from tailfast._kernels.forecast import EmpiricalCurve
from tailfast._summaries.buckets.survival import bucket_bins
from tailfast._summaries.survival import SurvivalCurve
from tools.training import samples
from tools.training.index_laws import between

ROUNDED_SHARE, PARTIAL_SHARE = 0.25, 0.08
TINY_SHARE = 0.06  # Of histograms, which are answered however few their values.


class Observation(NamedTuple):
    empirical: EmpiricalCurve
    n: int
    bins: int
    rounding: samples.Rounding


def observe(rng, law, buckets, bucketed_share, deepest):
    """Draw one. `buckets` is the bucket network, and the ranks below `deepest` are not needed."""
    n, rounding = samples.random_size(rng), samples.EXACT
    if rng.random() < bucketed_share:
        n = round(between(rng, 2, 30)) if rng.random() < TINY_SHARE else n
        log_edges = samples.random_log_edges(rng, law, n)
        counts = samples.draw_counts(rng, law, n, log_edges)
        bins = bucket_bins(np.r_[0, np.exp(log_edges), np.inf], counts)
        if bins[2].size < 2 and not (counts[0] == counts[-1] == 0 and rng.random() < 0.1):
            return observe(rng, law, buckets, bucketed_share, deepest)
    else:
        if rng.random() < ROUNDED_SHARE:
            rounding = samples.random_rounding(rng, law, n)
        bins = samples.draw_sketch(rng, law, n, rounding, deepest)
        if rng.random() < PARTIAL_SHARE:  # The rest are negative, or only the top was kept.
            stop = np.searchsorted(bins.ranks, between(rng, 20, n + 1), side="right")
            bins = [part[:stop] for part in bins]
        if bins[2].size < 4 or bins[2][-1] < 18:
            return observe(rng, law, buckets, bucketed_share=0.05, deepest=deepest)
    return Observation(
        empirical_curve(SurvivalCurve(*bins, n, True, UPPER), buckets), n, bins[2].size, rounding
    )

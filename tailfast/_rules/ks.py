"""Clauset, Shalizi and Newman's (2009) rule: the threshold of least distance."""

import numpy as np

from tailfast._diagnostics.ks_distance import PowerLaw, check_discrete, closest_power_law
from tailfast._rules.rule import Choice, require_depth, sample_size
from tailfast._summaries.summary import Ranked


def ks(ranked: Ranked, *, discrete: bool = False) -> Choice:
    """Take the k whose X(k+1) is the last value tied with the best threshold."""
    found = search(ranked, discrete)
    k = found.top.depth - 1
    trace = {"k": np.array([k]), "distance": np.array([found.distance])}
    return Choice(k, trace, details={"alpha": found.alpha, "distance": found.distance})


def search(ranked: Ranked, discrete: bool) -> PowerLaw:
    """Try every distinct value of a whole sample as the threshold."""
    require_depth(ranked, sample_size(ranked) - 1)
    check_discrete(discrete, ranked.top, ranked.orientation)
    return closest_power_law(ranked.top, discrete)

"""De Sousa and Michailidis's Algorithms 2 and 3: the k of least asymptotic squared error."""

import numpy as np

from tailfast._base.arguments import as_finite
from tailfast._base.types import Floats
from tailfast._kernels.searches import bias_regressions
from tailfast._rules.hall_welsh import best_k
from tailfast._rules.rule import Choice, clip, first_k, require_depth, sample_size, scan_trace
from tailfast._summaries.summary import Ranked

_RHOS = 0.01, 4  # Beyond these, the running sums of i^rho lose their digits or overflow.


def amse(ranked: Ranked, *, rho: float = 1.0, min_k: int | None = None) -> Choice:
    """Take the k at which the estimated squared error of Hill's 1 / alpha is least."""
    size = sample_size(ranked)
    start = first_k(min_k, size, 3)
    errors = _regress(ranked, size - 1, rho, drift=False)
    # While the top values are all tied, the estimate is 0 and so is its apparent error.
    if ranked.sum_to(start) == 0:
        start = max(start, int(np.argmax(ranked.spacings > 0)) + 1)
    k = start + int(errors[start - 1 :].argmin())
    return Choice(k, scan_trace(start, size - 1, "amse", errors))


def amse_median(ranked: Ranked, *, rho: float = 1.0) -> Choice:
    """Take the median of the best k, as estimated from each depth in the top half."""
    size = sample_size(ranked)
    drifts = _regress(ranked, size // 2, rho, drift=True)
    # The best k falls as the drift grows, so only the middle drifts need turning into a k.
    sizes = np.abs(drifts[2:])
    middle, odd = divmod(sizes.size, 2)
    sizes.partition(middle)
    middles = [sizes[middle]] if odd else [sizes[middle], sizes[:middle].max()]
    best = [best_k(1, float(drift) / (1 + rho), rho) for drift in middles]
    k, notes = clip(sum(best) / len(best), size)
    return Choice(k, scan_trace(3, size // 2, "drift", drifts), notes)


def _regress(ranked: Ranked, last: int, rho: float, drift: bool) -> Floats:
    if not _RHOS[0] <= as_finite("rho", rho) <= _RHOS[1]:
        raise ValueError(f"rho must lie between {_RHOS[0]} and {_RHOS[1]}, not {rho}")
    require_depth(ranked, last)
    spacings = ranked.first(last).spacings
    out = np.empty_like(spacings)
    bias_regressions(spacings, rho, drift, out)
    return out

"""Hill's estimator without the largest few values."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tailfast._base.arguments import as_count, as_level, check_choice, lists_keywords
from tailfast._base.notes import Note
from tailfast._base.types import Data, Floats, NanPolicy, TailName
from tailfast._results.hypotheses import PivotalResult
from tailfast._results.intervals import GammaDistribution
from tailfast._rules.selection import K, choose_k
from tailfast._summaries.source import Source

_DECAY = 1.2  # Each rank gets this many times less of the chance of a false alarm than the last.


@dataclass(frozen=True, kw_only=True)
class TrimmedResult(PivotalResult):
    """A `Result` that ignores the sizes of the top `trim` values."""

    trim: int


@lists_keywords
def hill_trimmed(
    x: Data,
    k: K,
    *,
    trim: int | Literal["auto"] = "auto",
    significance: float = 0.05,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> TrimmedResult:
    """Estimate the tail index when the very largest values may be outliers [1]_.

    The outliers keep their ranks, as values of the tail that were inflated. Values that do not
    belong to the sample at all, such as error codes, must be removed instead.

    Parameters
    ----------
    x, k, tail, endpoint, counts, nan_policy, workers
        As for `hill` and `fit`.
    trim : int or "auto", optional
        How many of the largest to ignore. By default, down to the last spacing that fails a test.
    significance : float, optional
        The chance that "auto" trims a clean Pareto tail.

    Returns
    -------
    Result
        Also with `trim` and `test`.

    References
    ----------
    .. [1] Bhattacharya, Kallitsis and Stoev (2019), Electronic Journal of Statistics 13.

    Examples
    --------
    >>> import tailfast as tf
    >>> x = [1000 / (rank - 0.5) ** 0.5 for rank in range(1, 1001)]
    >>> result = tf.hill_trimmed([1e9, 2e9, *x[2:]], k=500)
    >>> result.trim, round(result.alpha, 1)
    (2, 2.0)
    """
    significance = as_level(significance, "significance")
    if isinstance(trim, str):
        check_choice("trim", trim, ["auto"])
    chosen = choose_k(Source(x, tail, endpoint, counts, nan_policy, workers), k)
    spacings = chosen.ranked.spacings
    left_out = _outliers(spacings, significance) if trim == "auto" else as_count("trim", trim, 0)
    if left_out >= spacings.size:
        raise ValueError(f"trim={left_out:,} leaves none of the top k={spacings.size:,} values")
    distribution = GammaDistribution(spacings.size - left_out, float(spacings[left_out:].sum()))
    if distribution.rate == 0:
        raise ValueError("the top values that are kept are all equal; use more of the sample")
    notes = []
    if trim == "auto" and left_out:
        notes = [Note("trimmed", f"The top {left_out:,} of the values are ignored as outliers.")]
    return TrimmedResult(
        method="hill-trimmed",
        alpha=distribution.shape / distribution.rate,
        trim=left_out,
        _distribution=distribution,
        **chosen.fields(*notes),
    )


def _outliers(spacings: Floats, significance: float) -> int:
    """Return the rank of the last spacing that is too large or too small for those below it."""
    below = spacings[::-1].cumsum()[-2::-1]
    # Ties come of rounding, which moves their spacings into the next: test the mean of them all.
    tested = np.flatnonzero((spacings[:-1] > 0) & (below > 0))
    means = spacings[tested] / np.diff(tested, prepend=-1)
    log_larger = -(spacings.size - 1 - tested) * np.log1p(means / below[tested])
    log_pvalues = math.log(2) + np.minimum(log_larger, np.log(-np.expm1(log_larger)))
    weights = (1 - _DECAY ** (1 - max(spacings.size, 2))) / (1 - 1 / _DECAY)
    log_hazards = math.log(-math.log1p(-significance) / weights) - tested * math.log(_DECAY)
    # The level is 1 - exp(-hazard), which is the hazard itself long before that underflows.
    hazards = np.exp(np.maximum(log_hazards, -40))
    failed = tested[log_pvalues < log_hazards + np.log(-np.expm1(-hazards) / hazards)]
    return int(failed[-1]) + 1 if failed.size else 0

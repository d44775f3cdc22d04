"""The automatic estimate. docs/fit.md explains the model."""

import math

import numpy as np

from tailfast._arguments import lists_keywords
from tailfast._kernels.averaging import average
from tailfast._kernels.segments import cut
from tailfast._types import Data, Floats, NanPolicy, TailName
from tailfast.results.intervals import LogNormalLaw
from tailfast.results.result import Note, Result
from tailfast.summaries.survival import Survival, survival_of

_RHOS = np.array([0.5, 0.75, 1, 1.4, 2, 3])
_RHO_PRIOR = np.exp(-(np.log(_RHOS) ** 2)) / np.exp(-(np.log(_RHOS) ** 2)).sum()
# rho, the standard deviations of A1 and A2, and the prior. The first row is an exact Pareto tail.
TAILS = np.array(
    [[1, 1e-3, 1e-3, 2], *([r, 0.2, 0.17, p] for r, p in zip(_RHOS, _RHO_PRIOR, strict=True))]
)
# Standard deviations of the walk's level and trend, then of their first jump, and the prior.
BODIES = np.array(
    [[0.03, 0.05, 0.015, 0.04, 0.21], [0.21, 1.07, 0.4, 0.45, 0.66], [0.73, 0.66, 1.07, 0.37, 0.13]]
)
_CUTOFF_POWER, _NO_BODY_BONUS = 0.43, 0.7
_WIDEN = 1.17
_LUMPY_PRIOR = 0.003
_LAST_SHARE = 0.92  # The bottom of a sample says nothing about its top.
_FEWEST_VALUES = 20


@lists_keywords
def fit(
    x: Data,
    *,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
) -> Result:
    """Estimate the tail index, and where the tail starts, with no tuning.

    A model of the tail is averaged over every cutoff, so that both its bias and the doubt about
    the threshold reach the interval.

    Parameters
    ----------
    x : array_like, Sketch or Tail
        The observations: an array, a list, or a pandas, Polars or Arrow column. Durations are
        read in seconds. Zeros and negatives count in n and are never a threshold.
    tail : {"upper", "negative", "abs", "near-zero", "endpoint"}, optional
        Large values (the default, or a summary's own tail), large negative values, large
        magnitudes, the approach to zero from above, or the approach to `endpoint` from below.
    endpoint : float, optional
        The upper limit of the data, for ``tail="endpoint"``.
    counts : array_like, optional
        How many times each value occurred.
    nan_policy : {"raise", "omit"}, optional
        What to do with NaN, nulls and masked entries.

    Returns
    -------
    Result

    Raises
    ------
    ValueError
        If the data are empty, constant, too few or not finite.
    TypeError
        If they are not real numbers.

    Examples
    --------
    >>> import numpy as np
    >>> import tailfast as tf
    >>> result = tf.fit(np.random.default_rng(0).pareto(1.5, 1_000_000))
    >>> low, high = result.confidence_interval(0.95)
    >>> low < 1.5 < high
    True
    """
    return fit_survival(survival_of(x, tail, endpoint, counts, nan_policy))


def fit_survival(survival: Survival) -> Result:
    """Fit a survival curve that is already reduced."""
    size = int(survival.ranks[-1])
    if size < _FEWEST_VALUES:
        raise ValueError(
            f"the sample is too small: a fit needs at least {_FEWEST_VALUES} values that are "
            f"{survival.orientation.side}, and found {size} among {survival.n:,}"
        )
    stop = int(np.searchsorted(survival.ranks, _LAST_SHARE * size, side="right"))
    edges, ranks = (
        (survival.highs[1:] + (survival.lows[:-1] - survival.highs[1:]) / 2)[:stop],
        survival.ranks[:stop],
    )
    cuts, segments = cut(edges, ranks, size, 1)
    if segments.shape[1] < 3:
        raise ValueError(
            f"the sample has too few distinct values to show a tail: {survival.ranks.size:,} "
            f"that are {survival.orientation.side}, among {survival.n:,} values"
        )
    notes = []
    if (lumpiness := _lumpiness(segments)) > 1:
        while (coarse := cut(edges, ranks, size, lumpiness))[1].shape[1] < 3:
            lumpiness /= 2
        cuts, segments = coarse
        message = (
            f"The data repeat themselves: about {lumpiness:.0f} values carry the information of "
            "one independent value. The interval allows for that."
        )
        notes.append(Note("lumpy", message))
    _, log_xi, log_sd, weights = _average(segments)
    cell = cuts[1 + np.searchsorted(weights.cumsum(), 0.5)]
    alpha = math.exp(-log_xi)
    return Result(
        method="fit",
        alpha=alpha,
        n=survival.n,
        k=int(ranks[cell]),
        threshold=survival.orientation.restore(float(survival.highs[cell + 1])),
        notes=tuple(notes),
        _law=LogNormalLaw(alpha, _WIDEN * log_sd, "model averaging"),
        _orientation=survival.orientation,
    )


def _average(segments: Floats) -> tuple[float, float, float, Floats]:
    cutoff_prior = _CUTOFF_POWER * segments[0]
    cutoff_prior[-1] += _NO_BODY_BONUS
    return average(segments, TAILS, BODIES, cutoff_prior)


def _lumpiness(segments: Floats) -> float:
    """Return how many times noisier the slopes are than those of independent values."""
    factors = 2.0 ** np.arange(10)
    evidence = np.array([_average(segments * [[1], [1], [f]])[0] for f in factors])
    evidence[1:] += math.log(_LUMPY_PRIOR)
    return float(factors[evidence.argmax()])

"""Tests that the log-spacings are exponential, as they are in an exact Pareto tail."""

import math
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailfast._base.arguments import as_count, check_choice, lists_keywords
from tailfast._base.errors import DataError, Option
from tailfast._base.parameters import as_numbers
from tailfast._base.types import Data, Floats, NanPolicy, TailName
from tailfast._diagnostics.ties import all_equal
from tailfast._results.hypotheses import HypothesisTest
from tailfast._summaries.source import Source

Statistic = Literal["H", "K", "chi-square", "hall-welsh"]

# The second, third, fourth and sixth cumulants of the logarithm of an exponential variable.
_K2, _K3, _K4, _K6 = math.pi**2 / 6, -2.404113806319188, math.pi**4 / 15, 8 * math.pi**6 / 63


@lists_keywords
def exponentiality_test(
    x: Data,
    k: int,
    *,
    statistic: Statistic = "H",
    cuts: ArrayLike | None = None,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> HypothesisTest:
    """Test that the top `k` log-spacings are exponential, by Hill's statistics [1]_.

    A small p-value speaks against a Pareto tail. A large one is weak support: bias can spoil
    Hill's estimate long before these tests see it [2]_.

    Parameters
    ----------
    x, tail, endpoint, counts, nan_policy, workers
        As for `hill` and `fit`.
    k : int
        How many spacings to test.
    statistic : {"H", "K", "chi-square", "hall-welsh"}, optional
        The spread of the spacings, that of their logarithms, their binned counts, or H + k.
    cuts : array_like, optional
        Where "chi-square" cuts the spacings. By default its cells are equally likely.

    Returns
    -------
    HypothesisTest
        ``(statistic, pvalue)``. Large statistics reject.

    References
    ----------
    .. [1] Hill (1975), Annals of Statistics 3, 1163-1174.
    .. [2] Hall and Welsh (1985), Annals of Statistics 13, 331-341.

    Examples
    --------
    >>> import numpy as np
    >>> import tailfast as tf
    >>> x = np.random.default_rng(0).exponential(size=1000)
    >>> tf.exponentiality_test(x, k=900).pvalue < 0.001
    True
    """
    from scipy.special import ndtr

    check_choice("statistic", statistic, get_args(Statistic))
    if cuts is not None and statistic != "chi-square":
        raise ValueError(f"cuts apply to statistic='chi-square', not {statistic!r}")
    k = as_count("k", k, 2)
    spacings = Source(x, tail, endpoint, counts, nan_policy, workers).first(k).spacings
    if (mean := float(spacings.mean())) == 0:
        raise all_equal(k + 1)
    if statistic == "chi-square":
        return _binned_test(spacings, mean, cuts)
    value = k * float((log_of_spacings(spacings) if statistic == "K" else spacings / mean).var())
    shift, scale, sigma = _null_distribution(statistic, k)
    pvalue = float(ndtr(-np.log((value - shift) / scale) / sigma)) if value > shift else 1.0
    return HypothesisTest(value + k * (statistic == "hall-welsh"), pvalue)


def critical_values(statistic: str, k: NDArray[Any], significance: float) -> Floats:
    """Return the H or K that `k` exponential spacings exceed with probability `significance`."""
    from scipy.special import ndtri

    shift, scale, sigma = _null_distribution(statistic, k)
    return np.asarray(shift + scale * np.exp(-sigma * ndtri(significance)))


def log_of_spacings(spacings: Floats, remedy: str | Option = "statistic='H'") -> Floats:
    """Return log(U), or refuse ties: dropping or flooring a zero spacing biases what follows."""
    if zeros := spacings.size - np.count_nonzero(spacings):
        raise DataError(
            f"ties make {zeros:,} of the {spacings.size:,} log-spacings zero, and this method "
            "takes their logarithms; use ",
            remedy,
        )
    return np.log(spacings)


def equal_cuts(mean: float, cells: int) -> Floats:
    """Return the cuts that part an exponential law into equally likely cells."""
    return np.asarray(-mean * np.log1p(-np.arange(1, cells) / cells))


def chi_square(above: NDArray[Any], k: ArrayLike, scaled_cuts: Floats) -> Floats:
    """Return Pearson's statistic from the counts `above` each cut, which run along axis 0."""
    total = np.asarray(k)[None]
    observed = -np.diff(above, axis=0, prepend=total, append=0)
    expected = -np.diff(total * np.exp(-scaled_cuts), axis=0, prepend=total, append=0)
    return np.asarray(((observed - expected) ** 2 / np.maximum(expected, 1e-280)).sum(axis=0))


def _binned_test(spacings: Floats, mean: float, cuts: ArrayLike | None) -> HypothesisTest:
    from scipy.special import chdtrc

    k = spacings.size
    if cuts is None:
        edges = equal_cuts(mean, max(3, min(k // 5, int(2 * k**0.4))))
    else:
        edges = as_numbers("cuts", cuts)
        if edges.size < 2 or (np.diff(edges, prepend=0) <= 0).any():
            raise ValueError(f"cuts must be two or more rising positive numbers, not {cuts!r:.60}")
    above = k - np.searchsorted(np.sort(spacings), edges, side="right")
    value = float(chi_square(above, k, edges / mean))
    return HypothesisTest(value, float(chdtrc(edges.size - 1, value)))


def _null_distribution(statistic: str, size: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Return the shift, scale and sigma of a lognormal with the statistic's exact three moments.

    Both statistics are far from normal: the skewness of H is still 1 at k = 100.
    """
    k = np.asarray(size, dtype=np.float64)
    m = k - 1
    if statistic == "K":
        mean, variance = m * _K2, m**2 * _K4 / k + 2 * m * _K2**2
        third = (m**3 * _K6 / k + 12 * m**2 * _K4 * _K2 + 4 * m * (k - 2) * _K3**2) / k
        skewness = (third + 8 * m * _K2**3) / variance**1.5
    else:
        mean, variance = k * m / (k + 1), 4 * k**4 * m / ((k + 1) ** 2 * (k + 2) * (k + 3))
        skewness = (10 * k - 14) * np.sqrt((k + 2) * (k + 3) / m) / ((k + 4) * (k + 5))
    spread = 2 * np.sinh(np.arcsinh(skewness / 2) / 3)  # Solves spread^3 + 3 spread = skewness.
    centre = np.sqrt(variance) / spread
    return mean - centre, centre / np.hypot(1, spread), np.sqrt(np.log1p(spread**2))

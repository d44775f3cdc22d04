"""Hill's estimator less its estimated bias."""

import math
from dataclasses import dataclass

import numpy as np

from tailfast._base.arguments import as_finite, lists_keywords
from tailfast._base.errors import FIT, DataError
from tailfast._base.notes import Note
from tailfast._base.parameters import as_positive
from tailfast._base.types import Data, Floats, NanPolicy, TailName
from tailfast._diagnostics.ties import require_spread
from tailfast._results.hypotheses import PivotalResult
from tailfast._results.intervals import LogNormalDistribution
from tailfast._rules.rule import sample_size
from tailfast._rules.selection import K, choose_k
from tailfast._summaries.source import Source
from tailfast._summaries.summary import Ranked

_NO_BIAS = Note("fallback", "The data show no bias that could fix rho, so it is taken as 1.")
_LARGE = Note(
    "large-correction",
    "The correction moves xi by over a quarter, too far for its expansion to be trusted. It comes "
    "from the whole sample; feuerverger_hall() measures the bend in the tail alone.",
)


@dataclass(frozen=True, kw_only=True)
class CorrectedResult(PivotalResult):
    """A `Result` that allows for a relative bias of ``beta (k / n)^rho / (1 + rho)`` in xi."""

    rho: float
    beta: float

    def _details(self) -> list[tuple[str, str]]:
        return [("bias", f"removed with rho = {self.rho:.3g} and beta = {self.beta:.3g}")]


@lists_keywords
def hill_corrected(
    x: Data,
    k: K,
    *,
    rho: float | None = None,
    beta: float | None = None,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> CorrectedResult:
    """Estimate the tail index by Hill's method, less its second-order bias [1]_.

    The constants come from nearly the whole sample, so a bulk unrelated to the tail distorts them.

    Parameters
    ----------
    x, k, tail, endpoint, counts, nan_policy, workers
        As for `hill` and `fit`.
    rho : float, optional
        The second-order exponent, as a positive number. By default it is estimated.
    beta : float, optional
        The size of the bias, for a given `rho`. By default it is estimated, which needs the top
        n^0.999 values.

    Returns
    -------
    Result
        Also with `rho`, `beta` and `test`.

    References
    ----------
    .. [1] Caeiro, Gomes and Pestana (2005), Revstat 3.

    Examples
    --------
    >>> import tailfast as tf
    >>> x = [1000 / (rank - 0.5) - 1 for rank in range(1, 1001)]
    >>> round(tf.hill(x, k=300).alpha, 1), round(tf.hill_corrected(x, k=300, rho=1).alpha, 1)
    (0.8, 1.0)
    """
    if beta is not None and rho is None:
        raise TypeError("beta has a meaning only for a given rho; pass both, or rho alone")
    whole = Source(x, tail, endpoint, counts, nan_policy, workers).first()
    chosen = choose_k(whole, k)
    require_spread(chosen.ranked, 2)
    size, used = sample_size(whole), chosen.ranked.k
    notes: list[Note] = []
    if rho is None:
        deep = _deep(whole, size)
        trend, variance = _estimate_beta(deep.spacings, size, 1.0)
        # Without a bias to measure, the estimate of rho is noise over noise.
        is_biased = trend**2 > 9 * variance
        rho, notes = (_estimate_rho(deep, size), []) if is_biased else (1.0, [_NO_BIAS])
    rho = as_positive("rho", rho)
    if beta is None:
        beta, beta_variance = _estimate_beta(_deep(whole, size).spacings, size, rho)
    else:
        beta, beta_variance = as_finite("beta", beta), 0.0
    reach = (used / size) ** rho / (1 + rho)
    if not beta * reach < 1:
        raise DataError(
            f"the bias at k={used:,} comes out larger than the estimate, with rho={rho:.3g} and "
            f"beta={beta:.3g}; use a smaller k, pass rho=1, or use ",
            FIT,
        )
    kept = 1 - beta * reach
    if abs(kept - 1) > 0.25:
        notes.append(_LARGE)
    alpha = used / chosen.ranked.sum_to(used) / kept
    log_sd = math.sqrt(1 / used + beta_variance * (reach / kept) ** 2)
    distribution = LogNormalDistribution(alpha, log_sd, "normal in log alpha, at a fixed rho")
    return CorrectedResult(
        method="hill-corrected",
        alpha=alpha,
        rho=rho,
        beta=beta,
        _distribution=distribution,
        **chosen.fields(*notes),
    )


def _deep(whole: Ranked, size: int) -> Ranked:
    depth = int(size**0.999)
    if depth > whole.k:
        raise ValueError(
            f"estimating the bias needs the top {depth + 1:,} values, but the summary holds "
            f"{whole.k + 1:,}; pass the data, or both rho and beta"
        )
    return whole.first(depth)


def _estimate_rho(ranked: Ranked, size: int) -> float:
    """Return the steadier of two of Fraga Alves, Gomes and de Haan's (2003) estimates."""
    logs = np.log(ranked.oriented) - math.log(ranked.oriented[-1])
    k = np.arange(int(size**0.995), ranked.k + 1)
    a, b, c = ((logs**order).cumsum()[k - 1] / k for order in (1, 2, 3))
    u = logs[k]
    moments = np.array([a - u, (b - u * (2 * a - u)) / 2, (c - u * (3 * b - u * (3 * a - u))) / 6])
    with np.errstate(divide="ignore", invalid="ignore"):
        log_roots = np.log(moments) / np.array([[1], [2], [3]])
        ratios = [(r[0] - r[1]) / (r[1] - r[2]) for r in (log_roots, np.exp(log_roots))]
        paths = [np.abs(3 * (ratio - 1) / (ratio - 3)) for ratio in ratios]
    paths = [path for path in paths if np.isfinite(path).all() and path[-1] > 0]
    if not paths:
        raise ValueError("too many values are equal to estimate rho; pass rho=1")
    return float(min(paths, key=lambda path: float(((path - np.median(path)) ** 2).sum()))[-1])


def _estimate_beta(spacings: Floats, size: int, rho: float) -> tuple[float, float]:
    """Return Gomes and Martins's (2002) estimate, and its variance."""
    weights = (np.arange(1, spacings.size + 1) / spacings.size) ** rho
    contrasts = (weights - weights.mean()) * spacings
    with np.errstate(all="ignore"):
        factor = np.float64(size / spacings.size) ** rho
        beta = factor * contrasts.sum() / (contrasts @ weights)
        pulls = contrasts * (factor - beta * weights) / (contrasts @ weights)
        variance = pulls @ pulls / 2  # An exponential's variance is half its mean square.
    if not np.isfinite(beta + variance):
        raise ValueError(f"the data do not determine beta at rho={rho:.3g}; pass rho=1")
    return float(beta), float(variance)

"""Hall and Welsh's adaptive k, from the drift of Hill's estimate between three values of k."""

import math
import operator
from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np

from tailfast._base.arguments import as_count, as_finite, as_level, lists_keywords
from tailfast._base.errors import FIT, DataError
from tailfast._base.notes import Note
from tailfast._base.parameters import as_positive, as_rho
from tailfast._base.pickling import versioned
from tailfast._kernels.spacings import row_sums
from tailfast._results.intervals import safe_exp
from tailfast._rules.rule import Choice, RowChoices, clip, require_depth, sample_size
from tailfast._summaries.ragged import Ragged
from tailfast._summaries.summary import Ranked

_TAU2 = 0.95


@versioned
class OptimalK(NamedTuple):
    """The best k for Hill's estimator, and the errors of alpha there, as shares of alpha."""

    k: int
    bias: float
    sd: float
    rmse: float


@lists_keywords
def optimal_k(n: int, *, c: float, d: float, rho: float) -> OptimalK:
    """Return the k at which Hill's estimate has the least squared error, for a known tail [1]_.

    Parameters
    ----------
    n : int
        The size of the sample.
    c, d, rho : float
        The constants of ``P(X > x) = c x^-alpha (1 + d x^(-rho alpha) + ...)``.

    Returns
    -------
    OptimalK
        ``(k, bias, sd, rmse)``, with k in 1 to n - 1 and the errors as shares of alpha.

    References
    ----------
    .. [1] Hall and Welsh (1985), Annals of Statistics 13, 331-341.

    Examples
    --------
    >>> import tailfast as tf
    >>> best = tf.optimal_k(500, c=1, d=-0.5, rho=1)  # The reciprocal of an exponential.
    >>> best.k, round(best.rmse, 3)
    (125, 0.109)
    """
    n, d, rho = as_count("n", n, 2), as_finite("d", d), as_positive("rho", rho)
    depth = n * as_positive("c", c)  # The bias at k is `drift` times (k / depth)^rho.
    drift = d * rho / (1 + rho)
    k, _ = clip(best_k(depth, abs(drift), rho) * (1 + 1e-14), n)
    bias = drift and drift * safe_exp(rho * math.log(k / depth))
    return OptimalK(k, bias, k**-0.5, math.hypot(bias, k**-0.5))


def hall_welsh(
    ranked: Ranked,
    *,
    rho: float | Literal["free"] = "free",
    sigma: float | None = None,
    tau1: float | None = None,
    tau2: float = _TAU2,
) -> Choice:
    """Estimate the k of least squared error from Hill's estimates at n^sigma, n^tau1 and n^tau2."""
    given = as_rho(rho, "free")
    known = None if isinstance(given, str) else given
    n = sample_size(ranked)
    depths = _depths(n, known, sigma, tau1, tau2)
    require_depth(ranked, depths[-1])
    sums = [ranked.sum_to(depth) for depth in depths]
    k, notes, alphas, second_order = _choose(n, depths, sums, known)
    return Choice(
        k, {"k": np.array(depths), "alpha": np.array(alphas)}, notes, {"rho": second_order}
    )


def hall_welsh_rows(tops: Ragged) -> RowChoices:
    """Choose the k of each row, with rho estimated."""
    sizes = tops.sizes.tolist()
    by_size = {n: _depths(n, None, None, None, _TAU2) for n in set(sizes)}
    depths = [by_size[n] for n in sizes]
    sums = np.transpose([row_sums(tops.first(column + 1)) for column in np.transpose(depths)])
    choices = RowChoices(np.zeros(len(sizes), np.int64), [()] * len(sizes))
    for row, (n, own, totals) in enumerate(zip(sizes, depths, sums.tolist(), strict=True)):
        with suppress(ValueError):
            choices.k[row], choices.notes[row], _, _ = _choose(n, own, totals, None)
    return choices


def _depths(
    n: int, rho: float | None, sigma: float | None, tau1: float | None, tau2: float
) -> list[int]:
    """Return the s, t1 and, if `rho` is unknown, t2 of the paper's section 4."""
    usual_sigma, usual_tau1 = (0.5, 0.9) if rho is None else (0.6, 0.95)
    exponents = {
        "sigma": usual_sigma if sigma is None else sigma,
        "tau1": usual_tau1 if tau1 is None else tau1,
        **({"tau2": tau2} if rho is None else {}),
    }
    # The nudge keeps an exact power, such as 1000^(1/3), from rounding down.
    powers = [n ** as_level(value, name) * (1 + 1e-14) for name, value in exponents.items()]
    depths = [min(int(power), n - 1) for power in powers]
    if sorted(set(depths)) != depths:
        raise ValueError(
            f"{', '.join(exponents)} must give rising depths, but at n={n:,} they give {depths}"
        )
    return depths


def _choose(
    n: int, depths: list[int], sums: list[float], rho: float | None
) -> tuple[int, tuple[Note, ...], list[float], float]:
    """Return the k of Theorem 4.2 and its notes, Hill's estimates at `depths`, and rho."""
    if sums[0] == 0:
        raise DataError(
            f"the top {depths[0] + 1:,} values are all equal, which leaves the rule no pilot "
            "estimate; raise sigma, or use ",
            FIT,
        )
    alphas = list(map(operator.truediv, depths, sums))
    drifts = [abs(alpha / alphas[0] - 1) for alpha in alphas[1:]]
    rho, notes = _estimate_rho(depths[1:], drifts) if rho is None else (rho, ())
    k, clipped = clip(best_k(depths[1], drifts[0], rho), n)
    return k, notes + clipped, alphas, rho


def _estimate_rho(depths: list[int], drifts: list[float]) -> tuple[float, tuple[Note, ...]]:
    if min(drifts) > 0 and drifts[0] != drifts[1]:
        return abs(math.log(drifts[0] / drifts[1]) / math.log(depths[0] / depths[1])), ()
    return 1.0, (Note("fallback", "Hill's estimates do not determine rho, so it is taken as 1."),)


def best_k(depth: float, drift: float, rho: float) -> float:
    """Return the optimum for a relative bias of ``drift * (k / depth)^rho``, in which n cancels."""
    if drift == 0:
        return math.inf
    log_k = 2 * rho * math.log(depth) - math.log(2 * rho) - 2 * math.log(drift)
    return safe_exp(log_k / (2 * rho + 1))

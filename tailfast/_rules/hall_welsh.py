"""Hall and Welsh's adaptive k, from the drift of Hill's estimate between three depths."""

import math
from typing import Literal, NamedTuple

import numpy as np

from tailfast._base.arguments import as_count, as_finite, as_level, lists_keywords
from tailfast._base.errors import FIT, DataError
from tailfast._base.notes import Note
from tailfast._base.parameters import as_positive, as_rho
from tailfast._base.pickling import versioned
from tailfast._results.intervals import safe_exp
from tailfast._rules.rule import Choice, clip, require_depth, sample_size
from tailfast._summaries.summary import Ranked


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
    tau2: float = 0.95,
) -> Choice:
    """Estimate the k of least squared error from Hill's estimates at n^sigma, n^tau1 and n^tau2."""
    given = as_rho(rho, "free")
    known = None if isinstance(given, str) else given
    usual_sigma, usual_tau1 = (0.5, 0.9) if known is None else (0.6, 0.95)
    exponents = {
        "sigma": usual_sigma if sigma is None else sigma,
        "tau1": usual_tau1 if tau1 is None else tau1,
        **({"tau2": tau2} if known is None else {}),
    }
    n = sample_size(ranked)
    # The nudge keeps an exact power, such as 1000^(1/3), from rounding down.
    powers = [n ** as_level(value, name) * (1 + 1e-14) for name, value in exponents.items()]
    depths = [min(int(power), n - 1) for power in powers]
    if sorted(set(depths)) != depths:
        raise ValueError(
            f"{', '.join(exponents)} must give rising depths, but at n={n:,} they give {depths}"
        )
    require_depth(ranked, depths[-1])
    if ranked.sum_to(depths[0]) == 0:
        raise DataError(
            f"the top {depths[0] + 1:,} values are all equal, which leaves the rule no pilot "
            "estimate; raise sigma, or use ",
            FIT,
        )
    alphas = [depth / ranked.sum_to(depth) for depth in depths]
    drifts = [abs(alpha / alphas[0] - 1) for alpha in alphas[1:]]
    second_order, notes = _estimate_rho(depths[1:], drifts) if known is None else (known, ())
    k, clipped = clip(best_k(depths[1], drifts[0], second_order), n)
    trace = {"k": np.array(depths), "alpha": np.array(alphas)}
    return Choice(k, trace, notes + clipped, {"rho": second_order})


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

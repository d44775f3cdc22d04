"""Hypothesis tests of a stated tail index, and their result types."""

import math
import numbers
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, NoReturn, Protocol, get_args

from tailfast._base.arguments import check_choice, lists_keywords
from tailfast._base.parameters import as_positive
from tailfast._base.pickling import versioned
from tailfast._results.intervals import SamplingDistribution
from tailfast._results.result import Result

Alternative = Literal["two-sided", "less", "greater"]


class _Outcome(NamedTuple):
    statistic: float
    pvalue: float


@versioned
class HypothesisTest(_Outcome):
    """A test's statistic and its p-value. One from resampling also says how it was found.

    Attributes
    ----------
    method : str or None
        How the replicates were drawn. Like the next three, it is None without resampling.
    n_resamples : int or None
        How many there were.
    monte_carlo_error : float or None
        The standard error of `pvalue` over runs with other seeds.
    seed : int or None
        `rng`, if that was a seed.

    Examples
    --------
    >>> import tailfast as tf
    >>> statistic, pvalue = tf.hill([1, 2, 4, 8, 16], k=4).test(alpha=1)
    >>> round(pvalue, 2)
    0.17
    """

    method: str | None = None
    n_resamples: int | None = None
    monte_carlo_error: float | None = None
    seed: int | None = None

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a HypothesisTest is read-only, so {name} cannot be set")

    def __repr__(self) -> str:
        found = self._asdict() | vars(self)
        return f"HypothesisTest({', '.join(f'{name}={found[name]!r}' for name in found)})"


def resampled(statistic: float, extreme: int, total: int, method: str, rng: Any) -> HypothesisTest:
    """Return the test in which `extreme` of `total` replicates reach the `statistic`."""
    test = HypothesisTest(statistic, extreme / total)
    # A p-value of 0 or 1 is not exact, so its error is that of half a replicate from there.
    share = min(max(extreme, 0.5), total - 0.5) / total
    vars(test).update(
        method=method,
        n_resamples=total,
        monte_carlo_error=math.sqrt(share * (1 - share) / total),
        seed=int(rng) if isinstance(rng, numbers.Integral) else None,
    )
    return test


class PivotalDistribution(SamplingDistribution, Protocol):
    """A law that can also test."""

    def pivot(self, alpha: float) -> tuple[float, float, float]:
        """Return a statistic for `alpha`, and its p-values against less and against greater."""


def sided(statistic: float, less: float, greater: float, alternative: str) -> HypothesisTest:
    """Combine the one-sided p-values as `alternative` asks."""
    check_choice("alternative", alternative, get_args(Alternative))
    pvalues = {"less": less, "greater": greater, "two-sided": min(2 * less, 2 * greater, 1.0)}
    return HypothesisTest(float(statistic), float(pvalues[alternative]))


@dataclass(frozen=True, kw_only=True)
class PivotalResult(Result):
    """A `Result` that can test a stated alpha."""

    _distribution: PivotalDistribution = field(repr=False)

    @lists_keywords
    def test(self, alpha: float, alternative: Alternative = "two-sided") -> HypothesisTest:
        """Test that the tail index is `alpha`, by the law behind `confidence_interval`.

        Parameters
        ----------
        alpha : float
            The stated index. Zipf's law is 1.
        alternative : {"two-sided", "less", "greater"}, optional
            Where the true index lies, if it is not `alpha`.

        Examples
        --------
        >>> import tailfast as tf
        >>> tf.rank_size([1000 / rank for rank in range(1, 101)], k=100).test(1).pvalue > 0.05
        True
        """
        return sided(*self._distribution.pivot(as_positive("alpha", alpha)), alternative)

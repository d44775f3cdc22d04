"""Tests of a stated alpha."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol, get_args

from tailfast._base.arguments import check_choice, lists_keywords
from tailfast._base.parameters import as_positive
from tailfast._base.pickling import versioned
from tailfast._results.intervals import AlphaLaw
from tailfast._results.result import Result

Alternative = Literal["two-sided", "less", "greater"]


@versioned
class HypothesisTest(NamedTuple):
    """A test's statistic and its p-value.

    Examples
    --------
    >>> import tailfast as tf
    >>> round(tf.hill([1, 2, 4, 8, 16], k=4).test(alpha=1).pvalue, 2)
    0.17
    """

    statistic: float
    pvalue: float


class PivotalLaw(AlphaLaw, Protocol):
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

    _law: PivotalLaw = field(repr=False)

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
        return sided(*self._law.pivot(as_positive("alpha", alpha)), alternative)

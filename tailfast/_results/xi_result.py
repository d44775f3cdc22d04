"""The result of an estimator that allows light and bounded tails too."""

from dataclasses import dataclass, field
from typing import Any

from tailfast._base.arguments import as_level, lists_keywords
from tailfast._results.figures import level
from tailfast._results.intervals import Interval, XiDistribution
from tailfast._results.report import Report, ReportRow, basis_row
from tailfast._results.result import Result, as_json


@dataclass(frozen=True, kw_only=True)
class XiResult(Result):
    """A `Result` whose `xi` may have either sign. `alpha` is infinite unless xi is positive.

    Attributes
    ----------
    scale : float
        Of the generalised Pareto law of the excesses, which gives the quantiles. For the tails
        "near-zero" and "endpoint", they are excesses of one over the distance to the limit.
    """

    scale: float
    _distribution: XiDistribution = field(repr=False)

    @property
    def xi(self) -> float:
        """The extreme value index: 1 / alpha for a power law, and negative for a bounded tail."""
        return self._distribution.xi

    @property
    def xi_stderr(self) -> float:
        """The standard error of `xi`."""
        return self._distribution.sd

    @lists_keywords
    def xi_interval(self, confidence_level: float = 0.95) -> Interval:
        """Return ``(low, high)`` for `xi`.

        Examples
        --------
        >>> import tailfast as tf
        >>> low, high = tf.moment(range(1, 1001), k=100).xi_interval()
        >>> low < -1 < high < 0
        True
        """
        return self._distribution.xi_interval(as_level(confidence_level))

    plot = Result.plot  # The pinned interface lists it as this class's own.

    def to_dict(self) -> dict[str, Any]:
        """Return the result as strict JSON types, with the error and the 95% interval of xi.

        Examples
        --------
        >>> import tailfast as tf
        >>> tf.moment(range(1, 1001), k=100).to_dict()["alpha"]
        'Infinity'
        """
        own = {"xi_stderr": self.xi_stderr, "xi_interval": self.xi_interval()[:]}
        return {**super().to_dict(), **as_json(own)}

    def _report(self) -> Report:
        low, high = self.xi_interval()
        if low > 0:
            return super()._report()
        if high < 0:
            kind = "lighter than any power law, as a bounded tail is; alpha is infinite"
        else:
            kind = f"may be light (xi <= 0), or a power law with alpha above {1 / high:.3g}"
        basis = basis_row(self.k, self.n, f", beyond {level(self.threshold)}")
        return Report(
            f"Extreme value index xi = {self.xi:.3g}, 95% interval {low:.3g} to {high:.3g}",
            [ReportRow("tail", kind), basis, *self._closing_rows()],
        )

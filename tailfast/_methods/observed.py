"""Select the exceedances that a likelihood conditions on, by `k` or by `threshold`."""

from typing import NamedTuple

from tailfast._base.errors import FIT, KeywordError, Option
from tailfast._diagnostics.ties import ties_note
from tailfast._kernels.spacings import log_excess
from tailfast._results.curves import ParetoCurve
from tailfast._results.intervals import SamplingDistribution
from tailfast._rules.selection import Chosen, CommonFields, K, choose_k
from tailfast._summaries.reduction import Top
from tailfast._summaries.source import Source


class Observed(NamedTuple):
    """What Hill's likelihoods condition on: the top k + 1 values, or those from a threshold on."""

    top: Top
    level: float  # The threshold, oriented.
    share: float  # The probability of a value beyond it.
    fields: CommonFields

    @classmethod
    def of(cls, chosen: Chosen) -> "Observed":
        """Condition on X(k+1)."""
        return cls(chosen.ranked.top, chosen.ranked.level, chosen.ranked.share, chosen.fields())

    def total(self) -> float:
        """Return the sum of log(X / threshold), which must not be zero."""
        total = log_excess(self.top.values, self.top.ranks, self.level)
        if total == 0:
            raise ValueError(
                f"the top {self.top.depth:,} values all equal the threshold, "
                f"{self.fields['threshold']:g}; use more of the sample"
            )
        return total

    def curve(self, alpha: float, distribution: SamplingDistribution) -> ParetoCurve:
        """Return the line of slope `alpha` from the threshold."""
        return ParetoCurve(self.level, self.share, self.fields["k"], alpha, distribution)


def observe(caller: str, source: Source, k: K | None, threshold: float | None) -> Observed:
    """Reduce `source` for a method that takes either `k` or `threshold`."""
    if k is not None and threshold is None:
        return Observed.of(choose_k(source, k))
    if k is not None or threshold is None:
        raise KeywordError(
            Option("method", caller, f"{caller}()"),
            " needs ",
            Option("k", words="one of k and threshold"),
            "; ",
            FIT,
            " needs neither",
        )
    (top, level, n), orientation = source.beyond(threshold), source.orientation
    fields = CommonFields(
        n=n, k=top.depth, threshold=float(threshold), notes=ties_note(top), _orientation=orientation
    )
    return Observed(top, level, top.depth / n, fields)
